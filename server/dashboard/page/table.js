// The fleet's table. Ids are only ever set as text.

import {colour, degrees, hasPose, isBounded, spoken, state} from './fleet.js';

const MOST_ROWS = 300;
const URGENCY = ['LOST', 'STALE', 'SEARCHING', 'OFFLINE', 'DEAD_RECKONING', 'TRACKING'];

const sigma = robot =>
    hasPose(robot) ? Math.sqrt(robot.covariance[0] + robot.covariance[2]) : Infinity;

const mapOf = robot => robot.draft || robot.map || '-';

function age(seconds) {
  if (seconds < 1) return 'now';
  if (seconds < 120) return `${seconds.toFixed(0)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(0)} min` : `${(seconds / 3600).toFixed(0)} h`;
}

const faultCount = robot => robot.silent.length + robot.diagnoses.length;

function health(robot) {
  const faults = robot.silent.map(sensor => `${sensor} silent`);
  for (const {sensor, fault} of robot.diagnoses)
    faults.push(`${sensor} ${fault.replaceAll('_', ' ')}`);
  if (state(robot) === 'STALE') faults.push('sends nothing');
  if (robot.dropped > 0) faults.push(`${robot.dropped} dropped`);
  return faults.join(', ') || 'ok';
}

const COLUMNS = [
  {name: 'Robot', key: robot => robot.id, text: robot => robot.id},
  {
    name: 'Status',
    key: robot => URGENCY.indexOf(state(robot)),
    text: robot => spoken(state(robot)),
    colour
  },
  {name: 'Map', key: mapOf, text: mapOf},
  {
    name: 'Sigma',
    key: sigma,
    text: robot => hasPose(robot) ? `${sigma(robot).toFixed(3)} m` : '-',
    number: true
  },
  {
    name: 'Bound',
    key: robot => robot.bound[0],
    text: robot => isBounded(robot) ? `${robot.bound[0].toFixed(2)} m` : '-',
    title: robot => `and ${degrees(robot.bound[1]).toFixed(1)} degrees of heading`,
    number: true
  },
  {
    name: 'Match',
    key: robot => robot.score,
    text: robot => `${(100 * robot.score).toFixed(0)}%`,
    number: true
  },
  {
    name: 'Sensors',
    key: robot => -1e12 * faultCount(robot) - robot.dropped,
    text: health,
    title: robot => robot.diagnoses.map(({detail}) => detail).join('\n'),
    colour: robot => faultCount(robot) > 0 || state(robot) === 'STALE' ? 'var(--LOST)' : ''
  },
  {
    name: 'Heard',
    key: robot => Math.floor(robot.idle),
    text: robot => age(robot.idle),
    number: true
  },
];

const classOf = column => `${column.name.toLowerCase()} ${column.number ? 'number' : ''}`;
const names = new Intl.Collator(undefined, {numeric: true});

export class FleetTable {
  #body = document.querySelector('tbody');
  #column = COLUMNS[0];
  #direction = 1;

  constructor(onSelect, onSort) {
    const head = document.querySelector('thead tr');
    for (const column of COLUMNS) {
      const cell = head.appendChild(document.createElement('th'));
      cell.className = classOf(column);
      const button = cell.appendChild(document.createElement('button'));
      button.textContent = column.name;
      button.onclick = () => {
        this.#direction = this.#column === column ? -this.#direction : 1;
        this.#column = column;
        for (const other of head.cells) other.ariaSort = null;
        cell.ariaSort = this.#direction > 0 ? 'ascending' : 'descending';
        onSort();
      };
    }
    head.cells[0].ariaSort = 'ascending';
    this.#body.onclick = event => onSelect(event.target.closest('tr').dataset.id);
    this.#body.onkeydown = event => event.key === 'Enter' && event.target.click();
  }

  // Rows are reused, so that a click or the focus survives an update.
  show(robots, selected, unlisted) {
    const {key} = this.#column;
    const order = (a, b) => typeof a === 'string' ? names.compare(a, b) : (a > b) - (a < b);
    const sorted =
        [...robots].sort((a, b) => this.#direction * order(key(a), key(b)) || order(a.id, b.id));
    const shown = sorted.slice(0, MOST_ROWS);
    while (this.#body.rows.length > shown.length) this.#body.deleteRow(-1);
    shown.forEach((robot, i) => {
      const row = this.#body.rows[i] ?? this.#body.insertRow();
      row.tabIndex = 0;
      row.dataset.id = row.title = robot.id;
      row.ariaSelected = robot.id === selected;
      COLUMNS.forEach((column, k) => {
        const cell = row.cells[k] ?? row.insertCell();
        cell.textContent = column.text(robot);
        cell.style.color = column.colour?.(robot) ?? '';
        cell.title = column.title?.(robot) ?? '';
        cell.className = classOf(column);
      });
    });
    const more = document.getElementById('more');
    more.hidden = shown.length === robots.length + unlisted;
    more.textContent =
        `And ${robots.length + unlisted - shown.length} more. Sort to bring others up.`;
  }
}
