// The run as the page knows it: its setup, its newest state, and its history.

import { armCodes } from "./formatting.js";

/** Beyond these, the launcher's history is asked for again, since that is kept thin. */
const MOST_POINTS = 8000;
const MOST_EVENTS = 1000;
/** A killed agent can be back before a viewer notices, so it stays marked for this long. */
const RESTARTED_S = 3;
const SECONDS = { us: 1e-6, µs: 1e-6, ms: 1e-3, s: 1, m: 60, min: 60, h: 3600 };

export class Run {
  /** [round, regret so far, disagreement] */
  points = [];
  events = [];
  connected = true;
  /** Whether the agents say whom they believe. */
  hasTrust = false;
  /** By agent: the mean share of its pulls that the working others count, or null. */
  believed = [];
  /** By name, when a node was last seen to crash or return, in the launcher's seconds. */
  #lastCrash = new Map();

  constructor(setup, state) {
    this.setup = setup;
    this.state = state;
    this.codes = armCodes(setup.arms);
    this.edges = edgesOf(setup.agents, state.links);
  }

  get over() {
    return !["starting", "running"].includes(this.state.status);
  }

  get running() {
    return this.connected && this.state.status === "running";
  }

  /** Take in a state. False if the history has a gap now, or has grown too long. */
  add(state) {
    this.state = state;
    this.hasTrust ||= state.agents.some((agent) => agent.trust);
    if (this.hasTrust) this.believed = meanTrust(state.agents);
    while (this.points.at(-1)?.[0] >= state.round) this.points.pop();
    this.points.push([state.round, state.regret_mean, state.disagreement]);
    const known = this.events.at(-1)?.number ?? 0;
    const fresh = state.events.filter((event) => event.number > known);
    this.events.push(...fresh);
    for (const { kind, node } of fresh) {
      if (kind === "crash" || kind === "return") this.#lastCrash.set(node, state.elapsed_s);
    }
    const gap = fresh[0]?.number > known + 1;
    return !gap && this.points.length <= MOST_POINTS && this.events.length <= MOST_EVENTS;
  }

  hasJustRestarted({ name, up }) {
    return up && this.running && this.state.elapsed_s - this.#lastCrash.get(name) < RESTARTED_S;
  }

  /** The one or two directions of an edge, as they are now. */
  directions(edge) {
    return edge.links.map((k) => this.state.links[k]);
  }

  /** About how many rounds late a direction's messages are. Only the drawing goes by it. */
  lateness({ delay, latency }) {
    const rounds = Math.max(0, ...(String(delay).match(/[\d.]+/g) ?? []).map(Number));
    const seconds = Number.parseFloat(latency) * (SECONDS[latency.match(/[a-zµ]*$/)[0]] ?? 0);
    return rounds + Math.floor((seconds || 0) / (this.setup.tick_s ?? 0.05));
  }

  /** The true means of an agent's own arms. */
  meansOf(agent) {
    return agent.means ?? this.state.means;
  }

  armName(arm) {
    const code = this.codes.get(arm);
    return code === arm ? `arm ${arm}` : `arm ${code} (${arm})`;
  }
}

function meanTrust(agents) {
  const working = agents.filter(({ up, broken, trust }) => up && !broken && trust);
  return agents.map(({ name }) => {
    const shares = working.flatMap(({ trust }) =>
      Object.hasOwn(trust, name) ? [trust[name]] : [],
    );
    return shares.length ? shares.reduce((a, b) => a + b) / shares.length : null;
  });
}

/**
 * Each edge has the numbers of the agents at its `ends`, and those of its `links`. The first link
 * goes from the first end to the second, and a one-way edge has no other.
 */
function edgesOf(agents, links) {
  const numbers = new Map(agents.map((agent, k) => [agent.name, k]));
  const edges = new Map();
  links.forEach((link, k) => {
    const [from, to] = [numbers.get(link.from), numbers.get(link.to)];
    const ends = from < to ? [from, to] : [to, from];
    if (!edges.has(String(ends))) edges.set(String(ends), { ends, links: [] });
    edges.get(String(ends)).links[from < to ? 0 : 1] = k;
  });
  return [...edges.values()]
    .map((edge) => (0 in edge.links ? edge : { ends: edge.ends.reverse(), links: [edge.links[1]] }))
    .sort((a, b) => a.ends[0] - b.ends[0] || a.ends[1] - b.ends[1]);
}
