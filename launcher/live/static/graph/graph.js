// The agents and their links. Elements are made once for each size, and then only restyled.

import { byId, classes, set, svg, write } from "../dom.js";
import { agentName, edgeFaults, edgeName, shortened } from "../formatting.js";
import { AgentShape, BADGE_FROM_RADIUS } from "./agent-shape.js";
import { innerSide, labelBeside, nearestEdge } from "./layout.js";
import { mapGrid } from "./map-grid.js";

/** With more parts than this, Tab skips the drawing, and the list below it is the way in. */
const MOST_TAB_STOPS = 60;
const MOST_FAULT_LABELS = 12;
/** Where nodes are closer than this many labels' widths, only what is picked or down has one. */
const ROOM_FOR_LABELS = 0.95;
const ALWAYS_LABELLED = 16;

export class Graph {
  #root = byId("graph");
  #nodes = [];
  #edges = [];

  /** `onPick` gets {kind, index} or null, and whether a key made the choice. */
  constructor(run, onPick) {
    this.run = run;
    this.neighbours = run.setup.agents.map(() => []);
    for (const { ends } of run.edges) {
      this.neighbours[ends[0]].push(ends[1]);
      this.neighbours[ends[1]].push(ends[0]);
    }
    this.#root.addEventListener("click", (event) => onPick(this.#partAt(event), false));
    this.#root.addEventListener("pointermove", (event) => {
      const part = this.#partAt(event);
      this.#root.querySelector("[data-near]")?.removeAttribute("data-near");
      if (part?.kind === "edge") set(this.#edges[part.index].group, { "data-near": "" });
    });
    this.#root.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      onPick(this.#partAt(event), true);
    });
  }

  build(layout) {
    const { run } = this;
    const { radius } = layout;
    this.layout = layout;
    const focused = this.#root.contains(document.activeElement) && document.activeElement.dataset;
    this.textSize = Math.max(11, Math.min(16, 0.62 * radius));
    const longestCode = Math.max(...[...run.codes.values()].map((code) => code.length));
    const sizes = {
      "--text": this.textSize,
      "--arm": radius < 6 ? 0 : radius * Math.min(1.15, 2.1 / longestCode),
      "--wide": Math.max(1, Math.min(2.5, radius / 9)),
    };
    for (const [name, size] of Object.entries(sizes))
      this.#root.style.setProperty(name, `${size}px`);
    this.#edges = run.edges.map((edge, k) => this.#makeEdge(edge, k));
    this.#nodes = layout.points.map((point, k) => this.#makeNode(point, k));
    this.#placeNames();
    const parts = [...this.#edges, ...this.#nodes];
    const layers = ["group", "label"].map((key) => {
      const layer = svg("g", key === "label" ? { "aria-hidden": true } : {});
      for (const part of parts) layer.append(part[key]);
      return layer;
    });
    this.#root.replaceChildren(mapGrid(run.setup.x_per_degree, layout), ...layers);
    if (focused?.kind) this.focus(focused);
  }

  /** `picked` is what the controls act on. */
  draw(picked) {
    const isPicked = (kind, k) => picked?.kind === kind && picked.index === k;
    for (const node of this.#nodes) this.#drawNode(node, isPicked("agent", node.k));
    const { agents } = this.run.state;
    byId("broken-key").hidden = !agents.some((agent) => agent.broken);
    byId("group-key").hidden = agents[0].group === null || this.layout.radius < BADGE_FROM_RADIUS;
    byId("believed-key").hidden = !this.run.hasTrust;
    byId("one-way-key").hidden = this.run.edges.every((edge) => edge.links.length === 2);
    const faults = this.run.edges.map((edge) => edgeFaults(this.run.directions(edge)));
    const usual = commonest(faults);
    const few = faults.filter((text) => text && text !== usual).length <= MOST_FAULT_LABELS;
    faults.forEach((text, k) => {
      this.#drawEdge(k, text, isPicked("edge", k), few && text !== usual);
    });
    byId("usual").hidden = !usual;
    write(
      byId("usual"),
      `${faults.every((text) => text === usual) ? "All" : "Most"} links: ${usual}`,
    );
  }

  focus(part) {
    this.#element(part).focus();
  }

  /** Scrolls a zoomed graph to the part, if it is out of sight. */
  reveal(part) {
    this.#element(part).scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  #element({ kind, index }) {
    return (kind === "edge" ? this.#edges : this.#nodes)[index].group;
  }

  /** Names are placed once for each size, so that they do not jump about. */
  #placeNames() {
    const { layout, textSize } = this;
    const widths = this.#nodes.map(({ name }) => 0.6 * textSize * name.length);
    const usual = [...widths].sort((a, b) => a - b)[Math.floor(widths.length / 2)];
    const few = widths.length <= ALWAYS_LABELLED;
    if (!few && layout.spacing < ROOM_FOR_LABELS * Math.max(usual, 3 * textSize)) return;
    const boxes = [];
    for (const node of this.#nodes) {
      const box = labelBeside(
        layout,
        node.k,
        this.neighbours[node.k],
        widths[node.k],
        textSize,
        boxes,
      );
      if (!few && !box.clear) continue;
      boxes.push(box);
      node.box = box;
    }
  }

  /** Edges are easy to hit, so they overlap. Of those, the pointer means the nearest. */
  #partAt({ target, clientX, clientY }) {
    const data = target.closest("[data-kind]")?.dataset;
    if (!data) return null;
    if (data.kind !== "edge" || !clientX) return { kind: data.kind, index: Number(data.index) };
    const { left, top } = this.#root.getBoundingClientRect();
    const index = nearestEdge(this.layout, this.run.edges, clientX - left, clientY - top);
    return { kind: "edge", index };
  }

  #group(kind, index, attributes, ...children) {
    const { edges, setup } = this.run;
    const tabindex = edges.length + setup.agents.length <= MOST_TAB_STOPS ? 0 : -1;
    const marks = { role: "button", tabindex, "data-kind": kind, "data-index": index };
    return svg("g", { ...marks, ...attributes }, ...children);
  }

  #makeEdge({ ends, links }, k) {
    const { points, radius, spacing } = this.layout;
    const [[ax, ay], [bx, by]] = ends.map((end) => points[end]);
    const [x, y, half] = [(ax + bx) / 2, (ay + by) / 2, Math.hypot(bx - ax, by - ay) / 2];
    const degrees = (Math.atan((by - ay) / (bx - ax)) * 180) / Math.PI || 0;
    const transform = `translate(${x} ${y}) rotate(${degrees})`;
    const [arm, reach] = [Math.max(3, radius / 3), Math.min(14, spacing / 4)];
    const title = svg("title");
    const group = this.#group(
      "edge",
      k,
      { transform },
      title,
      svg("rect", { class: "reach", x: -half, y: -reach, width: 2 * half, height: 2 * reach }),
      svg("line", { class: "glow", x1: -half, x2: half }),
      svg("line", { class: "line", x1: -half, x2: half }),
      svg("path", {
        class: "cross",
        transform: `rotate(${-degrees})`,
        d: `M${-arm} ${-arm}L${arm} ${arm}M${-arm} ${arm}L${arm} ${-arm}`,
      }),
    );
    if (links.length === 1) {
      // The group is turned by a quarter at most, so the receiver may be on either side.
      const size = Math.max(3, Math.min(radius / 2.2, half / 3));
      const tip = Math.max(size, half - 1.35 * radius - 2);
      const d = `M${tip} 0l${-2 * size} ${-0.8 * size}v${1.6 * size}Z`;
      group.append(svg("path", { class: "arrow", d, transform: `scale(${bx < ax ? -1 : 1} 1)` }));
    }
    const label = svg("text", { class: "label fault" });
    // A label runs along an edge that has the room, and else lies level on its inner side.
    const places = {
      along: () => `${transform} translate(0 -15)`,
      level: (wide) => `translate(${innerSide(this.layout, ends, wide, this.textSize).join(" ")})`,
    };
    return { group, title, label, places, room: 2 * (half - radius) };
  }

  #makeNode([x, y], k) {
    const shape = new AgentShape(this.run, k, this.layout.radius);
    const group = this.#group("agent", k, { transform: `translate(${x} ${y})` }, ...shape.parts);
    const name = shortened(agentName(this.run.setup.agents[k].name), 16);
    return { k, name, group, shape, label: svg("text", { class: "label" }) };
  }

  #drawNode(node, picked) {
    const flags = node.shape.draw();
    set(node.group, { class: classes({ node: true, ...flags, picked }) });
    const text =
      node.box || picked || flags.down || flags.restarted || flags.broken ? node.name : "";
    if (text && !node.label.textContent) {
      const [high, wide] = [this.textSize, 0.6 * this.textSize * text.length];
      const { x, y } =
        node.box ?? labelBeside(this.layout, node.k, this.neighbours[node.k], wide, high, []);
      set(node.label, { x, y });
    }
    write(node.label, text);
  }

  #drawEdge(k, faults, picked, labelled) {
    const { group, title, label, places, room } = this.#edges[k];
    const links = this.run.directions(this.run.edges[k]);
    const cut = links.some((link) => link.cut);
    const slow = links.some((link) => this.run.lateness(link) > 0);
    const lossy = links.some((link) => link.loss > 0);
    const allCut = links.every((link) => link.cut);
    set(group, { class: classes({ edge: true, cut, slow, lossy, picked }) });
    const ends = `link ${edgeName(links)}`;
    write(title, [ends, allCut && "cut", faults].filter(Boolean).join(", "));
    const wide = 0.52 * this.textSize * faults.length;
    const fits = wide < room;
    const shown = !allCut && (picked || (labelled && (fits || this.run.edges.length <= 20)));
    write(label, shown ? faults : "");
    if (shown) set(label, { transform: places[fits ? "along" : "level"](wide) });
  }
}

/** The text that most of many edges share, or "". */
function commonest(texts) {
  const middle = [...texts].sort()[Math.floor(texts.length / 2)];
  const count = texts.filter((text) => text === middle).length;
  return count > 2 && count > texts.length / 2 ? middle : "";
}
