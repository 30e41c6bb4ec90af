// Measuring, and editing a map: zones, walls, stations and its frame.

import {adminButton, ask, button, count, element, fill, row} from './dom.js';
import {poseText} from './fleet.js';
import {apart} from './gestures.js';
import {rpc, tell, toPosition} from './server.js';
import {goTo, pickUp, view} from './view.js';

const NAME = {
  name: 'name',
  label: 'Name'
};
const KINDS = [
  ['changing', 'changing: its walls are never trusted or updated'],
  ['fixed', 'fixed: the fleet never redraws it'],
  ['excluded', 'excluded: no robot is searched for there'],
];

const versionOptions = () => ({note: element('note').value, holdBack: element('hold').checked});

// Shows the version that a call has made.
export function showMade(answer) {
  if (!answer) return false;
  const {mapId, version, heldBack} = answer.map;
  view.chosenVersion = heldBack ? Number(version) : 0;
  element('note').value = '';
  tell(`Version ${version} of "${mapId}" is ${
      heldBack ? 'held back. Rehearse and publish it under Versions' : 'the latest'}.`);
  return true;
}

export async function edit(change, version = view.version) {
  return showMade(await rpc(
      'EditMap', {mapId: view.id, version, edits: [change], options: versionOptions()},
      'The map was not changed'));
}

export const zoneEdit = ({name, kind, polygon}) =>
    ({zone: {name, kind: `ZONE_KIND_${kind.toUpperCase()}`, polygon: polygon.map(toPosition)}});

const asLine = (pen, {points}) => pen.line(points, 'accent');
const asPolygon = (pen, {points}) => pen.polygon(points, 'accent');
const lengthOf = points =>
    points.slice(1).reduce((sum, point, i) => sum + apart(point, points[i]), 0);

// Each gets the version that is shown when it is picked up, which its points are in.
const TOOLS = {
  measure: () => ({
    paint: asLine,
    hint: ({points}) =>
        points.length < 2 ? 'Tap two or more points.' : `Length: ${lengthOf(points).toFixed(3)} m`,
  }),
  zone: version => ({
    least: 3,
    action: 'Name the zone',
    paint: asPolygon,
    hint: () => 'Tap the zone\'s corners in order.',
    async onDone(polygon) {
      const answer =
          await ask('A new zone', 'Add', [NAME, {name: 'kind', label: 'Kind', choices: KINDS}]);
      return answer && edit(zoneEdit({...answer, polygon}), version);
    },
  }),
  erase: version => ({
    least: 3,
    action: 'Erase',
    paint: asPolygon,
    hint: () => 'Tap the corners of what is to become floor.',
    onDone: points => edit({erase: {points: points.map(toPosition)}}, version),
  }),
  draw: version => ({
    least: 2,
    action: 'Draw',
    paint: asLine,
    hint: () => 'Tap along the wall.',
    onDone: points => edit({draw: {points: points.map(toPosition)}}, version),
  }),
  station: version => ({
    isPose: true,
    action: 'Name the station',
    hint: ({pose}) =>
        pose ? poseText(pose) : 'Press where it is, and drag the way a robot faces there.',
    async onDone([xM, yM, yawRad]) {
      const answer =
          await ask('A station with no view. To dock at it, teach it from a robot.', 'Add', [NAME]);
      return answer && edit({station: {...answer, pose: {xM, yM, yawRad}}}, version);
    },
  }),
  align: version => ({
    least: 2,
    action: 'Align',
    hint: () => 'Tap two or more points, far apart, whose coordinates on the site you know.',
    paint: (pen, {points}) =>
        points.forEach(point => pen.label(point, point.slice(2).join(', '), 'accent')),
    async onTap(point) {
      const fields = ['x', 'y'].map(name => ({name, label: `${name}, in metres`, type: 'number'}));
      const site = await ask('Where is this point in the site\'s coordinates?', 'Add', fields);
      return site && [...point, Number(site.x), Number(site.y)];
    },
    async onDone(points) {
      const pairs =
          points.map(point => ({onMap: toPosition(point), onSite: toPosition(point.slice(2))}));
      return await ask(
                 'The coordinates of every robot, zone and station on this map will change.',
                 'Align') &&
          edit({align: {pairs}}, version);
    },
  }),
};
for (const [name, toolFor] of Object.entries(TOOLS))
  element(name).onclick = () => pickUp(toolFor(view.version));

element('teach').onclick = async () => {
  const mapId = view.id;
  const choices = view.fleet.robots.filter(robot => robot.map === mapId && robot.connected)
                      .sort((a, b) => (b.id === view.selected) - (a.id === view.selected))
                      .map(({id}) => [id]);
  const answer = await ask(
      'The robot must stand still at the station for 3 s.', 'Teach',
      [NAME, {name: 'robotId', label: 'Robot', choices}]);
  if (!answer) return;
  tell('Looking…', Infinity);
  showMade(await rpc(
      'TeachStation', {...answer, mapId, options: versionOptions()}, 'The station was not taught'));
};

const remover = (name, field) => adminButton(
    'Remove', async () => await ask(`Remove "${name}"?`, 'Remove') && edit({[field]: name}));

export function update() {
  fill(
      'zones', view.map?.zones ?? [],
      zones => zones.map(
          ({name, kind, polygon}) =>
              row(`${name} · ${kind}`, button('Show', () => goTo(polygon[0])),
                  remover(name, 'removeZone'))));
  fill(
      'stations', view.map?.stations ?? [],
      stations => stations.map(
          ({name, pose, surfaces}) =>
              row(`${name} · ${poseText(pose)} · ${
                      surfaces > 0 ? `a view of ${count(surfaces, 'surface')}` : 'no view'}`,
                  button('Show', () => goTo(pose)), remover(name, 'removeStation'))));
}
