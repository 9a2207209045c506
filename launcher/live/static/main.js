// Follows the launcher until the run is over, and goes on after a break in the connection.

import { ApiError, get, states } from "./api.js";
import { showBanner } from "./panels/headings.js";
import { Run } from "./run.js";
import { View } from "./view.js";

const RETRY_MS = 1500;
const NO_TOKEN =
  "This page needs the whole link that the launcher printed for this run, with its token. " +
  "The token is also in live.json, in the run’s folder.";

let run = null;
let view = null;

async function follow() {
  const setup = await get("setup");
  let complete = false;
  for await (const state of states()) {
    run ??= new Run(setup, state);
    if (!complete) {
      // At the very end the launcher may be gone, and the state is still worth showing.
      Object.assign(run, await get("history").catch(() => ({})));
      showBanner("");
    }
    complete = run.add(state);
    run.connected = true;
    view ??= new View(run);
    view.refresh();
  }
}

function explain(error) {
  if (error instanceof ApiError) {
    return error.status === 401 ? NO_TOKEN : `The launcher refused: ${error.message}.`;
  }
  const kept = run ? ` The results so far are in ${run.state.folder}` : "";
  return `The launcher does not answer. This page keeps trying.${kept}`;
}

for (;;) {
  const error = await follow().catch((caught) => caught);
  if (run?.over) break;
  showBanner(explain(error));
  if (run) run.connected = false;
  view?.refresh();
  if (error?.status === 401) break;
  await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
}
