// Under the rule `trust`: how far one agent believes each of the others.

import { byId, classes, html, set, write } from "../dom.js";
import { agentName, shortened, wholePercent } from "../formatting.js";

export function drawTrust(run, chosen) {
  // Agents that weigh each other are not meant to agree, so this panel takes that one's place.
  byId("trust-panel").hidden = !run.hasTrust;
  byId("disagreement-panel").hidden = run.hasTrust;
  if (!run.hasTrust) return;
  const { agents } = run.state;
  const { name, trust } = agents[chosen];
  write(byId("believer"), shortened(agentName(name), 24));
  const believed = run.believed[chosen];
  const back = believed === null ? "" : ` The others believe it ${wholePercent(believed)}.`;
  write(byId("trust-about"), `How far it believes each one, as a share of their pulls.${back}`);

  const list = byId("trust");
  if (!list.childElementCount) list.append(...agents.map(makeRow));
  agents.forEach((other, k) => {
    const row = list.children[k];
    const share = trust && Object.hasOwn(trust, other.name) ? trust[other.name] : null;
    row.hidden = k === chosen;
    set(row, { class: classes({ broken: other.broken }) });
    row.style.setProperty("--share", share ?? 0);
    write(row.lastElementChild, share === null ? "–" : wholePercent(share));
  });
}

function makeRow({ name }) {
  const label = html("bdi", { title: name }, agentName(name));
  return html("li", {}, label, html("span", { class: "bar" }), html("span"));
}
