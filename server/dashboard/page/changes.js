// What the fleet has seen to differ from the map, and accepting or dismissing it.

import {adminButton, ask, button, count, element, fill, row} from './dom.js';
import {drawZone} from './draw.js';
import {edit, showMade, zoneEdit} from './editor.js';
import {call, rpc} from './server.js';
import {goTo, view} from './view.js';

const POLL_MS = 5000;
const NONE = {
  places: [],
  zones: [],
  gathering: true
};

let changes = NONE;
let asked = {at: 0};
let policyOf;  // The map whose policy is shown.

const current = () => changes.id === view.id && changes.version === view.version ? changes : NONE;

async function accept(places) {
  const {id: mapId, version} = changes;
  if (!await ask(
          `Draw ${count(places.length, 'change')} into a new version? Robots will move to it.`,
          'Accept'))
    return;
  showMade(await rpc(
      'AcceptMapChanges', {mapId, version, placeIds: places.map(({id}) => id)},
      'The changes were not accepted'));
}

async function dismiss({id}) {
  await rpc(
      'DismissMapChanges', {mapId: changes.id, placeIds: [id]}, 'The change was not dismissed');
  asked.at = 0;
}

const placeRow = place => Object.assign(
    row(`${place.appeared ? 'Appeared' : 'Gone'} at ${
            place.centre.map(metres => metres.toFixed(1)).join(', ')}${
            place.safe ? ' · safe' : ''}`,
        button('Show', () => goTo(place.centre)), adminButton('Accept', () => accept([place])),
        adminButton('Dismiss', () => dismiss(place))),
    {className: place.appeared ? 'appeared' : 'gone'});
const zoneRow = zone =>
    row(`${zone.name} keeps changing`, button('Show', () => goTo(zone.polygon[0])),
        adminButton('Make it a zone', () => edit(zoneEdit(zone))));

async function showPolicy() {
  policyOf = view.id;
  const answer = await rpc('GetMapPolicy', {mapId: view.id}, 'The policy is not known');
  element('automatic').value = answer?.policy.autoAccept ?? 'AUTO_ACCEPT_OFF';
}

element('accept').onclick = () => accept(changes.places);
element('automatic').onchange = async () => {
  await rpc(
      'SetMapPolicy', {mapId: view.id, policy: {autoAccept: element('automatic').value}},
      'The policy was not changed');
  showPolicy();
};

// Robots are shown meanwhile, and if the store is down.
async function poll() {
  const {id, version} = view;
  const isFresh = asked.id === id && asked.version === version && Date.now() - asked.at < POLL_MS;
  if (!view.map?.grid || isFresh || asked.at === Infinity) return;
  asked = {id, version, at: Infinity};
  changes = {...await call('changes', {map_id: id}).catch(() => NONE), id};
  asked.at = Date.now();
}

export function update() {
  poll();
  if (view.tab !== 'changes')
    policyOf = undefined;
  else if (view.map && policyOf !== view.id)
    showPolicy();
  const {places, zones, gathering} = current();
  const appeared = places.filter(each => each.appeared).length;
  element('tab-changes').textContent = places.length > 0 ? `Changes (${places.length})` : 'Changes';
  element('appeared').textContent = `${appeared} appeared`;
  element('gone').textContent = `${places.length - appeared} gone`;
  element('accept').disabled = places.length === 0;
  element('automatic').disabled = !view.fleet.isAdmin;
  element('not-gathering').hidden = gathering;
  fill(
      'places', [places.map(({points, ...rest}) => rest), zones],
      ([some, proposed]) => [...proposed.map(zoneRow), ...some.map(placeRow)]);
}

export function paint(pen) {
  const {places, zones} = current();
  for (const {appeared, points} of places)
    pen.squares(points, view.map.grid.resolution, appeared ? 'appeared' : 'gone');
  if (view.tab === 'changes') zones.forEach(zone => drawZone(pen, zone, true));
}
