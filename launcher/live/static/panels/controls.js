// The controls. Each sends one order, and the picture changes when the swarm has.

import { ApiError, ProxyError, post } from "../api.js";
import { byId, html, set, write } from "../dom.js";
import { agentName, edgeName, percent, whole } from "../formatting.js";

const RESTORED_LINK = { cut: false, restore: true };
const REAL_TIME_ONLY = "cut heal cut-off reconnect break delay loss set heal-all".split(" ");
const CONFIRM_MS = 4000;

export class Controls {
  /** {kind: "agent", "edge" or "oracle", index}, or null. */
  picked = null;
  /** What the fields held when they were filled, so that only what is edited is sent. */
  #filled = {};

  constructor(run, onPick) {
    this.run = run;
    this.#list();
    byId("pick").addEventListener("change", ({ target }) => {
      const [kind, index] = target.value.split(" ");
      onPick(kind ? { kind, index: Number(index) } : null, false);
    });
    const clicks = {
      cut: () => this.#order("links", { ...this.#target(), cut: true }),
      heal: () => this.#order("links", { ...this.#target(), ...RESTORED_LINK }),
      "cut-off": () => this.#order("links", { ...this.#target(), cut: true }),
      reconnect: () => this.#order("links", { ...this.#target(), ...RESTORED_LINK }),
      kill: () => this.#order("kill", this.#target()),
      break: () => this.#breakOrRestore(),
      "heal-all": () => this.#order("links", RESTORED_LINK),
      stop: () => this.#stop(),
    };
    for (const [id, act] of Object.entries(clicks)) byId(id).addEventListener("click", act);
    byId("controls").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#setFaults();
    });
  }

  pick(part) {
    this.picked = part;
    byId("pick").value = part ? `${part.kind} ${part.index}` : "";
    byId("controls").classList.toggle("picked", part !== null);
    byId("for-link").hidden = part?.kind !== "edge";
    byId("for-node").hidden = !part || part.kind === "edge";
    for (const id of ["cut-off", "reconnect", "break"]) byId(id).hidden = part?.kind !== "agent";
    this.#filled = {};
    this.#showAnswer("");
  }

  focus() {
    byId("controls").querySelector("span:not([hidden]) > button:enabled:not([hidden])")?.focus();
  }

  draw() {
    const { run, picked } = this;
    const realTime = run.setup.tick_s !== null;
    for (const id of REAL_TIME_ONLY) byId(id).disabled = !(run.running && realTime);
    byId("kill").disabled = !run.running;
    byId("stop").disabled = run.over || !run.connected;
    write(byId("advice"), this.#advice(realTime));
    byId("lock-step").hidden = realTime || run.over;
    byId("hint").hidden = picked !== null && byId("lock-step").hidden;
    if (picked?.kind === "agent") {
      write(byId("break"), run.state.agents[picked.index].broken ? "Restore" : "Break");
    }
    if (picked?.kind === "edge") this.#fill(run.directions(run.edges[picked.index]));
  }

  #advice(realTime) {
    if (this.picked) return "";
    if (this.run.over) return "Click an agent to see its estimates at the end.";
    if (!realTime) return "Try it: click an agent to kill it.";
    return "Try it: click a link to cut it, or an agent to kill it or break its rewards.";
  }

  #list() {
    const { state, edges } = this.run;
    const group = (label, kind, names) => {
      const options = html("optgroup", { label });
      for (const [k, name] of names.entries())
        options.append(html("option", { value: `${kind} ${k}` }, name));
      return options;
    };
    const ends = edges.map((edge) => edgeName(this.run.directions(edge)));
    byId("pick").replaceChildren(
      html("option", { value: "" }, "Choose…"),
      group(
        "Agents",
        "agent",
        state.agents.map(({ name }) => agentName(name)),
      ),
      group("Links", "edge", ends),
      group(
        "Rewards come from",
        "oracle",
        state.oracles.map(({ name }) => name),
      ),
    );
  }

  /** The picked part, as an order names it. */
  #target() {
    const { state, edges } = this.run;
    const { kind, index } = this.picked;
    if (kind === "edge") return { between: edges[index].ends.map((k) => state.agents[k].name) };
    return { node: (kind === "agent" ? state.agents : state.oracles)[index].name };
  }

  /** A field follows the link until the viewer types in it. It is empty if the directions differ. */
  #fill(links) {
    const fields = { delay: (link) => link.delay, loss: (link) => percent(link.loss) };
    for (const [id, read] of Object.entries(fields)) {
      const [there, back = there] = links.map((link) => String(read(link)));
      const now = there === back ? there : "";
      const edited = id in this.#filled && byId(id).value !== this.#filled[id];
      if (!edited && byId(id).value !== now) byId(id).value = now;
      this.#filled[id] = now;
    }
  }

  #setFaults() {
    const order = {};
    const [delay, loss] = ["delay", "loss"].map((id) => {
      const text = byId(id).value.trim();
      return text === this.#filled[id] ? "" : text;
    });
    if (delay) order.delay = /^\d+$/.test(delay) ? Number(delay) : delay;
    if (loss) order.loss = Number(loss.replace("%", "").replace(",", ".")) / 100;
    if (loss && !(order.loss >= 0 && order.loss <= 1)) {
      this.#showAnswer("Write the loss as a number from 0 to 100.", true);
    } else if (delay || loss) {
      this.#order("links", { ...this.#target(), ...order });
    } else {
      this.#showAnswer("Type a new delay or loss first.");
    }
  }

  /** With no scale and no offset, the launcher takes those of the experiment. */
  #breakOrRestore() {
    const { broken } = this.run.state.agents[this.picked.index];
    this.#order("break", { ...this.#target(), ...(broken && { restore: true }) });
  }

  /** It takes two clicks, so that one by mistake does not end the run. */
  #stop() {
    const button = byId("stop");
    const ask = (asking) => {
      button.classList.toggle("danger", asking);
      write(button, asking ? "Really stop?" : "Stop the run");
    };
    if (button.classList.contains("danger")) {
      ask(false);
      this.#order("stop", {});
    } else {
      ask(true);
      setTimeout(() => ask(false), CONFIRM_MS);
    }
  }

  async #order(route, body) {
    this.#showAnswer("Sending…");
    try {
      const { round } = await post(route, body);
      this.#filled = {};
      this.#showAnswer(`Done in round ${whole(round)}.`);
    } catch (error) {
      this.#showAnswer(whyNotDone(error), true);
    }
  }

  #showAnswer(text, refused = false) {
    write(byId("answer"), text);
    set(byId("answer"), { class: refused ? "refused" : "" });
  }
}

function whyNotDone(error) {
  if (error instanceof ApiError) return `Refused: ${error.message}`;
  return error instanceof ProxyError ? error.message : "The launcher did not answer.";
}
