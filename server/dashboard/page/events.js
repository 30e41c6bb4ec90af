// The list of events. Ids, names and details are only ever set as text.

import {spoken} from './fleet.js';

const TROUBLE = ['lost', 'diagnosed', 'refused'];

// Newest first. `onPick` gets an event that has a place.
export function showEvents(events, onPick) {
  document.getElementById('events').replaceChildren(...[...events].reverse().map(event => {
    const item = document.createElement('li');
    const add = (tag, text) =>
        Object.assign(item.appendChild(document.createElement(tag)), {textContent: text});
    const date = new Date(1000 * event.time);
    add('time',
        date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() :
                                                            date.toLocaleString());
    add('strong', spoken(event.kind)).classList.toggle('trouble', TROUBLE.includes(event.kind));
    add('span',
        [event.robot || event.map, event.caller && `by ${event.caller}`, event.detail]
            .filter(Boolean)
            .join(' · '));
    if (event.place)
      add('button', event.place.map(value => value.toFixed(1)).join(', ')).onclick = () =>
          onPick(event);
    return item;
  }));
}
