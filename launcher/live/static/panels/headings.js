// The page's sentences: what this run is, its status, and how it ended.

import { byId, set, write } from "../dom.js";
import { counted, formatNumber, whole } from "../formatting.js";

const ENDINGS = {
  complete: "The run is complete.",
  interrupted: "The run was stopped.",
  failed: "The run failed.",
};

export function drawIntroduction({ setup }) {
  const { name, agents, arms, policy, trials, minimize } = setup;
  const pace = setup.tick_s ? `Every ${formatNumber(1000 * setup.tick_s)} ms` : "In each round";
  const whose = setup.judged_by_own_arms ? " for them" : setup.agents_differ ? " on average" : "";
  document.title = `${name} · coopswarm`;
  write(byId("name"), name);
  write(
    byId("about"),
    `${counted(agents.length, "agent")}, each a process of its own, must find which of ` +
      `${counted(arms.length, "arm")} (options) ${minimize ? "costs least" : "pays best"}${whose}. ` +
      `${pace}, an agent pulls one by ${policy}, and talks only to its neighbours.`,
  );
  const shown = `Showing trial ${setup.shown_trial + 1} of ${whole(trials)}`;
  write(byId("trial"), trials > 1 ? `${shown}. Regret is their mean.` : shown);
  if (setup.judged_by_own_arms) write(byId("best-key"), "its own best");
  byId("run-controls").hidden = false;
  document.querySelector("main").hidden = false;
}

export function drawHeadings(run) {
  const { setup, state } = run;
  const status = run.connected || run.over ? state.status : "no contact";
  write(byId("status"), status);
  set(byId("status"), { class: run.running ? "running" : "" });
  // `state.round` waits for an agent that is down, and the others do not.
  const round = run.over ? state.round : Math.max(...state.agents.map((agent) => agent.round));
  write(byId("round"), `round ${whole(round)} of ${whole(setup.rounds)}`);
  write(byId("headline"), headline(run));
  if (run.over) {
    const why = state.error ? ` ${state.error.split("\n")[0]}` : "";
    showBanner(`${ENDINGS[state.status]}${why} Its results are in the folder ${state.folder}`);
  }
}

/** An empty text takes the banner away. */
export function showBanner(text) {
  byId("banner").hidden = !text;
  write(byId("banner"), text);
}

function headline(run) {
  const { agents, oracles, status } = run.state;
  const up = agents.filter((agent) => agent.up);
  const all = counted(agents.length, "agent");
  if (status === "starting") return `Waiting for the agents: ${up.length} of ${all} are here`;
  if (run.running && oracles.some((oracle) => !oracle.up)) {
    return "The oracle, which hands out the rewards, is down";
  }
  const working = agents.filter((agent) => !agent.broken);
  const right = working.filter((a) => a.up && a.best_arms.includes(a.preferred_arm)).length;
  const of = counted(working.length, working.length < agents.length ? "working agent" : "agent");
  const who = right === working.length && right > 1 ? `All ${of}` : `${right} of ${of}`;
  return `${who} ${right === 1 ? "prefers" : "prefer"} ${bestArm(run, right)}`;
}

function bestArm(run, count) {
  if (run.setup.judged_by_own_arms) return `${count === 1 ? "its" : "their"} own best arm`;
  const best = run.state.best_arms;
  const name = best.length > 1 ? "one of the best arms" : `${run.armName(best[0])}, the best`;
  return run.setup.agents_differ ? `${name} on average` : name;
}
