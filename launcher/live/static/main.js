// Follows the launcher until the run is over, and goes on after a break in the connection.

import { announce } from "./headings.js";
import { get, Refusal, states } from "./launcher.js";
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
  let whole = false;
  for await (const state of states()) {
    run ??= new Run(setup, state);
    if (!whole) {
      // At the very end the launcher may be gone, and the state is still worth showing.
      Object.assign(run, await get("history").catch(() => ({})));
      announce("");
    }
    whole = run.add(state);
    run.connected = true;
    view ??= new View(run);
    view.refresh();
  }
}

function explain(error) {
  if (error instanceof Refusal) {
    return error.status === 401 ? NO_TOKEN : `The launcher refused: ${error.message}.`;
  }
  const kept = run ? ` What was played is in ${run.state.folder}` : "";
  return `The launcher does not answer. This page keeps trying.${kept}`;
}

for (;;) {
  const error = await follow().catch((caught) => caught);
  if (run?.over) break;
  announce(explain(error));
  if (run) run.connected = false;
  view?.refresh();
  if (error?.status === 401) break;
  await new Promise((wake) => setTimeout(wake, RETRY_MS));
}
