// Elements, lists and dialogs. Ids, names and notes are only ever set as text.

export const element = id => document.getElementById(id);
export const count = (number, noun) => `${number} ${noun}${number === 1 ? '' : 's'}`;
export const colourOf = name => getComputedStyle(document.body).getPropertyValue(`--${name}`);

export function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export const button = (text, onclick) => make('button', {onclick, name: text}, text);
// The style hides it from other roles.
export const adminButton = (text, onclick) =>
    Object.assign(button(text, onclick), {className: 'admin'});
export const row = (text, ...buttons) =>
    make('li', {}, make('span', {}, ...[text].flat()), ...buttons);

const filled = new Map();

// Only if the data has changed, so that a click or the focus survives a poll.
export function fill(id, data, childrenOf) {
  const text = JSON.stringify(data);
  if (filled.get(id) === text) return;
  filled.set(id, text);
  element(id).replaceChildren(...childrenOf(data).filter(Boolean));
}

export function timeOf(unixSeconds) {
  const date = new Date(1000 * unixSeconds);
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? date.toLocaleTimeString() : date.toLocaleString();
}

function inputOf({name, label, choices, ...properties}) {
  const input = choices ?
      make('select', {name}, ...choices.map(([value, text]) => new Option(text ?? value, value))) :
      make('input', {name, required: true, step: 'any', ...properties});
  return make('label', {}, label, input);
}

// Resolves to the fields' values by name, or to nothing if the user declines.
export function ask(question, action, fields = []) {
  const dialog = element('question');
  dialog.querySelector('p').textContent = question;
  element('fields').replaceChildren(...fields.map(inputOf));
  element('yes').textContent = action;
  dialog.returnValue = '';
  dialog.showModal();
  const values = () => Object.fromEntries(new FormData(dialog.querySelector('form')));
  return new Promise(
      resolve => dialog.onclose = () =>
          resolve(dialog.returnValue === 'yes' ? values() : undefined));
}
