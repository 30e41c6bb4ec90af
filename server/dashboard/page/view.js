// What the page shows, which all its parts share.

import {Camera} from './camera.js';
import {element} from './dom.js';

export const camera = new Camera(element('canvas'));

export const view = {
  fleet: {robots: [], maps: [], drafts: [], storeUp: true},
  id: undefined,  // Of a map, or a draft's key. '' is for robots with no map.
  version: 0,
  map: undefined,
  chosenVersion: 0,  // In place of the latest.
  selected: '',
  tab: 'fleet',
  tool: undefined,
  render: () => {},
};

export const latestVersion = () => view.fleet.maps.find(map => map.id === view.id)?.version ?? 0;
export const selectedRobot = () => view.fleet.robots.find(robot => robot.id === view.selected);

export function goTo(point) {
  camera.centre(point);
  view.render();
}

// Takes taps as `points`, or with `isPose` a drag as `pose`, until the user is done. `hint` says
// what to do, and `onDone` returns whether it worked.
export function pickUp(tool) {
  view.tool = tool && {points: [], least: 1, ...tool};
  view.render();
}
