// Lines of latitude and longitude, behind a graph whose nodes have positions.

import { svg } from "../dom.js";
import { formatNumber } from "../formatting.js";
import { ticks } from "../panels/axes.js";

export function mapGrid(xPerDegree, { x, y, width, height }) {
  const lines = svg("g", { "aria-hidden": true });
  if (xPerDegree === null) return lines;
  const across = (east) => x(east * xPerDegree);
  const inverse = (scale, pixel) => (pixel - scale(0)) / (scale(1) - scale(0));
  for (const east of ticks(inverse(across, 40), inverse(across, width - 60), width / 110)) {
    const at = across(east);
    const label = degrees(east - 360 * Math.round(east / 360), "E", "W");
    lines.append(
      svg("line", { class: "grid", x1: at, x2: at, y1: 6, y2: height - 22 }),
      svg("text", { class: "degrees", x: at, y: height - 14 }, label),
    );
  }
  for (const north of ticks(inverse(y, height - 30), inverse(y, 20), height / 90)) {
    if (Math.abs(north) > 90) continue;
    const at = y(north);
    lines.append(
      svg("line", { class: "grid", x1: 14, x2: width - 14, y1: at, y2: at }),
      svg("text", { class: "degrees start", x: 14, y: at - 8 }, degrees(north, "N", "S")),
    );
  }
  return lines;
}

function degrees(value, above, below) {
  const side = value > 0 ? above : below;
  return value === 0 ? "0°" : `${formatNumber(Math.abs(value), 8)}°${side}`;
}
