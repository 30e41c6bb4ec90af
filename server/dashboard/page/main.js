// Polls the server, and joins the map and the panels.

import * as changes from './changes.js';
import {element} from './dom.js';
import {Drafts} from './drafts.js';
import {drawMap, drawRobots, prepare} from './draw.js';
import * as editor from './editor.js';
import * as events from './events.js';
import {draftIn, draftKey, hasPose, keyOf, spoken, state} from './fleet.js';
import {apart, listen, showTool} from './gestures.js';
import {Pen} from './pen.js';
import * as playback from './playback.js';
import * as quality from './quality.js';
import * as robotCard from './robot.js';
import {call, notice} from './server.js';
import {FleetTable} from './table.js';
import * as versions from './versions.js';
import {camera, selectedRobot, view} from './view.js';

const POLL_MS = 200;
const TRAIL_POINTS = 400;
const TABS = ['fleet', 'site', 'changes', 'versions', 'quality'];

const table = new FleetTable(select, showPanels);
const drafts = new Drafts((id, isDraft) => wanted = isDraft ? draftKey(id) : id);
const trails = new Map();
let wanted;         // What to show as soon as the server lists it.
let toCentre = '';  // A robot, as soon as its map is shown.
let digest;
let needsToken = false;

const onMap = () => view.fleet.robots.filter(
    robot => keyOf(robot) === view.id && robot.frame === (drafts.view?.frame ?? ''));

function render() {
  const pen = new Pen(camera);
  const map = view.map ?? drafts.map;
  if (map) drawMap(pen, map);
  if (!playback.moment()) {
    for (const part of [quality, changes, versions, drafts, events]) part.paint(pen);
    drawRobots(pen, onMap(), {trails, ...view});
  }
  playback.paint(pen);
  showTool(pen);
  pen.scaleBar();
}

function showPanels() {
  const {robots, maps, unlisted, isAdmin} = view.fleet;
  document.body.classList.toggle('reader', !isAdmin);
  for (const tab of TABS) {
    element(tab).hidden = tab !== view.tab;
    element(tab).inert = tab !== 'fleet' && !view.map;
    element(`tab-${tab}`).ariaPressed = tab === view.tab;
  }
  const latest = maps.find(map => map.id === view.id)?.version;
  element('version').textContent =
      view.map ? `version ${view.version}${view.version === latest ? '' : `, not the latest`}` : '';
  element('latest').hidden = view.chosenVersion === 0;
  element('empty').hidden = robots.length > 0;
  const counts = new Map();
  for (const robot of robots) counts.set(state(robot), (counts.get(state(robot)) ?? 0) + 1);
  element('counts').textContent =
      [...counts].sort().map(([name, count]) => `${count} ${spoken(name)}`).join(' · ');
  table.show(robots, view.selected, unlisted);
  for (const part of [robotCard, editor, changes, versions, quality, events, playback])
    part.update();
}

function fit() {
  camera.fit(
      (view.map ?? drafts.map)?.extent ??
      onMap().flatMap(robot => [robot.pose, ...trails.get(robot.id)?.points ?? []]));
  render();
}

function select(id) {
  view.selected = toCentre = id;
  const robot = selectedRobot();
  if (robot) element('maps').value = keyOf(robot);
  if (robot?.draft) element('frames').value = robot.frame;
  element('panel').scrollTop = 0;
  showPanels();
}

function extendTrails() {
  const ids = new Set(view.fleet.robots.map(robot => robot.id));
  for (const id of trails.keys()) ids.has(id) || trails.delete(id);
  for (const robot of view.fleet.robots) {
    const leg = JSON.stringify([keyOf(robot), robot.epoch]);
    if (trails.get(robot.id)?.leg !== leg || !hasPose(robot))
      trails.set(robot.id, {leg, points: []});
    const {points} = trails.get(robot.id);
    if (points.length === 0 || apart(points.at(-1), robot.pose) > 0.02) points.push(robot.pose);
    if (points.length > TRAIL_POINTS) points.shift();
  }
}

function chosenKey() {
  const {robots, maps, drafts: begun} = view.fleet;
  const choice = element('maps');
  const ids =
      [...new Set([...robots.map(keyOf), ...maps.map(map => map.id), ...begun.map(draftKey)])];
  const sorted = [...ids].sort();
  if (JSON.stringify(sorted) !== JSON.stringify([...choice.options].map(option => option.value))) {
    choice.replaceChildren(...sorted.map(
        id => new Option(draftIn(id) ? `${draftIn(id)} (draft)` : id || '(no map)', id)));
    choice.value = ids.includes(view.id) ? view.id : ids[0];
  }
  if (ids.includes(wanted)) [choice.value, wanted] = [wanted, undefined];
  if (ids.includes(playback.moment()?.map)) choice.value = playback.moment().map;
  return playback.moment()?.map ?? (ids.length > 0 ? choice.value : undefined);
}

// An incident's version, or the one chosen, or the selected robot's while it is looked at, or else
// the latest. With the store down only robots tell of maps.
function versionOf(id) {
  const there = view.fleet.robots.filter(robot => robot.map === id);
  const looked = there.find(robot => robot.id === view.selected && view.tab === 'fleet');
  const latest = view.fleet.maps.find(map => map.id === id) ?? there[0];
  return playback.moment()?.version || view.chosenVersion || (looked ?? latest)?.version || 0;
}

async function showMap() {
  const id = chosenKey();
  const isOtherFrame = await drafts.follow(draftIn(id));
  if (isOtherFrame || (drafts.map && !camera.isSteered)) fit();
  const isOther = id !== view.id;
  if (isOther) view.chosenVersion = 0;
  const version = versionOf(id);
  const latest = view.fleet.maps.find(map => map.id === id && map.version === version);
  if (isOther || version !== view.version || (latest && latest.digest !== digest)) {
    const before = view.map?.grid?.origin;
    const load = () => call('map', {map_id: id, version}).then(prepare, error => {
      if (error.status !== 404) throw error;
    });
    Object.assign(view, {map: id && !draftIn(id) ? await load() : undefined, id, version});
    digest = latest?.digest;
    // What was picked on one version must not be sent as of another.
    if (view.tool) view.tool.pose = undefined;
    if (isOther || String(before) !== String(view.map?.grid?.origin)) {
      view.tool = undefined;
      fit();
    }
  }
  const robot = onMap().find(each => each.id === toCentre);
  if (robot && robot.status !== 'SEARCHING') camera.centre(robot.pose);
  if (robot) toCentre = '';
}

function announce(text, isOld, isGood = false) {
  element('banner').hidden = text === '';
  element('banner').textContent = text;
  element('banner').classList.toggle('good', isGood);
  document.body.classList.toggle('old', isOld);
}

// Without a token that is good it asks nothing, since each refusal is an event.
async function poll() {
  try {
    if (needsToken) return;
    view.fleet = await call(
        'fleet',
        {map_id: drafts.id ? '' : view.id ?? '', draft: drafts.id, selected: view.selected});
    extendTrails();
    await showMap();
    showPanels();
    if (Date.now() < notice.until)
      announce(notice.text, false, notice.isGood);
    else
      announce(
          view.fleet.storeUp ? '' : 'The store is down. Robots are served, but nothing is saved.',
          false);
  } catch (error) {
    needsToken = error.status === 401 || error.status === 403;
    const cause = needsToken ? 'Sign in with a viewer\'s or an admin\'s token.' : error.message;
    announce(
        error.status ? cause : 'No answer from the server. What is shown is old; trying again.',
        true);
  } finally {
    element('login').hidden = !needsToken;
    element('sign-out').hidden = needsToken || !sessionStorage.token;
    render();
    setTimeout(poll, document.hidden ? 2000 : POLL_MS + view.fleet.robots.length);
  }
}

view.render = onresize = render;
listen(pixel => {
  view.selected = onMap().find(robot => apart(camera.toScreen(robot.pose), pixel) < 20)?.id ?? '';
});
for (const tab of TABS) {
  element(`tab-${tab}`).onclick = () => {
    view.tab = tab;
    element('panel').scrollTop = 0;
    showPanels();
  };
}
element('fit').onclick = fit;
element('banner').onclick = () => notice.until = 0;
element('sign-out').onclick = () => {
  delete sessionStorage.token;
  location.reload();
};
element('login').onsubmit = event => {
  event.preventDefault();
  sessionStorage.token = element('token').value.replace(/[^!-~]/g, '');
  element('token').value = '';
  needsToken = false;
};
poll();
