// The calls to the server, and what the page says when one fails.

const NOTICE_MS = 10000;

export const element = id => document.getElementById(id);
export const notice = {
  text: '',
  until: 0
};

export function tell(text, milliseconds = NOTICE_MS) {
  Object.assign(notice, {text, until: Date.now() + milliseconds});
}

export async function call(route, query, options = {}) {
  const headers = {
    'Content-Type': 'application/json',
    Authorization: `Bearer ${sessionStorage.token ?? ''}`
  };
  const response = await fetch(
      `dashboard/${route}?${new URLSearchParams(query)}`,
      {headers, signal: AbortSignal.timeout(route === 'fleet' ? 4000 : 60000), ...options});
  if (response.ok) return response.json();
  throw Object.assign(new Error(await response.text()), {status: response.status});
}

// Gives nothing if it fails. It has no timeout, as finishing a map takes long.
export async function post(route, query, body, failure) {
  try {
    return await call(route, query, {method: 'POST', body: JSON.stringify(body), signal: null});
  } catch (error) {
    tell(`${failure}: ${error.message}`);
    if (error.status === 403) element('login').hidden = false;
  }
}

// Resolves to whether the user agrees.
export function ask(question, action) {
  const dialog = element('question');
  dialog.querySelector('p').textContent = question;
  element('yes').textContent = action;
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise(resolve => dialog.onclose = () => resolve(dialog.returnValue === 'yes'));
}
