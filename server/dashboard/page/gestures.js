// A mouse or fingers on the map: panning, zooming, tapping, and the tool in hand.

import {element} from './dom.js';
import {camera, pickUp, view} from './view.js';

const DRAG_PIXELS = 6;

const pixelOf = event => [event.offsetX, event.offsetY];
export const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const middle = (a, b) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];

const pointers = new Map();
let drag;

function pinch(id, pixel) {
  const before = pointers.get(id);
  const other = [...pointers].find(([key]) => key !== id)[1];
  const point = camera.toMap(middle(before, other));
  camera.zoom(Math.max(apart(pixel, other), 1) / Math.max(apart(before, other), 1), other);
  camera.hold(point, middle(pixel, other));
}

function pull(pixel) {
  drag.moved ||= apart(drag.pixel, pixel) > DRAG_PIXELS;
  if (!drag.moved) return;
  const [x, y] = camera.toMap(pixel);
  if (view.tool?.isPose)
    view.tool.pose = [...drag.point, Math.atan2(y - drag.point[1], x - drag.point[0])];
  else
    camera.hold(drag.point, pixel);
}

function showCursor(pixel) {
  element('cursor').textContent =
      camera.toMap(pixel).map(metres => metres.toFixed(camera.scale > 200 ? 3 : 2)).join(', ') +
      ' m';
}

// `onTap` gets the pixel of a tap that no tool takes.
export function listen(onTap) {
  const {canvas} = camera;
  canvas.onpointerdown = event => {
    if (event.button !== 0) return;
    const pixel = pixelOf(event);
    canvas.setPointerCapture(event.pointerId);
    if (event.isPrimary) pointers.clear();
    pointers.set(event.pointerId, pixel);
    drag = pointers.size === 1 ? {pixel, point: camera.toMap(pixel), moved: false} : undefined;
    showCursor(pixel);
  };
  canvas.onpointermove = event => {
    if (pointers.has(event.pointerId)) {
      if (pointers.size === 2) pinch(event.pointerId, pixelOf(event));
      if (drag) pull(pixelOf(event));
      pointers.set(event.pointerId, pixelOf(event));
      view.render();
    }
    showCursor(pixelOf(event));
  };
  canvas.onpointerup = canvas.onpointercancel = async event => {
    const tap = event.type === 'pointerup' && drag && !drag.moved ? drag : undefined;
    const {tool} = view;
    pointers.delete(event.pointerId);
    drag = undefined;
    if (tap && !tool) onTap(tap.pixel);
    if (tap && tool && !tool.isPose) {
      const point = tool.onTap ? await tool.onTap(tap.point) : tap.point;
      if (point) tool.points.push(point);
    }
    view.render();
  };
  canvas.onwheel = event => {
    event.preventDefault();
    camera.zoom(Math.exp(-event.deltaY / (event.deltaMode === 0 ? 400 : 12)), pixelOf(event));
    view.render();
  };
  element('undo').onclick = () => {
    view.tool.points.pop();
    view.render();
  };
  element('done').onclick = async () => {
    const {tool} = view;
    tool.isBusy = true;
    view.render();
    const hasWorked = await tool.onDone(tool.isPose ? tool.pose : tool.points);
    tool.isBusy = false;
    if (hasWorked && view.tool === tool) pickUp(undefined);
  };
  element('cancel').onclick = () => pickUp(undefined);
  onkeydown = event => {
    if (event.key === 'Escape' && !document.querySelector('dialog[open]')) pickUp(undefined);
  };
}

export function showTool(pen) {
  const {tool} = view;
  element('tool').hidden = !tool;
  document.body.classList.toggle('picking', Boolean(tool));
  if (!tool) return;
  element('hint').textContent = tool.hint(tool);
  element('undo').hidden = Boolean(tool.isPose);
  element('done').hidden = !tool.onDone;
  element('done').textContent = tool.action;
  element('done').disabled =
      tool.isBusy || (tool.isPose ? !tool.pose : tool.points.length < tool.least);
  tool.paint?.(pen, tool);
  for (const point of tool.points) pen.ring(point, 4, 'accent');
  if (tool.pose) pen.arrow(tool.pose, 'accent', true);
}
