// One agent's estimate of each arm, against its true means.

import { byId, set, svg, write } from "../dom.js";
import { agentName, formatNumber, shortened, whole } from "../formatting.js";
import { drawAxes } from "./axes.js";

const MOST_ARMS = 12;

export function drawEstimates(run, chosen) {
  const { setup, state } = run;
  const agent = state.agents[chosen];
  const arms = shownArms(run, agent);
  write(byId("chosen"), shortened(agentName(agent.name), 24));
  const more = arms.length < setup.arms.length;
  write(byId("more-arms"), more ? `(top ${arms.length} of ${whole(setup.arms.length)})` : "");

  const chart = byId("estimates");
  const values = arms.flatMap((arm) => [arm.mean, arm.estimate ?? arm.mean]);
  const { left, right, top, bottom, y } = drawAxes(chart, ...range(run.meansOf(agent), values), 18);
  const column = (right - left) / arms.length;
  const half = Math.min(16, column / 2 - 3);
  arms.forEach(({ name, mean, estimate }, k) => {
    const x = left + (k + 0.5) * column;
    const group = svg("g", {}, svg("title", {}, describe(run, { name, mean, estimate })));
    const preferred = name === agent.preferred_arm;
    if (preferred) {
      const box = { x: x - column / 2, y: 2, width: column, height: bottom + 16, rx: 5 };
      chart.prepend(svg("rect", { class: "preferred", ...box }));
    }
    if (agent.best_arms.includes(name)) {
      group.append(svg("text", { class: "strong", x, y: top - 7 }, "best"));
    }
    group.append(
      svg("line", { class: "truth", x1: x - half, x2: x + half, y1: y(mean), y2: y(mean) }),
    );
    if (estimate !== null) {
      group.append(
        svg("line", { class: "error", x1: x, x2: x, y1: y(mean), y2: y(estimate) }),
        svg("circle", { class: "estimate", cx: x, cy: y(estimate), r: 5 }),
      );
    }
    const label = axisLabel(run.codes.get(name), name, Math.floor(column / 6.5));
    group.append(svg("text", { class: preferred ? "strong" : "", x, y: bottom + 10 }, label));
    chart.append(group);
  });
  set(chart, { "aria-label": arms.map((arm) => describe(run, arm)).join(". ") });
}

/** Of many arms, the preferred one and the best ones. */
function shownArms(run, agent) {
  const [{ setup }, means] = [run, run.meansOf(agent)];
  const sign = setup.minimize ? 1 : -1;
  const rank = (k) => (setup.arms[k] === agent.preferred_arm ? -1e300 : sign * means[k]);
  return [...setup.arms.keys()]
    .sort((a, b) => rank(a) - rank(b))
    .slice(0, MOST_ARMS)
    .sort((a, b) => a - b)
    .map((k) => ({
      name: setup.arms[k],
      mean: means[k],
      estimate: agent.estimates[k] ?? null,
    }));
}

/** It grows in steps, so that the axis does not jitter with the estimates. */
function range(means, values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const step = (Math.max(...means) - Math.min(...means) || Math.abs(means[0]) || 1) / 4;
  const below = Math.ceil((means[0] - least) / step + 0.3);
  const above = Math.ceil((most - means[0]) / step + 0.3);
  return [means[0] - below * step, means[0] + above * step];
}

function axisLabel(code, name, room) {
  if (code === name) return room >= name.length + 5 ? `arm ${name}` : name;
  return room >= 6 ? shortened(`${code} ${name}`, room) : code;
}

function describe(run, { name, mean, estimate }) {
  const belief = estimate === null ? "no estimate yet" : `estimate ${formatNumber(estimate, 4)}`;
  return `${run.armName(name)}: ${belief}, true mean ${formatNumber(mean, 4)}`;
}
