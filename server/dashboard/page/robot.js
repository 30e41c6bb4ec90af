// The robot that is selected: what is known of it, and setting its pose or its map.

import {ask, element, fill, make} from './dom.js';
import {drawScan} from './draw.js';
import {degrees, isBounded, poseText, spoken, state} from './fleet.js';
import {post, tell} from './server.js';
import {pickUp, selectedRobot, view} from './view.js';

function factsOf(robot) {
  const [metres, radians] = robot.bound;
  return [
    ['Status', spoken(state(robot))],
    robot.map && ['Map', `${robot.map}, version ${robot.version}`],
    robot.status !== 'SEARCHING' && ['Pose', poseText(robot.pose)],
    isBounded(robot) && ['Bound', `${metres.toFixed(3)} m, ${degrees(radians).toFixed(2)}°`],
    ['Match', `${(100 * robot.score).toFixed(0)}%`],
    robot.station && [`At ${robot.station.name}`, poseText(robot.station.pose, 4)],
    ...robot.silent.map(sensor => [sensor, 'Silent. Check its cable and its driver.', 'trouble']),
    ...robot.diagnoses.map(
        ({sensor, fault, detail}) => [`${sensor} ${spoken(fault)}`, detail, 'trouble']),
  ].filter(Boolean);
}

const definitions = facts => facts.flatMap(
    ([name, text, className = '']) => [make('dt', {className}, name), make('dd', {}, text)]);

export function update() {
  const robot = selectedRobot();
  element('robot').hidden = !robot;
  if (!robot) return;
  element('robot-name').textContent = robot.id;
  element('place').disabled = element('move').disabled = Boolean(robot.draft);
  element('at-station').hidden = robot.map !== view.id || !view.map?.stations.length;
  fill('facts', factsOf(robot), definitions);
  const learned =
      (robot.learned ??
       []).map(([name, value,
                 sigma]) => [name, `${value.toPrecision(5)} ± ${sigma.toPrecision(2)}`]);
  fill('learned', learned.length > 0 ? learned : [['Nothing yet', '']], definitions);
}

const setPose = (robot_id, where) => post(
    'pose', {robot_id}, {...where, map_id: view.id, map_version: view.version},
    'The pose was not set');

element('place').onclick = () => {
  const id = view.selected;
  pickUp({
    isPose: true,
    action: 'Set this pose',
    hint: ({pose}) => pose ?
        `Does the scan lie on the walls at ${poseText(pose, 2)}? If not, drag again.` :
        'Press where the robot is, and drag the way it faces.',
    paint: (pen, {pose}) => pose &&
        drawScan(pen, pose, view.fleet.robots.find(robot => robot.id === id)?.scan?.ends ?? [],
                 'appeared', 1),
    onDone: ([x_m, y_m, yaw_rad]) => setPose(id, {pose: {x_m, y_m, yaw_rad}}),
  });
};

element('at-station').onclick = async () => {
  const id = view.selected;
  const choices = view.map.stations.map(({name}) => [name]);
  const answer = await ask(
      `Where does "${id}" stand?`, 'Set this pose', [{name: 'station', label: 'Station', choices}]);
  if (answer) setPose(id, answer);
};

element('move').onclick = async () => {
  const robot_id = view.selected;
  const choices = view.fleet.maps.map(({id}) => [id]);
  const answer = await ask(
      `"${robot_id}" will give up its pose, and search the map that you choose.`, 'Move',
      [{name: 'map_id', label: 'Map', choices}]);
  if (!answer || !await post('move', {robot_id}, answer, 'The robot was not moved')) return;
  element('maps').value = answer.map_id;
  tell(`"${robot_id}" is now on "${answer.map_id}".`);
};
