// The map of the hypergraph: it joins the layout and the camera, and glides to where they say.

import { Camera } from "./camera.js";
import { byId } from "./dom.js";
import { clamp } from "./geometry.js";
import { Islands } from "./islands.js";
import { Layout } from "./layout.js";
import { paintOutlines } from "./outlines.js";
import { paint } from "./painting.js";

// Milliseconds in which a move covers two thirds of its way.
const GLIDE = 130;
// A frame of more edges than this takes too long for motion to be smooth.
const MOST_ANIMATED = 200;
const MOST_NODES_ANIMATED = 600;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

/** The points to keep in view for a node. Above a group there may be its caption. */
const reach = (spot, captioned) => (captioned ? [spot, { x: spot.x, y: spot.y - 0.6 }] : [spot]);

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
      const edge = target.closest(".edge")?.item ?? target.closest(".outline")?.item.edge;
      if (target.matches(".node")) view.search(target.item.name);
      else view.choose(edge ? { edge } : null);
    };
    new ResizeObserver(() => view.redraw()).observe(this.#element);
  }

  tidy() {
    this.#layout.clear();
    this.draw();
    this.#camera.fit();
  }

  /** Brings nodes into view; given null, ends that visit. */
  visit(nodes) {
    if (nodes === null) this.#camera.leave();
    else this.#camera.visit(nodes.map(({ id }) => this.#layout.spots.get(id)).filter(Boolean));
  }

  draw() {
    const { feed } = this.view;
    const { clientWidth, clientHeight } = this.#element;
    if (feed.whole !== this.#layout instanceof Islands) {
      this.#layout = feed.whole ? new Islands() : new Layout();
      for (const layer of this.#element.querySelectorAll(":scope > g")) layer.replaceChildren();
    }
    const { spots } = this.#layout;
    this.#layout.update(feed.groups, feed.departed, clamp(clientWidth / clientHeight || 1, 0.5, 3));
    const departed = feed.departed.filter((edge) => this.#layout.holds(edge));
    // Larger edges go underneath, so that every pair can be clicked. The order is otherwise fixed,
    // since an element that is moved in the document plays its entrance again.
    const byIds = (a, b) => (a.id < b.id ? -1 : 1);
    this.#edges = [...departed, ...feed.edges.values()].sort(
      (a, b) => b.order - a.order || byIds(a, b),
    );
    const nodes = [...departed, ...feed.groups].flatMap((each) => each.nodes);
    this.#nodes = [...new Map(nodes.map((node) => [node.id, node])).values()].sort(byIds);
    this.#element.classList.toggle(
      "still",
      stillness.matches ||
        document.documentElement.matches(".printing") ||
        this.#edges.length > MOST_ANIMATED ||
        this.#nodes.length > MOST_NODES_ANIMATED,
    );
    this.#places = new Map(
      this.#nodes.map(({ id }) => [id, this.#places.get(id) ?? { ...spots.get(id) }]),
    );
    this.#camera.follow(
      this.#nodes.flatMap(({ id }) => reach(spots.get(id), feed.whole || feed.status?.keys)),
      feed.status?.health.status === "ended" || feed.moment !== null,
    );
    this.#animate({ atOnce: byId("nodes").childElementCount === 0 });
  }

  #animate({ atOnce = false } = {}) {
    cancelAnimationFrame(this.#frame);
    const glide = (since, now) => {
      const jump = atOnce || this.#element.matches(".still");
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
    const { clientWidth: width, clientHeight: height } = this.#element;
    const { x, y, scale } = this.#eye;
    const nodes = this.#nodes.map((node) => {
      const place = this.#places.get(node.id);
      return {
        ...node,
        x: width / 2 + (place.x - x) * scale,
        y: height / 2 + (place.y - y) * scale,
      };
    });
    const painter = this.#layout instanceof Islands ? paintOutlines : paint;
    painter(this.view, this.#edges, nodes, { width, height, scale });
  }
}
