// Paints the map and the robots. All points go through the camera in doubles, so that a map far
// from its origin stays sharp.

import {colour, hasPose, isBounded, spoken} from './fleet.js';

const SHADES = [[0, 0, 0, 0], [255, 255, 255, 255], [40, 48, 60, 255]];  // Unknown, free, occupied.
const CHI_95 = 2.448;
const MOST_LABELS = 60;

// Turns the server's answer into what `draw` needs: a picture, and the points that a view should
// hold.
export function prepare({grid, landmarks}) {
  const map = {grid, landmarks, extent: [...landmarks]};
  if (!grid) return map;
  const cells = atob(grid.cells);
  const pixels = new ImageData(grid.width, grid.height);
  const known = {left: grid.width, right: 0, bottom: grid.height, top: 0};
  for (let i = 0; i < cells.length; ++i) {
    if (cells.charCodeAt(i) === 0) continue;
    pixels.data.set(SHADES[cells.charCodeAt(i)], 4 * i);
    known.left = Math.min(known.left, i % grid.width);
    known.right = Math.max(known.right, i % grid.width + 1);
    known.bottom = Math.min(known.bottom, Math.floor(i / grid.width));
    known.top = Math.floor(i / grid.width) + 1;
  }
  map.picture =
      Object.assign(document.createElement('canvas'), {width: grid.width, height: grid.height});
  map.picture.getContext('2d').putImageData(pixels, 0, 0);
  const [x, y, yaw] = grid.origin;
  const [c, s] = [grid.resolution * Math.cos(yaw), grid.resolution * Math.sin(yaw)];
  for (const u of [known.left, known.right]) {
    for (const v of [known.bottom, known.top])
      map.extent.push([x + c * u - s * v, y + s * u + c * v]);
  }
  return map;
}

function drawMap(pen, camera, {grid, picture, landmarks}) {
  if (grid) {
    const side = grid.resolution * camera.scale;
    pen.save();
    pen.translate(...camera.toScreen(grid.origin));
    pen.scale(side, -side);
    pen.rotate(grid.origin[2]);
    pen.imageSmoothingEnabled = side < 2;
    pen.drawImage(picture, 0, 0);
    pen.restore();
  }
  pen.strokeStyle = '#7048c8';
  for (const landmark of landmarks) {
    pen.beginPath();
    pen.arc(...camera.toScreen(landmark), Math.max(4, landmark[2] * camera.scale), 0, 2 * Math.PI);
    pen.stroke();
  }
}

function drawChanges(pen, camera, grid, places) {
  const side = Math.max(3, grid.resolution * camera.scale);
  for (const {appeared, points} of places) {
    pen.fillStyle = getComputedStyle(document.getElementById(appeared ? 'appeared' : 'gone')).color;
    for (const [u, v] of points.map(point => camera.toScreen(point)))
      pen.fillRect(u - side / 2, v - side / 2, side, side);
  }
}

function drawDraft(pen, camera, {thin, openLoops}) {
  const colourOf = id => getComputedStyle(document.getElementById(id)).color;
  pen.save();
  pen.fillStyle = colourOf('thin');
  pen.globalAlpha = 0.3;
  for (const [u, v] of thin.map(square => camera.toScreen(square)))
    pen.fillRect(u - camera.scale / 2, v - camera.scale / 2, camera.scale, camera.scale);
  pen.strokeStyle = colourOf('open');
  pen.globalAlpha = 1;
  pen.lineWidth = 2;
  for (const ends of openLoops) {
    drawTrail(pen, camera, ends);
    for (const [u, v] of ends.map(end => camera.toScreen(end)))
      pen.stroke(new Path2D(`M${u - 9} ${v} a9 9 0 1 0 18 0 a9 9 0 1 0 -18 0`));
  }
  pen.restore();
}

// Where many lie together they add up to a dark spot.
function drawLosses(pen, camera, losses) {
  pen.save();
  pen.strokeStyle = getComputedStyle(document.body).getPropertyValue('--LOST');
  pen.globalAlpha = 0.6;
  pen.lineWidth = 2.5;
  for (const [u, v] of losses.map(({place}) => camera.toScreen(place)))
    pen.stroke(new Path2D(`M${u - 5} ${v - 5} l10 10 m0 -10 l-10 10`));
  pen.restore();
}

function drawMark(pen, camera, {place, kind, robot}) {
  const [u, v] = camera.toScreen(place);
  pen.lineWidth = 2;
  pen.beginPath();
  pen.arc(u, v, 14, 0, 2 * Math.PI);
  pen.stroke();
  drawLabel(pen, [u + 18, v + 18], `${robot.slice(0, 24)}: ${spoken(kind)}`);
}

function drawTrail(pen, camera, trail) {
  pen.beginPath();
  for (const point of trail) pen.lineTo(...camera.toScreen(point));
  pen.stroke();
}

function drawEllipse(pen, camera, {pose, covariance: [xx, xy, yy]}) {
  const radius = sign => CHI_95 * camera.scale *
      Math.sqrt(Math.max(0, (xx + yy) / 2 + sign * Math.hypot((xx - yy) / 2, xy)));
  pen.beginPath();
  pen.ellipse(
      ...camera.toScreen(pose), radius(1), radius(-1), -Math.atan2(2 * xy, xx - yy) / 2, 0,
      2 * Math.PI);
  pen.fill();
  pen.stroke();
}

function drawBound(pen, camera, {pose, bound: [metres]}) {
  pen.save();
  pen.setLineDash([4, 4]);
  pen.beginPath();
  pen.arc(...camera.toScreen(pose), metres * camera.scale, 0, 2 * Math.PI);
  pen.stroke();
  pen.restore();
}

// An outline, so that a small ellipse shows through.
function drawArrow(pen, camera, pose, filled) {
  pen.save();
  pen.translate(...camera.toScreen(pose));
  pen.rotate(-pose[2]);
  const shape = new Path2D('M13 0 L-8 8 L-4 0 L-8 -8 Z');
  pen.lineWidth = 2;
  pen.stroke(shape);
  pen.globalAlpha = filled ? 0.45 : 0;
  pen.fill(shape);
  pen.restore();
}

function drawLabel(pen, [u, v], text) {
  pen.save();
  pen.strokeStyle = '#fff';
  pen.lineWidth = 4;
  pen.strokeText(text, u, v);
  pen.fillText(text, u, v);
  pen.restore();
}

function drawScaleBar(pen, camera) {
  const most = 120 / camera.scale;
  const decade = 10 ** Math.floor(Math.log10(most));
  const metres = [5, 2, 1].map(k => k * decade).find(length => length <= most);
  const v = camera.canvas.clientHeight - 14;
  pen.fillStyle = '#1c2430';
  pen.fillRect(14, v, metres * camera.scale, 2);
  drawLabel(pen, [14, v - 6], `${+ metres.toPrecision(1)} m`);
}

export function draw(
    camera, {map, draft, changes, losses, mark, robots, trails, selected, placing}) {
  const {canvas} = camera;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext('2d');
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = '600 12px system-ui, sans-serif';
  pen.lineJoin = 'round';
  if (map) drawMap(pen, camera, map);
  if (map?.grid) drawChanges(pen, camera, map.grid, changes);
  if (draft) drawDraft(pen, camera, draft);
  drawLosses(pen, camera, losses);
  // One that is still searching has no place yet. One that is lost is shown, hollow, where it was
  // reckoned.
  for (const robot of robots.filter(each => each.status !== 'SEARCHING')) {
    const chosen = robot.id === selected;
    pen.strokeStyle = pen.fillStyle = chosen ? '#0b62d6' : colour(robot);
    pen.globalAlpha = chosen ? 0.9 : 0.45;
    pen.lineWidth = 1.5;
    drawTrail(pen, camera, trails.get(robot.id)?.points ?? []);
    for (const [u, v] of (robot.scan ?? []).map(end => camera.toScreen(end)))
      pen.fillRect(u - 1.5, v - 1.5, 3, 3);
    pen.globalAlpha = 0.35;
    if (hasPose(robot)) drawEllipse(pen, camera, robot);
    pen.globalAlpha = 1;
    if (chosen && isBounded(robot)) drawBound(pen, camera, robot);
    const [u, v] = camera.toScreen(robot.pose);
    if (chosen || robots.length <= MOST_LABELS)
      drawLabel(pen, [u + 14, v - 10], robot.id.slice(0, 24));
    pen.strokeStyle = pen.fillStyle = colour(robot);
    drawArrow(pen, camera, robot.pose, hasPose(robot));
  }
  pen.strokeStyle = pen.fillStyle = '#0b62d6';
  if (mark) drawMark(pen, camera, mark);
  if (placing) drawArrow(pen, camera, placing, true);
  drawScaleBar(pen, camera);
}
