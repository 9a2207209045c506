// The launcher's HTTP routes. EventSource cannot send a header, so the stream is read with fetch.

const TIMEOUT_MS = 10_000;
/** A proxy may keep a stream open after the page has gone, so each one ends by itself. */
const STREAM_S = 30;

/** The launcher answered with an error status. */
export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** Something between the page and the launcher answered. A redirect has the status 0. */
export class ProxyError extends Error {
  constructor(status) {
    super(
      `A proxy answered in place of the launcher, with ${status || "a redirect"}. ${advice(status)}`,
    );
  }
}

function advice(status) {
  if (status >= 500) return "The run has ended, or the proxy has the wrong port.";
  if (status === 404) return "It must pass on all paths below this page’s.";
  return "You may have to log in to it again.";
}

/** The token leaves the address bar, which a talk shows to the room. The tab keeps it. */
function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  // Behind a proxy, several runs share one origin.
  const key = `token of ${location.pathname}`;
  try {
    if (given) {
      sessionStorage.setItem(key, given);
      history.replaceState(null, "", location.pathname);
    }
    return sessionStorage.getItem(key);
  } catch {
    return given; // Storage is switched off, so a reload needs the token where it is.
  }
}

const HEADERS = {
  "X-Coopswarm-Token": encodeURIComponent(takeToken() ?? ""),
  "X-Coopswarm-Host": location.host,
};
// A new link to the same port differs only after the #, which loads no new page.
addEventListener("hashchange", () => location.reload());

/** jupyter-server-proxy streams an answer only if `type` is that of server-sent events. */
async function request(route, options, type = "application/json") {
  const headers = { ...HEADERS, Accept: type };
  const response = await fetch(`api/${route}`, { headers, redirect: "manual", ...options });
  if (response.ok && response.headers.get("Content-Type")?.startsWith(type)) return response;
  const { error } = (await response.json().catch(() => null)) ?? {};
  if (typeof error === "string") throw new ApiError(response.status, error);
  throw new ProxyError(response.status);
}

export async function get(route) {
  return (await request(route, { signal: AbortSignal.timeout(TIMEOUT_MS) })).json();
}

export async function post(route, body) {
  return (await request(route, { method: "POST", body: JSON.stringify(body) })).json();
}

/** Yields the newest state, until the stream ends. Throws if it breaks or times out. */
export async function* states() {
  const aborter = new AbortController();
  const inTime = (promise) => {
    const abort = () => aborter.abort(new DOMException("no state came", "TimeoutError"));
    const timer = setTimeout(abort, TIMEOUT_MS);
    return promise.finally(() => clearTimeout(timer));
  };
  const { signal } = aborter;
  const opening = request(`events?seconds=${STREAM_S}`, { signal }, "text/event-stream");
  const reader = (await inTime(opening)).body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { value, done } = await inTime(reader.read());
    if (done) return;
    const events = (rest + value).split("\n\n");
    rest = events.pop();
    const newest = events.findLast((event) => event.startsWith("data:"));
    if (newest) yield JSON.parse(newest.slice("data:".length));
  }
}
