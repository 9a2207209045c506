// Dots that travel along each direction that is delivering messages. They stand for the flow, and
// not for single messages: they are slower on a slow link, and some end halfway on a lossy one.

import { byId } from "../dom.js";

const TRIP_MS = 1500;
/** In a larger graph, only a sample of the directions has dots. */
const MOST_DIRECTIONS = 1500;
const MOST_PIXELS = 4e6;
const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

export class Traffic {
  #canvas = byId("traffic");
  #context = this.#canvas.getContext("2d");
  #flows = [];
  #moving = false;

  constructor(run) {
    this.run = run;
    const every = Math.ceil((2 * run.edges.length) / MOST_DIRECTIONS);
    for (const { ends, links } of run.edges.filter((_, k) => k % every === 0)) {
      this.#flows.push(...links.map((link, k) => ({ link, from: ends[k], to: ends[1 - k] })));
    }
  }

  build(layout) {
    const { width, height } = layout;
    const scale = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / (width * height)));
    this.layout = layout;
    this.#canvas.width = width * scale;
    this.#canvas.height = height * scale;
    this.#context.scale(scale, scale);
    this.#context.fillStyle = "#3c4656";
  }

  draw() {
    const { state, setup } = this.run;
    // The agents of a large swarm report less often.
    const timeout = Math.max(1.2, 2 * setup.tick_s, setup.agents.length / 150);
    for (const flow of this.#flows) {
      const link = state.links[flow.link];
      if (link.delivered > flow.delivered) flow.heardAt = state.elapsed_s;
      flow.delivered = link.delivered;
      flow.on = !link.cut && state.elapsed_s - flow.heardAt < timeout;
      flow.loss = link.loss;
      flow.slowness = Math.min(6, Math.ceil(1 + Math.log1p(this.run.lateness(link))));
    }
    if (!this.#moving) this.#paint(performance.now());
  }

  #paint(now) {
    const context = this.#context;
    context.clearRect(0, 0, this.layout.width, this.layout.height);
    this.#moving = this.run.running && !reducedMotion.matches;
    if (!this.run.running) return;
    const time = this.#moving ? now / TRIP_MS : 0;
    for (const flow of this.#flows) {
      if (flow.on) this.#dots(flow, time + pseudoRandom(flow.link));
    }
    if (this.#moving) requestAnimationFrame((later) => this.#paint(later));
  }

  /** A dot sets out at each whole `time`. */
  #dots({ link, from, to, loss, slowness }, time) {
    const { points, radius } = this.layout;
    const [[ax, ay], [bx, by]] = [points[from], points[to]];
    const size = Math.max(1.2, Math.min(4.5, radius / 5.5));
    for (let dot = Math.floor(time); time - dot < slowness; dot--) {
      const way = (time - dot) / slowness;
      const left = pseudoRandom(dot + 977 * link) < loss ? Math.min(1, (0.55 - way) * 8) : 1;
      if (left <= 0) continue;
      this.#context.beginPath();
      this.#context.arc(ax + way * (bx - ax), ay + way * (by - ay), size * left, 0, 2 * Math.PI);
      this.#context.fill();
    }
  }
}

/** Spreads whole numbers evenly over 0…1, by the golden ratio. */
const pseudoRandom = (number) => Math.abs(number * 0.618033989) % 1;
