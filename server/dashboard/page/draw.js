// Paints a map and robots.

import {hasPose, isBounded, state} from './fleet.js';

const SHADES = [[0, 0, 0, 0], [255, 255, 255, 255], [40, 48, 60, 255]];  // Unknown, free, occupied.
const CHI_95 = 2.448;
const MOST_LABELS = 60;

// Turns the server's answer into what `draw` needs: a picture, and the points that a view should
// hold.
export function prepare({grid, landmarks, zones = [], stations = [], weights = []}) {
  const map = {grid, landmarks, zones, stations, weights, extent: [...landmarks]};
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

export function drawZone(pen, {name, kind, polygon}, isProposed = false) {
  pen.polygon(polygon, kind, isProposed);
  if (pen.span(polygon) > 40) pen.label(polygon[0], name, kind);
}

export function drawMap(pen, {grid, picture, landmarks, zones, stations, weights}) {
  if (grid) pen.picture(picture, grid);
  for (const [x, y, percent] of weights)
    pen.squares([[x, y]], grid.resolution, 'fading', 1 - percent / 100);
  for (const landmark of landmarks)
    pen.ring(landmark, Math.max(4, landmark[2] * pen.scale), 'SEARCHING');
  for (const zone of zones) drawZone(pen, zone);
  for (const {name, pose} of stations) {
    pen.ring(pose, 15, 'station');
    pen.arrow(pose, 'station', false);
    pen.label([pose[0], pose[1] - 36 / pen.scale], name, 'station');
  }
}

export function drawScan(pen, [x, y, yaw], ends, tint, alpha) {
  const [c, s] = [Math.cos(yaw), Math.sin(yaw)];
  pen.squares(ends.map(([u, v]) => [x + c * u - s * v, y + s * u + c * v]), 0, tint, alpha);
}

// One that is still searching has no place yet. One that is lost is shown, hollow, where it was
// reckoned. One on another version of the map says which.
export function drawRobots(pen, robots, {trails, selected, version}) {
  for (const robot of robots.filter(each => each.status !== 'SEARCHING')) {
    const chosen = robot.id === selected;
    const tint = chosen ? 'accent' : state(robot);
    pen.line(trails.get(robot.id)?.points ?? [], tint, {alpha: chosen ? 0.9 : 0.45, width: 1.5});
    if (robot.scan) drawScan(pen, robot.scan.from, robot.scan.ends, tint, chosen ? 0.9 : 0.45);
    if (hasPose(robot)) pen.ellipse(robot.pose, robot.covariance, CHI_95, tint);
    if (chosen && isBounded(robot))
      pen.ring(robot.pose, robot.bound[0] * pen.scale, tint, {dashed: true, width: 1.5});
    const other = robot.version === version || robot.draft ? '' : ` (version ${robot.version})`;
    if (chosen || robots.length <= MOST_LABELS)
      pen.label(robot.pose, robot.id.slice(0, 24) + other, tint);
    pen.arrow(robot.pose, state(robot), hasPose(robot));
  }
}
