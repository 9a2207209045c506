// The launcher's HTTP routes. EventSource cannot send a header, so the stream is read with fetch.

const STREAM_TIMEOUT_MS = 10_000;

/** The launcher answered with an error status. */
export class ApiError extends Error {
  constructor(status, words) {
    super(words);
    this.status = status;
  }
}

/** The token leaves the address bar, which a talk shows to the room. The tab keeps it. */
function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  try {
    if (given) {
      sessionStorage.setItem("token", given);
      history.replaceState(null, "", location.pathname);
    }
    return sessionStorage.getItem("token");
  } catch {
    return given; // Storage is switched off, so a reload needs the token where it is.
  }
}

const headers = { Authorization: `Bearer ${encodeURIComponent(takeToken() ?? "")}` };
// A new link to the same port differs only after the #, which loads no new page.
addEventListener("hashchange", () => location.reload());

async function request(route, options) {
  const response = await fetch(`api/${route}`, { headers, ...options });
  if (!response.ok) throw new ApiError(response.status, (await response.json()).error);
  return response;
}

export async function get(route) {
  return (await request(route)).json();
}

export async function post(route, body) {
  return (await request(route, { method: "POST", body: JSON.stringify(body) })).json();
}

/** Yields the newest state, until the stream ends. Throws if it breaks or times out. */
export async function* states() {
  const aborter = new AbortController();
  const response = await request("events", { signal: aborter.signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const timer = setTimeout(() => aborter.abort(), STREAM_TIMEOUT_MS);
    const { value, done } = await reader.read().finally(() => clearTimeout(timer));
    if (done) return;
    const events = (rest + value).split("\n\n");
    rest = events.pop();
    const newest = events.findLast((event) => event.startsWith("data:"));
    if (newest) yield JSON.parse(newest.slice("data:".length));
  }
}
