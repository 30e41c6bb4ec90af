// A map while it is built: its picture, its frames, and starting, finishing and discarding it.

import {ask, count, element} from './dom.js';
import {prepare} from './draw.js';
import {call, post, tell} from './server.js';

const POLL_MS = 1000;

export class Drafts {
  id = '';  // Of the map whose draft is shown.
  view;
  map;
  #askedAt = 0;

  // `onOpen` is to show a map's draft, or with `false` the map itself.
  constructor(onOpen) {
    element('frames').onchange = () => this.#askedAt = 0;
    element('build').onclick = () => element('start').showModal();
    element('start').onclose = async () => {
      if (element('start').returnValue !== 'yes') return;
      element('start').returnValue = '';
      const id = element('start-map').value.trim();
      const robots =
          element('start-robots').value.split('\n').map(line => line.trim()).filter(Boolean);
      const blank = element('start-blank').checked;
      if (await post('draft', {map_id: id}, {robots, blank}, 'The draft was not started'))
        onOpen(id, true);
    };
    element('finish').onclick = () => this.#finish(onOpen);
    element('discard').onclick = async () => {
      const {id} = this;
      if (await ask(`Discard all that has been mapped of "${id}"?`, 'Discard'))
        post('draft', {map_id: id}, 'discard', 'The draft was not discarded');
    };
  }

  async #finish(onOpen) {
    const {id, view} = this;
    const apart = view?.frames.length > 1 ?
        ' Drives that cannot be tied to the first frame are left out.' :
        '';
    if (!await ask(
            `Make this the latest version of "${id}"? Robots on that map will move to it.${apart}`,
            'Finish'))
      return;
    tell('Finishing the map…', Infinity);
    const finished = await post('draft', {map_id: id}, 'finish', 'The draft was not finished');
    if (!finished) return;
    tell(
        [`"${id}" is now at version ${finished.version}`, ...finished.warnings].join('; ') + '.',
        30000);
    onOpen(id, false);
  }

  // Returns whether the picture is of another frame now.
  async follow(id) {
    if (id !== this.id) Object.assign(this, {id, view: undefined, map: undefined});
    element('draft').hidden = !id;
    if (!id || (this.view && Date.now() - this.#askedAt < POLL_MS)) return false;
    const before = this.view;
    const frame = before ? element('frames').value : '';
    const revision = before?.frame === frame ? before.revision : 0;
    const view = await call('draft', {map_id: id, frame, revision}).catch(() => undefined);
    this.#askedAt = Date.now();
    if (!view || view.revision === revision || id !== this.id) return false;
    Object.assign(this, {view, map: prepare(view)});
    this.#describe();
    return view.frame !== before?.frame;
  }

  paint(pen) {
    if (!this.view) return;
    pen.squares(this.view.thin, 1, 'thin', 0.3);
    for (const ends of this.view.openLoops) {
      pen.line(ends, 'LOST');
      for (const end of ends) pen.ring(end, 9, 'LOST');
    }
  }

  #describe() {
    const {frames, frame, loops, openLoops, thin, used, behind} = this.view;
    const choice = element('frames');
    while (choice.length > frames.length) choice.remove(choice.length - 1);
    frames.forEach(({name, robots, driven}, i) => {
      const text = `${name === 'map' ? ['the map', ...robots].join(', ') : robots.join(', ')} (${
          driven.toFixed(0)} m)`;
      Object.assign(choice.options[i] ??= new Option(), {value: name, text});
    });
    choice.value = frame;
    choice.parentElement.hidden = frames.length === 0;
    element('progress').textContent = frames.length === 0 ? 'Waiting for a robot to map.' : [
      frames.length > 1 && `${frames.length} frames are not tied yet`, count(loops, 'loop closure'),
      used >= 1 ? 'full, so mapping has stopped' : `${(100 * used).toFixed(0)}% of the budget`,
      behind && 'catching up'
    ].filter(Boolean).join(' · ');
    element('open').textContent = count(openLoops.length, 'open loop');
    element('thin').textContent = `${thin.length} m² thin`;
  }
}
