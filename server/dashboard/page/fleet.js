// What the table and the map both say of a robot.

export const state = robot => robot.connected ? robot.status : 'OFFLINE';
export const hasPose = robot => robot.status === 'TRACKING' || robot.status === 'DEAD_RECKONING';
export const colour = robot =>
    getComputedStyle(document.body).getPropertyValue(`--${state(robot)}`);
export const spoken = name => name.toLowerCase().replace('_', ' ');
export const isBounded = robot => robot.bound[0] < 1e4;

// What the page shows is a map or a draft. No id has a tab in it.
export const draftKey = id => `\t${id}`;
export const draftIn = key => key?.startsWith('\t') ? key.slice(1) : '';
export const keyOf = robot => robot.draft ? draftKey(robot.draft) : robot.map;
