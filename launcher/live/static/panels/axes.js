// What the charts share: round numbers for an axis, and the vertical axis with its grid.

import { svg } from "../dom.js";
import { formatNumber } from "../formatting.js";

/** At most about `count` round numbers from `least` to `most`. */
export function ticks(least, most, count, smallest = 0) {
  const rough = Math.max(smallest, (most - least) / Math.max(1, count));
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((digit) => digit * power).find((size) => size >= rough);
  if (!(step > 0 && Number.isFinite(step))) return [];
  const first = Math.ceil(least / step);
  return Array.from(
    { length: Math.floor(most / step) - first + 1 },
    (_, k) => (first + k) * step + 0,
  );
}

/** Empties a chart and draws its vertical axis. Returns the room inside, and the scale `y`. */
export function drawAxes(chart, least, most, below) {
  const { width, height } = chart.getBoundingClientRect();
  const [top, bottom] = [16, height - below];
  const values = ticks(least, most, Math.max(3, (bottom - top) / 20));
  const labels = values.map((value) => formatNumber(value, 10));
  const left = 10 + 7 * Math.max(3, ...labels.map((label) => label.length));
  const right = width - 6;
  const y = (value) => bottom - ((value - least) / (most - least)) * (bottom - top);
  chart.replaceChildren(
    ...values.flatMap((value, k) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { class: "end", x: left - 6, y: y(value) }, labels[k]),
    ]),
  );
  return { left, right, top, bottom, y };
}
