// Where each node goes, in units of an edge's length.
//
// The layout holds still: a node that has a spot keeps it, and newcomers fit in around it. Only a
// group's own growth can move it: in a merger the smaller part goes over to the larger, and a
// group that has grown tangled is shaped afresh, as near as can be to how it lay. Only when
// that group is over a third of the map do the others make way.

import {
  centreOf,
  distance,
  distanceToLine,
  shortfall,
  spiral,
  sum,
  turnedToMatch,
} from "./geometry.js";
import { Ground, MARGIN } from "./ground.js";
import { shapeOf } from "./shape.js";

// Up to this size a group's tangle is measured. A larger group is taken to be tangled once it has
// doubled, or its lines have stretched by this factor.
const SMALL = 16;
const STRETCH_BORNE = 1.5;
const TANGLE_BORNE = 0.1;
// This many groups go side by side, rather than above one another.
const FEW = 8;
const SPOTS_KEPT = 10_000;

export class Layout {
  /** By node id: {x, y, island}. Nodes that were laid out together share an island. */
  spots = new Map();
  /** The ids of the nodes on the map; of those that stand; and of the edges that stand. */
  #shown = new Set();
  #standing = new Set();
  #edges = new Set();

  clear() {
    this.spots.clear();
  }

  /** Gives every node of `groups` a spot. Those of `departed` edges stay taken. */
  update(groups, departed, aspect) {
    const standing = groups.flatMap((group) => group.edges);
    const edges = [...standing, ...departed];
    this.#recall(new Set(edges.flatMap((edge) => edge.nodes.map((node) => node.id))));
    const grown = groups.filter(
      (group) =>
        group.edges.some(({ id }) => !this.#edges.has(id)) ||
        group.nodes.some(({ id }) => !this.spots.has(id)),
    );
    this.#edges = new Set(standing.map(({ id }) => id));
    this.#standing = new Set(groups.flatMap((group) => group.nodes.map(({ id }) => id)));
    let reshaped = grown.map((group) => this.#grow(group)).filter(Boolean);
    if (reshaped.length === 0) return;
    // A group that is much of the map would find no room where it was, and drift off.
    const vast = Math.max(SMALL, this.#standing.size / 3);
    if (reshaped.some(({ shape, near }) => near && shape.length > vast)) {
      this.clear();
      reshaped = groups.map((group) => this.#grow(group));
    }
    const ground = new Ground(groups.length <= FEW ? 1.4 * aspect : aspect);
    ground.take(this.#lines(edges.filter((edge) => this.holds(edge))));
    for (const { group, neighbours, shape, near } of reshaped) {
      const origin = ground.clearing(linesOf(shape, neighbours), near ?? { x: 0, y: 0 });
      const island = { size: shape.length, reach: reachOf(shape, neighbours) };
      group.nodes.forEach(({ id }, at) => {
        this.spots.set(id, { x: origin.x + shape[at].x, y: origin.y + shape[at].y, island });
      });
      ground.take(this.#lines(group.edges));
    }
  }

  /** Whether an edge can be drawn. One that has gone cannot, once its group has moved. */
  holds(edge) {
    const spots = edge.nodes.map(({ id }) => this.spots.get(id));
    return spots.every((spot) => spot && spot.island === spots[0].island);
  }

  /** A node that comes back gets its old spot, unless another has taken it. */
  #recall(ids) {
    const taken = this.#spotsOf([...ids].filter((id) => this.#shown.has(id)));
    for (const id of ids) {
      const spot = this.#shown.has(id) ? null : this.spots.get(id);
      if (!spot) continue;
      const blocks = (other) =>
        distance(spot, other) < (other.island === spot.island ? 0.6 : MARGIN);
      if (taken.some(blocks)) this.spots.delete(id);
      else taken.push(spot);
    }
    this.#shown = ids;
    for (const id of this.spots.keys()) {
      if (this.spots.size <= SPOTS_KEPT) break;
      if (!ids.has(id)) this.spots.delete(id);
    }
  }

  /** Fits a group's newcomers in; or else frees its spots, and returns a new shape to place. */
  #grow(group) {
    const ids = group.nodes.map(({ id }) => id);
    const neighbours = neighboursIn(group);
    const islands = [...Map.groupBy(this.#spotsOf(ids), (spot) => spot.island).values()];
    const staying = islands.sort((a, b) => b.length - a.length)[0];
    if (!staying) return { group, neighbours, shape: shapeOf(neighbours), near: null };
    const { island } = staying[0];
    for (const id of ids) if (this.spots.get(id)?.island !== island) this.spots.delete(id);
    const small = ids.length <= SMALL;
    const doubled = !small && ids.length >= 2 * Math.min(island.size, staying.length);
    if (!doubled) this.#attach(group, neighbours);
    const lay = this.#spotsOf(ids);
    if (!small && !doubled && reachOf(lay, neighbours) < STRETCH_BORNE * island.reach) return null;
    const shape = shapeOf(neighbours);
    if (small && tangle(lay, neighbours) < tangle(shape, neighbours) + TANGLE_BORNE) return null;
    this.#vacate(ids, island);
    return {
      group,
      neighbours,
      shape: small ? turnedToMatch(shape, lay) : shape,
      near: centreOf(lay),
    };
  }

  /** Frees a group's spots, and those of its former members, which would be in its way. */
  #vacate(ids, island) {
    for (const id of ids) this.spots.delete(id);
    for (const [id, spot] of this.spots) {
      if (spot.island === island && !this.#standing.has(id)) this.spots.delete(id);
    }
  }

  /** Sets each newcomer down beside its neighbours, working outwards from those with spots. */
  #attach(group, neighbours) {
    const spotAt = (at) => this.spots.get(group.nodes[at].id);
    const reached = new Set([...group.nodes.keys()].filter(spotAt));
    for (const from of reached) {
      for (const at of neighbours[from].filter((at) => !reached.has(at))) {
        const anchors = neighbours[at].map(spotAt).filter(Boolean);
        const lines = group.nodes.length > SMALL ? [] : this.#lines(group.edges);
        this.spots.set(
          group.nodes[at].id,
          bestSpot(anchors, this.#spotsOf([...this.#shown]), lines),
        );
        reached.add(at);
      }
    }
  }

  #spotsOf(ids) {
    return ids.map((id) => this.spots.get(id)).filter(Boolean);
  }

  /** The outline of each edge, as pairs of spots. */
  #lines(edges) {
    return edges.flatMap((edge) => {
      const spots = this.#spotsOf(edge.nodes.map(({ id }) => id));
      return spots.length === 2 ? [spots] : spots.map((spot, at) => [spot, spots.at(at - 1)]);
    });
  }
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

function linesOf(points, neighbours) {
  if (points.length === 1) return [[points[0], points[0]]];
  return neighbours.flatMap((next, at) =>
    next.filter((to) => to > at).map((to) => [points[at], points[to]]),
  );
}

/** The root mean square length of the lines. */
function reachOf(points, neighbours) {
  const lines = linesOf(points, neighbours);
  return Math.sqrt(sum(lines, (line) => distance(...line) ** 2) / lines.length);
}

/** How hard a drawing is to read, for each node: long lines, and lines that graze other nodes. */
function tangle(points, neighbours) {
  const grazing = (line) =>
    sum(points, (point) =>
      line.includes(point) ? 0 : 12 * shortfall(distanceToLine(point, line), 0.45),
    );
  const lines = linesOf(points, neighbours);
  // The more lines there are for each node, the less their length can be helped.
  const weight = Math.min(1, points.length / lines.length) ** 2;
  return (
    sum(lines, (line) => weight * (distance(...line) - 1) ** 2 + grazing(line)) / points.length
  );
}

/** The spot that is an edge's length from its anchors, and clear of other nodes and of lines. */
function bestSpot(anchors, others, lines) {
  const { island } = anchors[0];
  const centre = centreOf(anchors);
  const nearby = others.filter((other) => distance(other, centre) < 4);
  const grazing = (point, line) =>
    line.includes(point) ? 0 : 25 * shortfall(distanceToLine(point, line), 0.4);
  const cost = (spot) =>
    sum(
      anchors,
      (anchor) =>
        (distance(spot, anchor) - 1) ** 2 + sum(nearby, (other) => grazing(other, [spot, anchor])),
    ) +
    sum(
      nearby,
      (other) =>
        12 * shortfall(distance(spot, other), other.island === island ? 0.95 : 0.8 * MARGIN),
    ) +
    sum(lines, (line) => grazing(spot, line));
  const spots = Array.from({ length: 150 }, (_, turn) => ({ ...spiral(centre, turn), island }));
  const costs = spots.map(cost);
  return spots[costs.indexOf(Math.min(...costs))];
}
