// What the table and the map both say of a robot.

import {colourOf} from './dom.js';

export const state = robot => robot.connected ? (robot.stale ? 'STALE' : robot.status) : 'OFFLINE';
export const hasPose = robot => robot.status === 'TRACKING' || robot.status === 'DEAD_RECKONING';
export const colour = robot => colourOf(state(robot));
export const spoken = name => name.toLowerCase().replaceAll('_', ' ');
export const isBounded = robot => robot.bound[0] < 1e4;
export const degrees = radians => radians * 180 / Math.PI;
export const poseText = ([x, y, yaw], digits = 3) =>
    `${x.toFixed(digits)} m, ${y.toFixed(digits)} m, ${degrees(yaw).toFixed(digits - 1)}°`;

// What the page shows is a map or a draft. No id has a tab in it.
export const draftKey = id => `\t${id}`;
export const draftIn = key => key?.startsWith('\t') ? key.slice(1) : '';
export const keyOf = robot => robot.draft ? draftKey(robot.draft) : robot.map;
