// The drawing of the hypergraph: a dot for a source, a line for a pair, an area for more.

import { Camera } from "./camera.js";
import { byId, classes, reconcile, setAttributes, setText, svg } from "./dom.js";
import { placeLabels } from "./labels.js";
import { Layout } from "./layout.js";
import { centreOf } from "./shape.js";
import { edgeName, strength, symbol } from "./words.js";

// Milliseconds in which a move covers two thirds of its way.
const GLIDE = 130;
const CROWDED_FROM = 300;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export class HypergraphMap {
  #element = byId("map");
  #layout = new Layout();
  #camera = new Camera(this.#element, (how) => this.#animate(how));
  /** Where the camera and each node are now, on their way to where they belong. */
  #eye = null;
  #places = new Map();
  #nodes = [];
  #edges = [];
  #frame = null;

  constructor(view) {
    this.view = view;
    byId("fit").onclick = () => this.#camera.fit();
    byId("zoom-in").onclick = () => this.#camera.zoom(1.5);
    byId("zoom-out").onclick = () => this.#camera.zoom(1 / 1.5);
    byId("tidy").onclick = () => this.tidy();
    this.#element.onclick = ({ target }) => {
      if (this.#camera.wasDragged) return;
      if (target.matches(".node")) view.search(target.item.name);
      else view.choose(target.closest(".edge")?.item ?? null);
    };
    new ResizeObserver(() => view.redraw()).observe(this.#element);
  }

  tidy() {
    this.#layout.clear();
    this.draw();
    this.#camera.fit();
  }

  /** Brings nodes into view; given none, the whole map. */
  visit(nodes) {
    if (nodes === null) this.#camera.fit();
    else this.#camera.visit(nodes.map(({ id }) => this.#layout.spots.get(id)).filter(Boolean));
  }

  draw() {
    const { feed } = this.view;
    const { clientWidth, clientHeight } = this.#element;
    const { spots } = this.#layout;
    this.#layout.update(feed.groups, feed.departed, clamp(clientWidth / clientHeight || 1, 0.5, 3));
    const departed = feed.departed.filter((edge) => edge.nodes.every(({ id }) => spots.has(id)));
    // Larger edges go underneath, so that every pair can be clicked.
    const standing = [...feed.edges.values()].sort((a, b) => b.order - a.order || (a.id < b.id ? -1 : 1));
    this.#edges = [...departed, ...standing];
    const nodes = [...departed, ...feed.groups].flatMap((each) => each.nodes);
    this.#nodes = [...new Map(nodes.map((node) => [node.id, node])).values()];
    this.#places = new Map(this.#nodes.map(({ id }) => [id, this.#places.get(id) ?? { ...spots.get(id) }]));
    this.#camera.follow(this.#nodes.map(({ id }) => spots.get(id)));
    this.#animate({ atOnce: byId("nodes").childElementCount === 0 });
  }

  #animate({ atOnce = false } = {}) {
    cancelAnimationFrame(this.#frame);
    const glide = (since, now) => {
      const jump = atOnce || stillness.matches;
      const moving = this.#advance(jump ? 1 : 1 - Math.exp(Math.min(0, since - now) / GLIDE));
      this.#paint();
      if (moving) this.#frame = requestAnimationFrame(() => glide(now, performance.now()));
    };
    const now = performance.now();
    glide(now - 16, now);
  }

  /** Moves everything a `share` of its way, and says whether any has further to go. */
  #advance(share) {
    const { goal } = this.#camera;
    this.#eye ??= { ...goal };
    let moving = false;
    const approach = (from, to, axis, near) => {
      const far = Math.abs(to[axis] - from[axis]) > near && share < 1;
      from[axis] = far ? from[axis] + share * (to[axis] - from[axis]) : to[axis];
      moving ||= far;
    };
    approach(this.#eye, goal, "scale", goal.scale / 1000);
    const moves = [...this.#places].map(([id, place]) => [place, this.#layout.spots.get(id)]);
    for (const [from, to] of [[this.#eye, goal], ...moves]) {
      for (const axis of ["x", "y"]) approach(from, to, axis, 0.5 / goal.scale);
    }
    return moving;
  }

  #paint() {
    const { feed, chosen } = this.view;
    const { clientWidth: width, clientHeight: height } = this.#element;
    const { fontSize, fontFamily } = getComputedStyle(document.body);
    const [rem, eye] = [parseFloat(fontSize), this.#eye];
    const dot = clamp(eye.scale / 8, rem / 6, rem * 0.75);
    const nodes = new Map(this.#nodes.map((node) => {
      const place = this.#places.get(node.id);
      return [node.id, {
        ...node,
        x: width / 2 + (place.x - eye.x) * eye.scale,
        y: height / 2 + (place.y - eye.y) * eye.scale,
        tint: feed.groupOf.get(node.id)?.tint ?? "none",
        gone: !feed.groupOf.has(node.id),
        chosen: Boolean(chosen?.nodes.some(({ id }) => id === node.id)) || this.view.matches(node),
        faded: this.view.fades(feed.groupOf.get(node.id) ?? { nodes: [node] }),
        bearings: [],
      }];
    }));
    const paths = new Map(this.#edges.map((edge) => [edge.id, trace(edge, nodes, feed.settings.ordered, dot)]));
    this.#element.style.setProperty("--dot", `${dot.toFixed(2)}px`);
    this.#element.classList.toggle("crowded", feed.edges.size >= CROWDED_FROM);
    this.#paintEdges(paths, nodes);
    this.#paintNodes([...nodes.values()]);
    const textSize = clamp(eye.scale / 4, rem * 0.75, rem * 1.05);
    byId("labels").style.fontSize = `${textSize}px`;
    this.#paintLabels([...nodes.values()], { width, height, dot, fontSize: textSize, fontFamily });
  }

  #paintEdges(paths, nodes) {
    const { feed, chosen } = this.view;
    reconcile(byId("halos"), feed.groups, () => svg("path"), (halo, group) => {
      setAttributes(halo, {
        class: classes({ halo: true, faded: this.view.fades(group) }),
        "data-tint": group.tint,
        d: group.edges.map((edge) => paths.get(edge.id)).join(""),
      });
    });
    const create = () => svg("g", {}, svg("title"), svg("path", { class: "reach" }), svg("path", { class: "ink" }));
    reconcile(byId("edges"), this.#edges, create, (element, edge) => {
      const [title, ...strokes] = element.children;
      const { faded } = nodes.get(edge.nodes[0].id);
      const [area, gone] = [edge.nodes.length > 2, !feed.edges.has(edge.id)];
      setAttributes(element, {
        class: classes({ edge: true, area, gone, faded, chosen: edge.id === chosen?.id }),
        "data-tint": feed.tintOf(edge),
      });
      // Scores level off near their top, so the ratio to chance shows strength better.
      const power = clamp(Math.abs(Math.log10(edge.observed / edge.expected)) / 2 || 0, 0, 1);
      element.style.setProperty("--weight", (0.17 + 0.45 * power).toFixed(2));
      element.style.setProperty("--wash", (0.16 + 0.2 * power).toFixed(2));
      setText(title, `${edgeName(edge, feed.settings.ordered)}: ${gone ? "gone" : strength(edge)}`);
      for (const stroke of strokes) setAttributes(stroke, { d: paths.get(edge.id) });
    });
  }

  #paintNodes(nodes) {
    const create = (node) => svg("circle", { r: 4 }, svg("title", {}, symbol(node.name)));
    reconcile(byId("nodes"), nodes, create, (circle, node) => {
      const { gone, chosen, faded } = node;
      setAttributes(circle, {
        class: classes({ node: true, gone, chosen, faded, fresh: this.view.feed.isFresh(node) }),
        "data-tint": node.tint,
        cx: node.x.toFixed(1),
        cy: node.y.toFixed(1),
      });
    });
  }

  #paintLabels(nodes, room) {
    nodes.sort((a, b) => b.chosen - a.chosen || a.faded - b.faded || a.gone - b.gone || b.degree - a.degree);
    reconcile(byId("labels"), placeLabels(nodes, room), () => svg("text"), (text, label) => {
      const { gone, faded, x, y } = label;
      setAttributes(text, { class: classes({ label: true, gone, faded }), x: x.toFixed(1), y: y.toFixed(1) });
      setText(text, label.text);
    });
  }
}

/** The SVG path of an edge. Tells each of its nodes which way it leaves, for the labels' sake. */
function trace(edge, nodes, ordered, dot) {
  const corners = edge.nodes.map(({ id }) => nodes.get(id));
  const path = (points) => `M${points.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
  const bearing = (from, to) => Math.atan2(to.y - from.y, to.x - from.x);
  const toward = (from, angle, length) => ({
    x: from.x + length * Math.cos(angle),
    y: from.y + length * Math.sin(angle),
  });
  for (const from of corners) {
    for (const to of corners) if (to !== from) from.bearings.push(bearing(from, to));
  }
  if (corners.length === 1) {
    // A source that repeats itself: a loop.
    return `${path(corners)}c${[-4, -5, 4, -5, 0, 0].map((step) => (step * dot).toFixed(1)).join(" ")}`;
  }
  if (corners.length > 2) {
    const centre = centreOf(corners);
    return `${path(corners.sort((a, b) => bearing(centre, a) - bearing(centre, b)))}Z`;
  }
  if (!ordered) return path(corners);
  const back = bearing(corners[1], corners[0]);
  const tip = toward(corners[1], back, 1.5 * dot);
  return path(corners) + [-0.5, 0.5].map((turn) => path([tip, toward(tip, back + turn, 1.2 * dot)])).join("");
}
