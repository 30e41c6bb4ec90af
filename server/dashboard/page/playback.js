// Plays an incident: the scans from before and after it, where the filter put them.

import {element} from './dom.js';
import {drawRobots, drawScan} from './draw.js';
import {isBounded, spoken} from './fleet.js';
import {call, tell} from './server.js';
import {camera, pickUp, view} from './view.js';

const STEP_MS = 100;

let incident;
let timer;

const slider = element('moment');
export const moment = () => incident?.moments[slider.value];

function play(isOn) {
  clearInterval(timer);
  timer = isOn && setInterval(() => {
            if (slider.value === slider.max) play(false);
            slider.stepUp();
            view.render();
          }, STEP_MS);
  element('play').textContent = isOn ? 'Pause' : 'Play';
}

// Follows the address, so that a link leads here.
export async function update() {
  const id = new URLSearchParams(location.hash.slice(1)).get('incident') ?? undefined;
  if (id === incident?.id) return;
  play(false);
  incident = id && {id, moments: []};
  if (!id) return;
  const loaded = await call('incident', {id}).catch(error => ({error: error.message}));
  if (incident?.id !== id) return;
  if (!loaded.moments?.length) {
    tell(`The incident cannot be played: ${loaded.error ?? 'it has no readings'}`, 10000, false);
    location.hash = '';
    return;
  }
  incident = {id, ...loaded};
  Object.assign(slider, {max: loaded.moments.length - 1, value: 0});
  pickUp(undefined);
  play(true);
}

export function paint(pen) {
  const now = moment();
  element('playback').hidden = !now;
  if (!now) return;
  const bound = isBounded(now) ? ` · bound ${now.bound[0].toFixed(2)} m` : '';
  element('playing').textContent =
      `${incident.robot} · ${(now.time - incident.moments[0].time).toFixed(1)} s · ${
          spoken(now.status)} · match ${(100 * now.score).toFixed(0)}%${bound}`;
  const past = incident.moments.slice(0, Number(slider.value) + 1);
  const points = past.filter(each => each.epoch === now.epoch && each.status !== 'SEARCHING')
                     .map(each => each.pose);
  const scan = past.findLast(each => each.scan)?.scan;
  if (scan) drawScan(pen, scan.from, scan.ends, now.status, 1);
  drawRobots(pen, [{...now, scan: undefined, id: incident.robot, connected: true}], {
    trails: new Map([[incident.robot, {points}]]),
    selected: incident.robot,
    version: now.version
  });
}

slider.oninput = () => {
  play(false);
  view.render();
};
element('play').onclick = () => {
  if (slider.value === slider.max) slider.value = 0;
  play(!timer);
};
element('find').onclick = () => camera.centre(moment().pose);
element('live').onclick = () => location.hash = '';
