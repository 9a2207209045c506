// One agent in the graph: its preferred arm, its condition, its group, and how far it is believed.

import { set, svg, write } from "../dom.js";
import { agentName, wholePercent } from "../formatting.js";

/** A smaller agent has no room for its group's number. */
export const BADGE_FROM_RADIUS = 9;

export class AgentShape {
  #title = svg("title");
  #body = svg("rect", { class: "body" });
  #arm = svg("text", { class: "arm" });

  constructor(run, k, radius) {
    Object.assign(this, { run, k, radius });
    const width = Math.max(1.5, radius / 7);
    const arc = {
      r: radius + 0.5 + width * 0.7,
      pathLength: 1,
      "stroke-width": width,
      transform: "rotate(-90)",
    };
    this.gauge = svg("circle", { class: "believed", ...arc });
    const ring = svg("circle", { class: "ring", r: radius * 1.2 + 2.5 });
    const size = Math.max(5.5, 0.38 * radius);
    const broken = badge("broken", "!", 0.75 * radius, size);
    this.parts = [this.#title, ring, this.#body, this.gauge, this.#arm, broken];
    const { group } = run.state.agents[k];
    if (group !== null && radius >= BADGE_FROM_RADIUS) {
      this.parts.push(badge("group", String(group), -0.75 * radius, size));
    }
  }

  /** Returns its condition, as flags. */
  draw() {
    const { run } = this;
    const agent = run.state.agents[this.k];
    const knows = agent.up && agent.preferred_arm !== null;
    const best = knows && agent.best_arms.includes(agent.preferred_arm);
    const other = knows && !best;
    const down = !agent.up && run.state.status !== "starting";
    const { behind, broken, group } = agent;
    const restarted = run.hasJustRestarted(agent);
    const believed = run.believed[this.k] ?? null;

    const half = this.radius * (other ? 0.92 : 1);
    const rx = other ? half / 4 : half;
    set(this.#body, { x: -half, y: -half, width: 2 * half, height: 2 * half, rx });
    const code = knows ? run.codes.get(agent.preferred_arm) : "";
    write(this.#arm, down ? "✕" : code);
    set(this.gauge, { "stroke-dasharray": `${(believed ?? 0).toFixed(2)} 1` });

    const whichBest = run.setup.judged_by_own_arms ? ", its best" : ", the best";
    const words = [
      agentName(agent.name),
      group !== null && `group ${group}`,
      knows && `prefers ${run.armName(agent.preferred_arm)}${best ? whichBest : ""}`,
      believed !== null && `believed ${wholePercent(believed)}`,
      broken && "broken",
      (down && "down") || (restarted && "just restarted") || (behind && "behind"),
    ];
    write(this.#title, words.filter(Boolean).join(", "));
    return { best, other, down, behind, restarted, broken };
  }
}

/** At an upper corner: the right one if `x` is positive. */
function badge(kind, text, x, size) {
  const textSize = (size * 1.5) / Math.sqrt(text.length);
  return svg(
    "g",
    { class: `badge ${kind}`, transform: `translate(${x} ${-Math.abs(x)})` },
    svg("circle", { r: size }),
    svg("text", { transform: `scale(${textSize / 11})` }, text),
  );
}
