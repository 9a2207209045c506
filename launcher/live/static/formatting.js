// Numbers, names and faults, as the page words them.

export const whole = (number) => Math.round(number).toLocaleString("en");

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export function formatNumber(number, digits = 3) {
  const size = Math.abs(number);
  if (size && (size < 1e-4 || size >= 1e12)) return number.toExponential(1);
  if (size >= 10 ** digits) return whole(number);
  return number.toLocaleString("en", { maximumSignificantDigits: digits });
}

export function shortened(text, most) {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

/** A bare number could be taken for an arm. */
export const agentName = (name) => (/^\d+$/.test(name) ? `agent ${name}` : name);

/** An edge by its one or two directions. */
export const edgeName = ([there, back]) => `${there.from} ${back ? "–" : "→"} ${there.to}`;

/** What stands for each arm inside a node: its name if all are short, and else a letter. */
export function armCodes(arms) {
  const short = arms.every((arm, k) => arm.length <= 2 || arm === String(k));
  const code = (k) => (arms.length <= 26 ? String.fromCharCode(65 + k) : String(k));
  return new Map(arms.map((arm, k) => [arm, short ? arm : code(k)]));
}

export const percent = (share) => Number((100 * share).toPrecision(3));

export const wholePercent = (share) => `${Math.round(100 * share)}%`;

function directionFaults({ delay, latency, loss }) {
  const parts = [];
  if (delay !== 0) parts.push(delay === 1 ? "1 round" : `${delay} rounds`);
  if (Number.parseFloat(latency) > 0) parts.push(latency);
  const late = parts.length ? [`${parts.join(" + ")} late`] : [];
  return [...late, ...(loss > 0 ? [`${percent(loss)}% lost`] : [])].join(", ");
}

/** What is wrong with an edge, but for a cut of all its directions. It is empty for a perfect one. */
export function edgeFaults([there, back = there]) {
  if (there.cut !== back.cut) return "cut one way";
  const [one, other] = [directionFaults(there), directionFaults(back)];
  if (one === other) return one;
  return one && other ? `${one} / ${other}` : `${one || other} one way`;
}
