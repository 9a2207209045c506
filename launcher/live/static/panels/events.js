// The list of events, newest first. Their symbols are those on the charts.

import { byId, html } from "../dom.js";
import { whole } from "../formatting.js";

export const SYMBOLS = { change: "◆", crash: "✕", return: "▲", back: "↺", arms: "★" };

export function drawEvents({ events }) {
  const list = byId("events");
  const newest = list.firstElementChild?.value ?? 0;
  for (const { number, kind, round, text } of events.filter((event) => event.number > newest)) {
    list.prepend(
      html(
        "li",
        { value: number },
        html("span", { class: kind, "aria-hidden": true }, SYMBOLS[kind]),
        html("span", { class: "when" }, `round ${whole(round)}`),
        html("bdi", {}, undated(text)),
      ),
    );
  }
  while (list.childElementCount > events.length) list.lastElementChild.remove();
}

/** The list has a column for the round. */
const undated = (text) => text.replace(/^At round \d+, (.)/, (_, first) => first.toUpperCase());
