// Connects the parts of the page: what is picked, the zoom, and when to draw.

import { byId } from "./dom.js";
import { Graph } from "./graph/graph.js";
import { place } from "./graph/layout.js";
import { Traffic } from "./graph/traffic.js";
import { Controls } from "./panels/controls.js";
import { drawCurves } from "./panels/curves.js";
import { drawEstimates } from "./panels/estimates.js";
import { drawEvents } from "./panels/events.js";
import { drawHeadings, drawIntroduction } from "./panels/headings.js";
import { drawTrust } from "./panels/trust.js";

const MOST_ZOOM = 8;
/** A graph of fewer agents fits any screen. */
const ZOOM_FROM_AGENTS = 17;

export class View {
  #zoom = 1;
  /** The agent whose estimates and trust are shown. */
  #chosen = 0;
  #asked = false;
  /** Where the keyboard was in the drawing, for Escape. */
  #cameFrom = null;

  constructor(run) {
    this.run = run;
    drawIntroduction(run);
    const onPick = (part, byKey) => this.#pick(part, byKey);
    this.graph = new Graph(run, onPick);
    this.controls = new Controls(run, onPick);
    this.traffic = new Traffic(run);
    byId("zoom").hidden = run.setup.agents.length < ZOOM_FROM_AGENTS;
    byId("zoom-in").addEventListener("click", () => this.#zoomTo(this.#zoom * 2));
    byId("zoom-out").addEventListener("click", () => this.#zoomTo(this.#zoom / 2));
    byId("recent").addEventListener("change", () => this.refresh());
    addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      if (this.#cameFrom) this.graph.focus(this.#cameFrom);
      this.#pick(null, false);
    });
    this.#build();
    new ResizeObserver(() => this.#build()).observe(byId("view"));
  }

  /** However many states come, the page is drawn once a frame at most. */
  refresh() {
    if (this.#asked) return;
    this.#asked = true;
    requestAnimationFrame(() => {
      this.#asked = false;
      this.#draw();
    });
  }

  #draw() {
    const { run } = this;
    // The charts measure themselves, which is cheap only before the graph has been touched.
    drawTrust(run, this.#chosen);
    drawCurves(run);
    drawEstimates(run, this.#chosen);
    drawHeadings(run);
    drawEvents(run);
    this.controls.draw();
    this.graph.draw(this.controls.picked);
    this.traffic.draw();
  }

  #build() {
    const view = byId("view");
    const [width, height] = [view.clientWidth * this.#zoom, view.clientHeight * this.#zoom];
    Object.assign(byId("drawing").style, { width: `${width}px`, height: `${height}px` });
    const layout = place(this.run.setup, width, height);
    this.graph.build(layout);
    this.graph.draw(this.controls.picked);
    this.traffic.build(layout);
    this.refresh();
  }

  #pick(part, byKey) {
    if (part?.kind === "agent") this.#chosen = part.index;
    this.#cameFrom = byKey ? part : null;
    this.controls.pick(part);
    this.#draw();
    if (this.#zoom > 1 && part && part.kind !== "oracle") this.graph.reveal(part);
    if (byKey) this.controls.focus();
  }

  #zoomTo(zoom) {
    const pane = byId("window");
    const before = this.#zoom;
    this.#zoom = Math.max(1, Math.min(MOST_ZOOM, zoom));
    const keepMiddle = (offset, size) => ((offset + size / 2) * this.#zoom) / before - size / 2;
    const left = keepMiddle(pane.scrollLeft, pane.clientWidth);
    const top = keepMiddle(pane.scrollTop, pane.clientHeight);
    pane.classList.toggle("zoomed", this.#zoom > 1);
    this.#build();
    pane.scrollTo(left, top);
  }
}
