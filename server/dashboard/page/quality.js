// Where a map is weak, by prediction and by the fleet's measurements, and the acceptance report.

import {ask, button, count, element, fill, make, row} from './dom.js';
import {fromPosition, rpc, tell} from './server.js';
import {goTo, view} from './view.js';

const SQUARE_M = 2;
const TINTS = ['#2c7bb6', '#abd9e9', '#ffe98a', '#fdae61', '#d7191c'];

// `steps` are where each tint after the first begins.
const LAYERS = {
  error: {steps: [5, 20, 50, 100], unit: ' mm', of: ({errorM = 0}) => 1000 * errorM},
  bound: {steps: [5, 10, 20, 50], unit: ' cm', of: ({boundM = 0}) => 100 * boundM},
  fit: {steps: [10, 20, 35, 50], unit: '%', of: ({fit = 0}) => 100 - 100 * fit},
  losses: {steps: [1, 2, 5, 10], unit: '', of: ({losses = 0}) => losses},
};

let quality;
let surveyed = [];

const number = id => Number(element(id).value);
const radians = id => number(id) * Math.PI / 180;
const lidar = () => ({
  rangeM: number('range'),
  viewRad: radians('angle'),
  beams: number('beams'),
  rangeSigmaM: number('noise') / 1000
});
const current = () => view.tab === 'quality' && quality && quality.id === view.id &&
        quality.version === view.version ?
    quality :
    undefined;

element('assess').onclick = async () => {
  const {id, version} = view;
  tell('Assessing the map…', Infinity);
  const answer =
      await rpc('GetMapQuality', {mapId: id, version, lidar: lidar()}, 'The map was not assessed');
  if (!answer) return;
  quality = {
    id,
    version,
    places: [],
    twins: [],
    measured: [],
    culprits: [],
    ...answer,
    ...answer.predicted
  };
  tell(`${count(quality.places.length, 'place')} assessed. Rings join places that look alike.`);
};

element('survey').onclick = async () => {
  const mapId = view.id;
  const names = list => list.map(name => [name]);
  const answer = await ask('Where a robot really stood at a station, in the map\'s frame.', 'Add', [
    {name: 'robotId', label: 'Robot', choices: names(view.fleet.robots.map(({id}) => id))},
    {name: 'station', label: 'Station', choices: names(view.map.stations.map(({name}) => name))},
    ...[['x', 'metres'], ['y', 'metres'], ['yaw', 'degrees']].map(
        ([name, unit]) => ({name, label: `${name}, in ${unit}`, type: 'number'})),
  ]);
  if (!answer) return;
  const {x, y, yaw, ...arrival} = answer;
  surveyed.push({
    mapId,
    arrival: {...arrival, pose: {xM: Number(x), yM: Number(y), yawRad: yaw * Math.PI / 180}}
  });
};

element('make-report').onclick = async () => {
  const request = {
    mapId: view.id,
    toleranceM: number('tolerance') / 1000,
    toleranceRad: radians('tolerance-yaw'),
    surveyed: surveyed.filter(({mapId}) => mapId === view.id).map(({arrival}) => arrival),
    lidar: lidar(),
  };
  const answer = await rpc('GetAcceptanceReport', request, 'The report was not made');
  if (!answer) return;
  element('page').srcdoc = answer.html;
  URL.revokeObjectURL(element('save').href);
  element('save').href = URL.createObjectURL(new Blob([answer.html], {type: 'text/html'}));
  element('report').showModal();
};
element('print').onclick = () => element('page').contentWindow.print();

element('reset').onclick = async () => {
  const mapId = view.id;
  if (!await ask(`Forget all that the fleet has measured on "${mapId}"?`, 'Forget')) return;
  if (!await rpc('ResetSurvey', {mapId}, 'The survey was not reset')) return;
  surveyed = surveyed.filter(each => each.mapId !== mapId);
  quality = undefined;
  tell('A new survey has begun.');
};

export function update() {
  const {steps, unit} = LAYERS[element('layer').value];
  const texts = [`under ${steps[0]}${unit}`, ...steps.map(step => `from ${step}${unit}`)];
  fill(
      'legend', current() ? texts : [],
      all => all.map((text, i) => make('span', {style: `border-color: ${TINTS[i]}`}, text)));
  fill(
      'culprits', current()?.culprits ?? [],
      culprits => culprits.map(
          ({robotId, at, detail}) =>
              row([make('strong', {}, `${robotId ?? 'The map'}: `), detail],
                  at && button('Show', () => goTo(fromPosition(at))))));
  element('surveyed').textContent =
      `${surveyed.filter(({mapId}) => mapId === view.id).length} surveyed`;
}

export function paint(pen) {
  if (!current()) return;
  const name = element('layer').value;
  const {steps, of} = LAYERS[name];
  const [places, side] =
      name === 'error' ? [quality.places, quality.spacingM] : [quality.measured, SQUARE_M];
  const levelOf = place => steps.filter(step => of(place) >= step).length;
  TINTS.forEach(
      (tint, i) => pen.squares(
          places.filter(place => levelOf(place) === i).map(({at}) => fromPosition(at)), side, tint,
          0.55));
  for (const {at, other} of name === 'error' ? quality.twins : []) {
    pen.ring(fromPosition(at), 5, 'SEARCHING');
    pen.line([at, other].map(fromPosition), 'SEARCHING', {alpha: 0.3, width: 1});
  }
}
