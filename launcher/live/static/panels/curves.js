// Regret and disagreement by round, with a mark for each event.

import { byId, svg, write } from "../dom.js";
import { formatNumber, whole } from "../formatting.js";
import { drawAxes, ticks } from "./axes.js";
import { SYMBOLS } from "./events.js";

const RECENT_POINTS = 300;
/** Curves are averaged over stretches of rounds, of which a chart has about this many. */
const STRETCHES = 150;

export function drawCurves(run) {
  const points = byId("recent").checked ? run.points.slice(-RECENT_POINTS) : run.points;
  const [first, last] = [points[0][0], points.at(-1)[0]];
  const span = [first, Math.max(last, first + 1)];
  // A power of two, so that the stretches stay put from one drawing to the next.
  const stretch = 2 ** Math.max(0, Math.round(Math.log2((last - first) / STRETCHES)));
  const known = points.filter((point) => point[1] !== null);
  const ends = known.filter(
    ([t], k) => k === 0 || Math.floor(t / stretch) > Math.floor(known[k - 1][0] / stretch),
  );
  // The total can fall when a broken agent leaves the mean, which is no rate.
  const rates = ends
    .slice(1)
    .map(([t, regret], k) => [t, (regret - ends[k][1]) / (t - ends[k][0])])
    .filter(([, rate]) => rate >= 0);
  if (rates.length) rates.unshift([ends[0][0], rates[0][1]]);
  plot(byId("regret"), rates, span, run.events);
  if (!run.hasTrust) plot(byId("disagreement"), spreads(points, stretch), span, run.events);
  const total = formatNumber(run.state.regret_mean ?? 0);
  const best = run.setup.judged_by_own_arms ? "one’s best" : "the best";
  write(byId("regret-about"), `Lost by not pulling ${best} arm. Total: ${total}`);
}

/** The mean disagreement in each stretch, at the last round of it that has a point. */
function spreads(points, stretch) {
  const sums = new Map();
  for (const [t, , value] of points.filter((point) => point[2] !== null)) {
    const [, sum, count] = sums.get(Math.floor(t / stretch)) ?? [t, 0, 0];
    sums.set(Math.floor(t / stretch), [t, sum + value, count + 1]);
  }
  return [...sums.values()].map(([t, sum, count]) => [t, sum / count]);
}

function plot(chart, curve, [first, last], events) {
  const most = Math.max(0, ...curve.map((point) => point[1])) || 1;
  const { left, right, top, bottom, y } = drawAxes(chart, 0, 1.05 * most, 18);
  const x = (t) => left + ((t - first) / (last - first)) * (right - left);
  for (const t of ticks(first, last, (right - left) / 60, 1)) {
    if (x(t) < right - 14) chart.append(svg("text", { x: x(t), y: bottom + 11 }, whole(t)));
  }
  if (curve.length) {
    const line = curve.map(([t, value]) => `${x(t).toFixed(1)} ${y(value).toFixed(1)}`).join("L");
    const area = `M${x(curve[0][0])} ${bottom}L${line}V${bottom}Z`;
    chart.append(
      svg("path", { class: "area", d: area }),
      svg("path", { class: "curve", d: `M${line}` }),
    );
  }
  for (const event of events.filter(({ round }) => round >= first)) {
    const at = x(Math.min(event.round, last));
    chart.append(
      svg(
        "g",
        { class: event.kind },
        svg("title", {}, `Round ${whole(event.round)}: ${event.text}`),
        svg("line", { class: "mark", x1: at, x2: at, y1: top - 2, y2: bottom }),
        svg("text", { class: "sign", x: at, y: top - 8 }, SYMBOLS[event.kind]),
      ),
    );
  }
}
