// Where the members of whole groups go. Groups that overlap form an island, which holds still until
// its members change, and is then shaped afresh as near as can be to where it lay.

import { centreOf } from "./geometry.js";
import { Ground } from "./ground.js";
import { connect } from "./grouping.js";
import { shapeOfOverlaps } from "./overlaps.js";

export class Islands {
  /** By node id: {x, y}. */
  spots = new Map();
  /** The lines that each island covers, by its groups and their members. */
  #islands = new Map();
  #groups = null;

  clear() {
    this.spots.clear();
    this.#islands.clear();
    this.#groups = null;
  }

  /** Gives every member of `groups` a spot. Those of `departed` groups stay taken. */
  update(groups, departed, aspect) {
    if (groups === this.#groups) return;
    this.#groups = groups;
    const byId = (a, b) => (a.id < b.id ? -1 : 1);
    const wanted = connect(groups.map(({ edges: [edge] }) => edge).sort(byId))
      .sort((a, b) => b.nodes.length - a.nodes.length)
      .map(({ edges }) => [JSON.stringify(edges.map(({ id, members }) => [id, members])), edges]);
    const shown = new Set(
      [...groups, ...departed].flatMap(({ nodes }) => nodes.map(({ id }) => id)),
    );
    for (const id of this.spots.keys()) if (!shown.has(id)) this.spots.delete(id);

    const before = this.#islands;
    this.#islands = new Map(wanted.map(([name]) => [name, before.get(name)]));
    const changed = wanted.filter(([name]) => !before.has(name));
    if (changed.length === 0) return;
    const ground = new Ground(aspect);
    for (const lines of this.#islands.values()) ground.take(lines ?? []);
    for (const edge of departed.filter((edge) => this.holds(edge))) {
      ground.take(this.#spotsOf([edge]).map((spot) => [spot, spot]));
    }
    for (const [name, edges] of changed) this.#islands.set(name, this.#place(edges, ground));
  }

  /** Whether a group that has gone can still be drawn: none of its members has been moved. */
  holds({ nodes }) {
    const standing = new Set(this.#groups.flatMap((group) => group.nodes.map(({ id }) => id)));
    return nodes.every(({ id }) => this.spots.has(id) && !standing.has(id));
  }

  #spotsOf(edges) {
    return edges.flatMap(({ nodes }) => nodes.map(({ id }) => this.spots.get(id))).filter(Boolean);
  }

  #place(edges, ground) {
    const { points, spokes } = shapeOfOverlaps(edges);
    const lines = [...[...points.values()].map((point) => [point, point]), ...spokes];
    const old = this.#spotsOf(edges);
    const origin = ground.clearing(lines, old.length ? centreOf(old) : { x: 0, y: 0 });
    const moved = ({ x, y }) => ({ x: origin.x + x, y: origin.y + y });
    for (const [id, point] of points) this.spots.set(id, moved(point));
    const placed = lines.map((line) => line.map(moved));
    ground.take(placed);
    return placed;
  }
}
