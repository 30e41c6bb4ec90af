// Polls the server, and joins the map, the table and the controls.

import {Camera} from './camera.js';
import {Drafts} from './drafts.js';
import {draw, prepare} from './draw.js';
import {showEvents} from './events.js';
import {draftIn, draftKey, hasPose, keyOf, spoken, state} from './fleet.js';
import {call, element, notice, post} from './server.js';
import {FleetTable} from './table.js';

const POLL_MS = 200;
const CHANGES_POLL_MS = 5000;
const EVENTS_POLL_MS = 2000;
const TRAIL_POINTS = 400;
const DRAG_PIXELS = 6;

const canvas = element('canvas');
const camera = new Camera(canvas);
const table = new FleetTable(select, render);
const drafts = new Drafts((id, isDraft) => wanted = isDraft ? draftKey(id) : id);
const trails = new Map();
let fleet = {robots: [], maps: [], drafts: [], storeUp: true};
let shown = {id: undefined, version: 0, map: undefined};  // The id '' is for robots with no map.
let changes = {id: undefined, version: 0, places: [], askedAt: 0};
let events = {latest: [], lost: []};
let isPollingEvents = false;
let picked;  // The event whose place is marked.
let selected = '';
let drag;
let wanted;  // What to show as soon as the server lists it.
let fitsAsItGrows = true;

const onMap = () => fleet.robots.filter(
    robot => keyOf(robot) === shown.id && robot.frame === (drafts.view?.frame ?? ''));
const isPlacing = () => element('place').ariaPressed === 'true';

function render() {
  const places = changes.id === shown.id && changes.version === shown.version ? changes.places : [];
  const appeared = places.filter(each => each.appeared).length;
  element('changes').hidden = places.length === 0;
  element('appeared').textContent = `${appeared} appeared`;
  element('gone').textContent = `${places.length - appeared} gone`;
  const losses = events.lost.filter(event => event.map === shown.id && event.place);
  const mark = picked?.map === shown.id ? picked : undefined;
  draw(camera, {
    map: shown.map ?? drafts.map,
    draft: drafts.view,
    changes: places,
    losses,
    mark,
    robots: onMap(),
    trails,
    selected,
    placing: drag?.pose
  });
  table.show(fleet.robots, selected);
  const counts = new Map();
  for (const robot of fleet.robots) counts.set(state(robot), (counts.get(state(robot)) ?? 0) + 1);
  element('counts').textContent =
      [...counts].sort().map(([name, count]) => `${count} ${spoken(name)}`).join(' · ');
  element('place').disabled = !onMap().some(robot => robot.id === selected && !robot.draft);
  if (element('place').disabled) element('place').ariaPressed = 'false';
  document.body.classList.toggle('placing', isPlacing());
  element('hint').textContent = isPlacing() ?
      'Press where the robot is, and drag the way it faces. Esc cancels.' :
      'Drag to pan, scroll to zoom, click a robot to select it.' +
          (losses.length > 0 ? ' A red cross is where one was lost.' : '');
}

function fit() {
  fitsAsItGrows = true;
  camera.fit(
      (shown.map ?? drafts.map)?.extent ??
      onMap().flatMap(
          robot => [robot.pose, ...robot.scan ?? [], ...trails.get(robot.id)?.points ?? []]));
  render();
}

function select(id) {
  selected = id;
  const robot = fleet.robots.find(each => each.id === id);
  if (robot) element('maps').value = keyOf(robot);
  if (robot?.draft) element('frames').value = robot.frame;
  render();
}

function extendTrails() {
  const ids = new Set(fleet.robots.map(robot => robot.id));
  for (const id of trails.keys()) ids.has(id) || trails.delete(id);
  for (const robot of fleet.robots) {
    const leg = JSON.stringify([keyOf(robot), robot.epoch]);
    if (trails.get(robot.id)?.leg !== leg || !hasPose(robot))
      trails.set(robot.id, {leg, points: []});
    const {points} = trails.get(robot.id);
    const last = points.at(-1);
    if (!last || Math.hypot(last[0] - robot.pose[0], last[1] - robot.pose[1]) > 0.02)
      points.push(robot.pose);
    if (points.length > TRAIL_POINTS) points.shift();
  }
}

// Shows the version that the selected robot is on, or else the first robot there, or else the
// latest.
async function showMap() {
  const choice = element('maps');
  const ids = [...new Set([
    ...fleet.robots.map(keyOf), ...fleet.maps.map(map => map.id), ...fleet.drafts.map(draftKey)
  ])];
  const sorted = [...ids].sort();
  if (JSON.stringify(sorted) !== JSON.stringify([...choice.options].map(option => option.value))) {
    choice.replaceChildren(...sorted.map(
        id => new Option(draftIn(id) ? `${draftIn(id)} (draft)` : id || '(no map)', id)));
    choice.value = ids.includes(shown.id) ? shown.id : ids[0];
  }
  if (ids.includes(wanted)) [choice.value, wanted] = [wanted, undefined];
  const id = ids.length > 0 ? choice.value : undefined;
  const isOtherFrame = await drafts.follow(draftIn(id));
  if (isOtherFrame || (drafts.map && fitsAsItGrows)) fit();
  const there = fleet.robots.filter(robot => robot.map === id);
  const version = (there.find(robot => robot.id === selected) ?? there[0] ??
                   fleet.maps.find(map => map.id === id))
                      ?.version;
  if (id === shown.id && version === shown.version) return;
  const isOther = id !== shown.id;
  shown = {
    id,
    version,
    map: id && !draftIn(id) ? prepare(await call('map', {map_id: id, version})) : undefined
  };
  if (isOther) fit();
}

// Robots are shown meanwhile, and if the store is down.
async function askForChanges() {
  const {id} = shown;
  if (!shown.map?.grid || Date.now() - changes.askedAt < CHANGES_POLL_MS) return;
  changes.askedAt = Infinity;
  const answer = await call('changes', {map_id: id}).catch(() => ({places: []}));
  changes = {...answer, id, askedAt: Date.now()};
}

async function pollEvents() {
  const answer = await call('events', {}).catch(() => events);
  if (JSON.stringify(answer) !== JSON.stringify(events)) {
    events = answer;
    showEvents(events.latest, event => {
      picked = event;
      if ([...element('maps').options].some(option => option.value === event.map))
        element('maps').value = event.map;
      camera.hold(event.place, [canvas.clientWidth / 2, canvas.clientHeight / 2]);
      render();
    });
  }
  setTimeout(pollEvents, EVENTS_POLL_MS);
}

function announce(text, isStale) {
  element('banner').hidden = text === '';
  element('banner').textContent = text;
  document.body.classList.toggle('stale', isStale);
}

async function poll() {
  try {
    fleet =
        await call('fleet', {map_id: drafts.id ? '' : shown.id ?? '', draft: drafts.id, selected});
    extendTrails();
    await showMap();
    askForChanges();
    const usual =
        fleet.storeUp ? '' : 'The store is down. Robots are served, but nothing is saved.';
    announce(Date.now() < notice.until ? notice.text : usual, false);
    if (!isPollingEvents) pollEvents();
    isPollingEvents = true;
    element('empty').hidden = fleet.robots.length > 0;
    if (Date.now() > notice.until && !element('token').value) element('login').hidden = true;
  } catch (error) {
    const needsToken = error.status === 401 || error.status === 403;
    if (needsToken) element('login').hidden = false;
    const cause = needsToken ? 'Sign in with a viewer\'s or an admin\'s token.' : error.message;
    announce(
        error.status ? cause : 'No answer from the server. What is shown is old; trying again.',
        true);
  }
  render();
  setTimeout(poll, document.hidden ? 2000 : POLL_MS + fleet.robots.length);
}

const pixelOf = event => [event.offsetX, event.offsetY];
const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

canvas.onpointerdown = event => {
  if (event.button !== 0) return;
  canvas.setPointerCapture(event.pointerId);
  drag = {pixel: pixelOf(event), point: camera.toMap(pixelOf(event)), moved: false};
};
canvas.onpointermove = event => {
  if (!drag) return;
  drag.moved ||= apart(drag.pixel, pixelOf(event)) > DRAG_PIXELS;
  if (!drag.moved) return;
  const [x, y] = camera.toMap(pixelOf(event));
  if (isPlacing()) {
    drag.pose = [...drag.point, Math.atan2(y - drag.point[1], x - drag.point[0])];
  } else {
    fitsAsItGrows = false;
    camera.hold(drag.point, pixelOf(event));
  }
  render();
};
canvas.onpointerup = event => {
  if (drag?.pose) {
    post('pose', {robot_id: selected}, drag.pose, 'The pose was not set');
    element('place').ariaPressed = 'false';
  } else if (drag && !drag.moved && !isPlacing()) {
    selected =
        onMap().find(robot => apart(camera.toScreen(robot.pose), pixelOf(event)) < 16)?.id ?? '';
  }
  drag = undefined;
  render();
};
canvas.onwheel = event => {
  event.preventDefault();
  fitsAsItGrows = false;
  camera.zoom(Math.exp(-event.deltaY / (event.deltaMode === 0 ? 400 : 12)), pixelOf(event));
  render();
};
onkeydown = event => {
  if (event.key !== 'Escape') return;
  drag = picked = undefined;
  element('place').ariaPressed = 'false';
  render();
};
onresize = render;
element('fit').onclick = fit;
element('accept').onclick = async () => {
  await post('accept', {map_id: changes.id}, changes.version, 'The changes were not accepted');
  changes.askedAt = 0;
};
element('place').onclick = () => {
  element('place').ariaPressed = String(!isPlacing());
  render();
};
element('login').onsubmit = event => {
  event.preventDefault();
  sessionStorage.token = element('token').value.replace(/[^!-~]/g, '');
  element('token').value = '';
  notice.until = 0;
};
poll();
