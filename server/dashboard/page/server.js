// The calls to the server, and what the page says when one fails.

const NOTICE_MS = 10000;

export const notice = {
  text: '',
  until: 0,
  isGood: false
};

export function tell(text, milliseconds = NOTICE_MS, isGood = true) {
  Object.assign(notice, {text, until: Date.now() + milliseconds, isGood});
}

export async function call(route, query, options = {}) {
  const headers = {'Content-Type': 'application/json'};
  if (sessionStorage.token) headers.Authorization = `Bearer ${sessionStorage.token}`;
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
    tell(`${failure}: ${error.message}`, NOTICE_MS, false);
  }
}

// One of the API's calls, with its messages as JSON. That leaves out zeros and empty lists.
export const rpc = (name, request, failure) => post(`${name}Request`, {}, request, failure);
export const toPosition = ([xM, yM]) => ({xM, yM});
export const fromPosition = ({xM = 0, yM = 0} = {}) => [xM, yM];
