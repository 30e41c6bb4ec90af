// The list of events, and where robots were lost.

import {button, element, fill, make, timeOf} from './dom.js';
import {spoken} from './fleet.js';
import {call} from './server.js';
import {goTo, view} from './view.js';

const POLL_MS = 2000;
const TROUBLE = ['lost', 'diagnosed', 'refused', 'stale', 'map_behind'];

let events = {latest: [], lost: []};
let askedAt = 0;
let picked;

function pick(event) {
  picked = event;
  if ([...element('maps').options].some(option => option.value === event.map))
    element('maps').value = event.map;
  goTo(event.place);
}

const itemOf = event => make(
    'li', {}, make('time', {}, timeOf(event.time)),
    make('strong', {className: TROUBLE.includes(event.kind) ? 'trouble' : ''}, spoken(event.kind)),
    make(
        'span', {},
        [event.robot || event.map, event.caller && `by ${event.caller}`, event.detail]
            .filter(Boolean)
            .join(' · ')),
    event.place && button(event.place.map(value => value.toFixed(1)).join(', '), () => pick(event)),
    event.incident &&
        make(
            'a', {href: `#incident=${encodeURIComponent(event.incident)}`, className: event.kind},
            'Play'));

export async function update() {
  if (Date.now() - askedAt < POLL_MS) return;
  askedAt = Infinity;
  events = await call('events', {}).catch(() => events);
  askedAt = Date.now();
  fill('events', events.latest, latest => latest.map(itemOf).reverse());
}

export function paint(pen) {
  for (const {map, place} of events.lost) {
    if (map === view.id && place) pen.cross(place, 'LOST');
  }
  if (!picked || picked.map !== view.id) return;
  pen.ring(picked.place, 14, 'accent');
  pen.label(
      [picked.place[0], picked.place[1] - 28 / pen.scale],
      `${picked.robot.slice(0, 24)}: ${spoken(picked.kind)}`, 'accent');
}
