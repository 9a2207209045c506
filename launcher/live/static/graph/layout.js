// Fits the launcher's layout to a drawing of so many pixels.

const LARGEST_RADIUS = 34;
/** A layout may be pulled this much out of shape to fill the drawing. */
const MOST_STRETCH = 1.35;

/** Each node's pixel `points`, their `radius`, their usual `spacing`, and the scales `x` and `y`. */
export function place(setup, width, height) {
  let raw = setup.agents.map(({ x, y }) => [x, y]);
  const span = (axis) => extent(raw.map((point) => point[axis]));
  if (setup.x_per_degree === null && height > 1.1 * width && span(0).size > span(1).size) {
    raw = raw.map(([x, y]) => [y, -x]);
  }
  const [across, up] = [span(0), span(1)];
  // Few nodes are large, and have names around them.
  const margin = Math.min(width / 8, 8 + (0.4 * height) / Math.sqrt(raw.length));
  const fits = [(width - 2 * margin) / across.size, (height - 1.7 * margin) / up.size];
  const stretch = raw.length > 6 ? MOST_STRETCH : 1;
  const limit = Number.isFinite(Math.min(...fits)) ? Math.min(...fits) * stretch : 0;
  const x = (value) => width / 2 + (value - across.middle) * Math.min(fits[0], limit);
  const y = (value) => height / 2 - (value - up.middle) * Math.min(fits[1], limit);
  const points = raw.map((point) => [x(point[0]), y(point[1])]);
  const spacing = usualSpacing(points);
  const fitting = Math.min(0.42 * spacing, 3.5 + spacing / 6);
  const radius = Math.max(2.5, Math.min(LARGEST_RADIUS, width / 17, fitting));
  return { points, radius, spacing, x, y, width, height };
}

function extent(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return { size: most - least, middle: (least + most) / 2 };
}

/** The distance to the nearest node, for one of the more crowded nodes. */
function usualSpacing(points) {
  const nearest = points.map(([x, y], k) =>
    points.reduce((d, p, j) => (j === k ? d : Math.min(d, Math.hypot(p[0] - x, p[1] - y))), 1e4),
  );
  return nearest.sort((a, b) => a - b)[Math.floor(points.length / 4)];
}

export function nearestEdge({ points }, edges, x, y) {
  const distances = edges.map(({ ends }) => {
    const [[ax, ay], [bx, by]] = ends.map((end) => points[end]);
    const [dx, dy] = [bx - ax, by - ay];
    const way = Math.max(
      0,
      Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy) || 0),
    );
    return Math.hypot(ax + way * dx - x, ay + way * dy - y);
  });
  return distances.reduce((best, distance, k) => (distance < distances[best] ? k : best), 0);
}

/** The middle of a level label next to an edge, on the side that faces the drawing's middle. */
export function innerSide({ points, radius, width, height }, ends, wide, high) {
  const [[ax, ay], [bx, by]] = ends.map((end) => points[end]);
  const [x, y, length] = [(ax + bx) / 2, (ay + by) / 2, Math.hypot(bx - ax, by - ay) || 1];
  const [nx, ny] = [(ay - by) / length, (bx - ax) / length];
  const side = nx * (width / 2 - x) + ny * (height / 2 - y) < 0 ? -1 : 1;
  const reach = side * (0.8 * radius + (Math.abs(nx) * wide + Math.abs(ny) * high) / 2);
  return [x + nx * reach, y + ny * reach];
}

/** Where a label `wide` by `high` goes, and whether it is `clear` of nodes and of the `others`. */
export function labelBeside(layout, k, neighbours, wide, high, others) {
  const [x, y] = layout.points[k];
  const angles = neighbours.map((j) =>
    Math.atan2(layout.points[j][1] - y, layout.points[j][0] - x),
  );
  const turn = (a, b) => Math.acos(Math.cos(a - b));
  const outward = Math.atan2(y - layout.height / 2, x - layout.width / 2);
  // Of the sides and corners that keep off the node's edges, the outermost wins.
  const choices = [2, -2, 0, 4, 1, 3, -1, -3].map((eighths) => {
    const angle = (eighths * Math.PI) / 4;
    const [cos, sin, reach] = [Math.cos(angle), Math.sin(angle), 1.2 * layout.radius + 4];
    const at = [x + cos * reach + (Math.round(cos) * wide) / 2, y + sin * (reach + high / 2)];
    const inside =
      Math.abs(at[0] - layout.width / 2) < (layout.width - wide) / 2 &&
      Math.abs(at[1] - layout.height / 2) < (layout.height - high) / 2;
    const covers = layout.points.some(
      (p, j) =>
        j !== k &&
        Math.abs(p[0] - at[0]) < wide / 2 + layout.radius &&
        Math.abs(p[1] - at[1]) < high + layout.radius,
    );
    const clashes = others.some(
      ({ x, y, width }) => Math.abs(x - at[0]) < (wide + width) / 2 && Math.abs(y - at[1]) < high,
    );
    const room = Math.min(1.1, ...angles.map((other) => turn(angle, other)));
    const penalty = 0.02 * turn(angle, outward) + 0.02 * Math.abs(eighths % 2);
    const score = room - penalty - 2 * covers - 3 * clashes - 4 * !inside;
    return { x: at[0], y: at[1], width: wide, score, clear: inside && !covers && !clashes };
  });
  return choices.reduce((best, choice) => (choice.score > best.score ? choice : best));
}
