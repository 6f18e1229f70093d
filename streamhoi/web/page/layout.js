// Where each node goes, in units of an edge's length. The layout holds still: a node that has a
// spot keeps it, and newcomers fit in around it. There are two exceptions. When groups merge, the
// smaller moves over to the larger; and a large group that has doubled is shaped afresh.

import { centreOf, shapeOf } from "./shape.js";

const CELL = 0.25;
// The clear ground between two groups.
const MARGIN = 1.3;
const RESHAPED_FROM = 8;
const SPOTS_KEPT = 10_000;

const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

export class Layout {
  /** By node id: {x, y, island}. Nodes that were laid out together share an island. */
  spots = new Map();
  #shown = new Set();

  clear() {
    this.spots.clear();
    this.#shown.clear();
  }

  /** Gives every node a spot. Those of `departed` edges stay taken; `aspect` is the screen's. */
  update(groups, departed, aspect) {
    const edges = [...groups.flatMap((group) => group.edges), ...departed];
    this.#recall(new Set(edges.flatMap((edge) => edge.nodes.map((node) => node.id))));
    const unsettled = groups.map((group) => this.#unsettle(group)).filter(Boolean);
    if (unsettled.length === 0) return;
    const ground = new Ground();
    this.#lines(edges).forEach((line) => ground.take(line));
    for (const { group, whole, near } of unsettled) {
      if (whole) this.#placeWhole(group, ground, near, aspect);
      else this.#attach(group);
      this.#lines(group.edges).forEach((line) => ground.take(line));
    }
  }

  /** A node that comes back gets its old spot, unless another has taken it. */
  #recall(ids) {
    const present = [...ids].filter((id) => this.#shown.has(id) && this.spots.has(id));
    const taken = present.map((id) => this.spots.get(id));
    for (const id of ids) {
      const spot = this.#shown.has(id) ? null : this.spots.get(id);
      if (!spot) continue;
      const blocks = (other) => distance(spot, other) < (other.island === spot.island ? 0.6 : MARGIN);
      if (taken.some(blocks)) this.spots.delete(id);
      else taken.push(spot);
    }
    this.#shown = ids;
    for (const id of this.spots.keys()) {
      if (this.spots.size <= SPOTS_KEPT) break;
      if (!ids.has(id)) this.spots.delete(id);
    }
  }

  /** Frees the spots of the nodes that must move, and says what is then left to do. */
  #unsettle(group) {
    const placed = group.nodes.map(({ id }) => this.spots.get(id)).filter(Boolean);
    const islands = [...Map.groupBy(placed, (spot) => spot.island).values()];
    const staying = islands.sort((a, b) => b.length - a.length)[0] ?? [];
    const size = group.nodes.length;
    if (staying.length === size) return null;
    const island = staying[0]?.island;
    const whole = !island || (size >= RESHAPED_FROM && size >= 2 * Math.min(island.size, staying.length));
    for (const { id } of group.nodes) {
      if (whole || this.spots.get(id)?.island !== island) this.spots.delete(id);
    }
    return { group, whole, near: island ? centreOf(staying) : { x: 0, y: 0 } };
  }

  #placeWhole(group, ground, near, aspect) {
    const neighbours = neighboursIn(group);
    const shape = shapeOf(neighbours);
    const lines = neighbours.flatMap((next, at) => next.map((to) => [shape[at], shape[to]]));
    const origin = ground.clearing([...shape, ...lines.flatMap(pointsAlong)], near, aspect);
    const island = { size: shape.length };
    group.nodes.forEach(({ id }, at) => {
      this.spots.set(id, { x: origin.x + shape[at].x, y: origin.y + shape[at].y, island });
    });
  }

  /** Sets each newcomer down beside its neighbours, working outwards from those with spots. */
  #attach(group) {
    const neighbours = neighboursIn(group);
    const spotAt = (at) => this.spots.get(group.nodes[at].id);
    const reached = new Set([...group.nodes.keys()].filter(spotAt));
    for (const from of reached) {
      for (const at of neighbours[from].filter((at) => !reached.has(at))) {
        const anchors = neighbours[at].map(spotAt).filter(Boolean);
        const others = [...this.#shown].map((id) => this.spots.get(id)).filter(Boolean);
        this.spots.set(group.nodes[at].id, bestSpot(anchors, others, this.#lines(group.edges)));
        reached.add(at);
      }
    }
  }

  /** The outline of each edge, as pairs of spots. */
  #lines(edges) {
    return edges.flatMap((edge) => {
      const spots = edge.nodes.map(({ id }) => this.spots.get(id)).filter(Boolean);
      return spots.length === 2 ? [spots] : spots.map((spot, at) => [spot, spots.at(at - 1)]);
    });
  }
}

/** Which cells of the plane are on or near something drawn. */
class Ground {
  #taken = new Set();
  #marked = new Set();

  take(line) {
    const reach = Math.floor(MARGIN / CELL);
    for (const point of pointsAlong(line)) {
      const cell = cellOf(point.x, point.y);
      if (this.#marked.has(cell)) continue;
      this.#marked.add(cell);
      for (let i = -reach; i <= reach; i++) {
        for (let j = -reach; j <= reach; j++) {
          if (Math.hypot(i, j) <= reach + 0.5) this.#taken.add(cell + cellOf(i * CELL, j * CELL));
        }
      }
    }
  }

  /** The origin nearest to `near`, along a spiral, at which `points` are all on free ground. */
  clearing(points, near, aspect) {
    for (let turn = 0; ; turn++) {
      const [radius, angle] = [0.2 * Math.sqrt(turn), turn * 2.39996];
      // Squared off, so that the groups fill a screen's corners.
      const reach = radius / (Math.cos(angle) ** 4 + Math.sin(angle) ** 4) ** 0.25;
      const x = near.x + reach * Math.cos(angle) * Math.sqrt(aspect);
      const y = near.y + (reach * Math.sin(angle)) / Math.sqrt(aspect);
      if (!points.some((point) => this.#taken.has(cellOf(x + point.x, y + point.y)))) return { x, y };
    }
  }
}

const cellOf = (x, y) => Math.round(x / CELL) * 16_384 + Math.round(y / CELL);

function pointsAlong([a, b]) {
  const steps = Math.max(1, Math.ceil(distance(a, b) / (2 * CELL)));
  return Array.from({ length: steps + 1 }, (_, step) => ({
    x: a.x + ((b.x - a.x) * step) / steps,
    y: a.y + ((b.y - a.y) * step) / steps,
  }));
}

function neighboursIn(group) {
  const index = new Map(group.nodes.map((node, at) => [node.id, at]));
  const neighbours = group.nodes.map(() => new Set());
  for (const edge of group.edges) {
    const members = edge.nodes.map((node) => index.get(node.id));
    for (const a of members) for (const b of members) if (a !== b) neighbours[a].add(b);
  }
  return neighbours.map((each) => [...each]);
}

/** The spot that is an edge's length from its anchors, and clear of other nodes and of lines. */
function bestSpot(anchors, others, lines) {
  const { island } = anchors[0];
  const centre = centreOf(anchors);
  const nearby = others.filter((other) => distance(other, centre) < 5);
  const nearbyLines = lines.filter((line) => distanceToLine(centre, line) < 3.5);
  const short = (gap, wanted) => Math.max(0, wanted - gap) ** 2;
  const sum = (items, term) => items.reduce((total, item) => total + term(item), 0);
  const cost = (spot) =>
    sum(anchors, (anchor) => (distance(spot, anchor) - 1) ** 2) +
    sum(nearby, (other) => 12 * short(distance(spot, other), other.island === island ? 0.95 : MARGIN)) +
    sum(nearbyLines, (line) => 25 * short(distanceToLine(spot, line), 0.45)) +
    sum(anchors, (anchor) =>
      sum(nearby, (other) => (other === anchor ? 0 : 25 * short(distanceToLine(other, [spot, anchor]), 0.35))));
  let best = { cost: Infinity };
  for (let turn = 0; turn < 200; turn++) {
    const [radius, angle] = [0.2 * Math.sqrt(turn), turn * 2.39996];
    const spot = { x: centre.x + radius * Math.cos(angle), y: centre.y + radius * Math.sin(angle), island };
    const candidate = { spot, cost: cost(spot) };
    if (candidate.cost < best.cost) best = candidate;
  }
  return best.spot;
}

function distanceToLine(point, [a, b]) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const along = ((point.x - a.x) * dx + (point.y - a.y) * dy) / (dx * dx + dy * dy || 1);
  const share = Math.max(0, Math.min(1, along));
  return Math.hypot(a.x + share * dx - point.x, a.y + share * dy - point.y);
}
