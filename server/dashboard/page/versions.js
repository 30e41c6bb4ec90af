// A map's versions: what each changed, how it would do, trying it, and making it the latest.

import {adminButton, ask, button, count, element, fill, make, row, timeOf} from './dom.js';
import {showMade} from './editor.js';
import {degrees} from './fleet.js';
import {fromPosition, rpc} from './server.js';
import {latestVersion, view} from './view.js';

const POLL_MS = 5000;
const MOST_ROWS = 200;

let listed = {key: '', at: 0, infos: [], trial: {}};
let found;  // Of one version: its difference, or its rehearsal.

function show(version, findings) {
  view.chosenVersion = version === latestVersion() ? 0 : version;
  found = {id: view.id, version, lines: [], appeared: [], gone: [], worse: [], ...findings};
}

async function compare({mapId, version, parentVersion}) {
  if (!parentVersion && version === '1') return show(1, {lines: ['The first version.']});
  const answer = await rpc('CompareMaps', {mapId, version}, 'The versions were not compared');
  if (!answer) return show(Number(version));
  const {appeared = [], gone = [], notes = []} = answer.difference ?? {};
  const cells = `Since version ${answer.oldVersion}: ${count(appeared.length, 'cell')} appeared, ${
      gone.length} gone.`;
  show(Number(version), {
    lines: [cells, ...notes],
    appeared: appeared.map(fromPosition),
    gone: gone.map(fromPosition)
  });
}

function shiftText({name, isMeasured, shift = {}}) {
  if (!isMeasured) return `${name}: not measured.`;
  const millimetres = 1000 * Math.hypot(...fromPosition(shift));
  return `${name} moves by ${millimetres.toFixed(1)} mm and ${
      degrees(shift.yawRad ?? 0).toFixed(2)}°.`;
}

async function rehearse({mapId, version}) {
  const answer = await rpc('RehearseMap', {mapId, version}, 'The version was not rehearsed');
  if (!answer) return;
  const {scans = 0, fitBefore = 0, fitAfter = 0, worse = [], largestShiftM = 0, stations = []} =
      answer.rehearsal ?? {};
  const fit =
      `The fit of ${count(scans, 'recent scan')} goes from ${(100 * fitBefore).toFixed(1)}% to ${
          (100 * fitAfter).toFixed(1)}%, and is worse at ${count(worse.length, 'place')}.`;
  const shift = `No pose moves by over ${(1000 * largestShiftM).toFixed(1)} mm.`;
  const lines = scans > 0 ? [fit, shift] : ['No robot has sent scans on this map lately.'];
  show(
      Number(version),
      {lines: [...lines, ...stations.map(shiftText)], worse: worse.map(fromPosition)});
}

async function setTrial(mapId, trial) {
  await rpc('SetMapPolicy', {mapId, policy: {trial}}, 'The trial was not changed');
  listed.at = 0;
}

async function tryOut({mapId, version}) {
  const choices = view.fleet.robots.filter(robot => robot.map === mapId).map(({id}) => [id]);
  const answer = await ask(
      `One robot will move to version ${version}.`, 'Try',
      [{name: 'robot', label: 'Robot', choices}]);
  if (answer) setTrial(mapId, {version, robotIds: [answer.robot]});
}

async function publish({mapId, version}, action) {
  if (await ask(`Make version ${version} the latest? Robots will move to it.`, action))
    showMade(await rpc('RevertMap', {mapId, version}, 'The latest version was not changed'));
}

function rowOf(info, latest, trial) {
  const isLatest = Number(info.version) === latest;
  const isTried = trial.version === info.version;
  const stands = isLatest ? 'latest' :
      isTried             ? `tried by ${trial.robotIds?.join(', ')}` :
                            info.heldBack && 'held back';
  const action = info.heldBack ? 'Publish' : 'Go back';
  const item = row(
      [
        make('strong', {}, `Version ${info.version} `),
        [stands, info.unixS && timeOf(info.unixS), info.author && `by ${info.author}`, info.note]
            .filter(Boolean)
            .join(' · ')
      ],
      button('Difference', () => compare(info)), button('Rehearse', () => rehearse(info)),
      info.heldBack &&
          (isTried ? adminButton('End trial', () => setTrial(info.mapId, {})) :
                     adminButton('Try', () => tryOut(info))),
      !isLatest && adminButton(action, () => publish(info, action)));
  item.dataset.version = info.version;
  return item;
}

async function poll() {
  const mapId = view.id;
  const key = JSON.stringify([mapId, view.version, latestVersion()]);
  if (listed.at === Infinity || (key === listed.key && Date.now() - listed.at < POLL_MS)) return;
  listed.at = Infinity;
  const [versions, policy] = await Promise.all(['ListMapVersions', 'GetMapPolicy'].map(
      name => rpc(name, {mapId}, 'The versions are not known')));
  listed = {
    key,
    at: Date.now(),
    mapId,
    infos: (versions?.infos ?? []).slice(-MOST_ROWS).reverse(),
    trial: policy?.policy.trial ?? {}
  };
}

const isShown = () =>
    view.tab === 'versions' && found && found.id === view.id && found.version === view.version;

export function update() {
  if (view.tab !== 'versions') return;
  if (view.map) poll();
  fill(
      'history', [listed.mapId === view.id ? listed.infos : [], latestVersion(), listed.trial],
      ([infos, latest, trial]) => infos.map(info => rowOf(info, latest, trial)));
  fill('findings', isShown() ? found.lines : [], lines => lines.map(line => make('p', {}, line)));
}

export function paint(pen) {
  if (!isShown()) return;
  for (const kind of ['appeared', 'gone'])
    pen.squares(found[kind], view.map.grid?.resolution ?? 0, kind);
  for (const place of found.worse) pen.ring(place, 9, 'LOST');
}

element('latest').onclick = () => view.chosenVersion = 0;
