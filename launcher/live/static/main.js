// Follows the launcher until the run is over, and goes on after a break in the connection.

import { ApiError, get, ProxyError, states } from "./api.js";
import { byId, write } from "./dom.js";
import { showBanner } from "./panels/headings.js";
import { Run } from "./run.js";
import { View } from "./view.js";

const RETRY_MS = 1500;
const POLL_MS = 500;
const NO_TOKEN =
  "This page needs the whole link that the launcher printed for this run, with its token. " +
  "The token is also in live.json, in the run’s folder.";
const BUFFERED =
  "The launcher’s stream does not arrive, so this page asks for the state twice a second. " +
  "A proxy may be buffering api/events.";

let run = null;
let view = null;
let hasHistory = false;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function show(state) {
  // At the very end the launcher may be gone, and the state is still worth showing.
  if (!hasHistory) Object.assign(run, await get("history").catch(() => ({})));
  hasHistory = run.add(state);
  run.connected = true;
  view ??= new View(run);
  view.refresh();
}

/** Returns when the run is over, and throws if the connection fails. */
async function follow() {
  const [setup, state] = [await get("setup"), await get("state")];
  run ??= new Run(setup, state);
  hasHistory = false;
  showBanner("");
  await show(state);
  if (!run.over) await stream();
  while (!run.over) {
    await show(await get("state"));
    showBanner(BUFFERED);
    await sleep(POLL_MS);
  }
}

/** Reads one stream after another, until the run is over or a stream brings nothing. */
async function stream() {
  for (let arrived = true; arrived && !run.over; ) {
    arrived = false;
    try {
      for await (const state of states()) {
        arrived = true;
        await show(state);
      }
    } catch (error) {
      if (arrived || error.name !== "TimeoutError") throw error;
    }
  }
}

function explain(error) {
  if (error instanceof ApiError) {
    return error.status === 401 ? NO_TOKEN : `The launcher refused: ${error.message}.`;
  }
  const why = error instanceof ProxyError ? error.message : "The launcher does not answer.";
  const kept = run ? ` The results so far are in ${run.state.folder}` : "";
  return `${why} This page keeps trying.${kept}`;
}

byId("not-loaded").remove();
for (;;) {
  const error = await follow().catch((caught) => caught);
  if (run?.over) break;
  showBanner(explain(error));
  write(byId("status"), "no contact");
  if (run) run.connected = false;
  view?.refresh();
  if (error instanceof ApiError && error.status === 401) break;
  await sleep(RETRY_MS);
}
