// What the page knows of the feed: the edges that stand, their groups, and when each stood.

import { regroup } from "./grouping.js";
import { storiesOf } from "./stories.js";

const LIVES_KEPT = 10_000;
const SPANS_KEPT = 200;
// Milliseconds for which the map marks what has just appeared or gone.
const NEWS_LASTS = 6_000;

/** An edge from the server's record. Symbols become text; a node is a symbol within a key. */
function edgeOf(record) {
  const key = record.key === undefined ? null : String(record.key);
  const members = record.members.map(String);
  const nodes = [...new Set(members)].map((name) => ({ id: JSON.stringify([key, name]), name }));
  return { ...record, id: JSON.stringify([key, members]), key, members, nodes };
}

const lifeOf = (edge, spans) => ({ id: edge.id, edge, nodes: edge.nodes, spans });

export class Feed {
  status = null;
  /** The last scoring's time, and how many edges it left: `edges` may hold only the best. */
  time = null;
  total = 0;
  edges = new Map();
  groups = [];
  groupOf = new Map();
  /** For each edge, and each group: {id, edge, nodes, spans: [{from, to}]}. Open ends are infinite. */
  lives = [];
  stories = [];
  /** The lives that changes have told of, by id, the latest to change last. */
  #told = new Map();
  #departed = new Map();
  #arrived = new Map();
  #seen = false;

  get settings() {
    return this.status?.settings ?? {};
  }

  get now() {
    return Math.max(this.time ?? -Infinity, this.status?.health.last_time ?? -Infinity);
  }

  get dated() {
    // Plain numbers past September 2001 are taken to count from the Unix epoch.
    return Boolean(this.status?.health.dated) || this.now > 1e9;
  }

  /** Edges that went a moment ago. */
  get departed() {
    return [...this.#departed.values()].map(({ edge }) => edge);
  }

  isFresh(node) {
    return this.#arrived.has(node.id);
  }

  lifeOf(edge) {
    return this.lives.find(({ id }) => id === edge.id);
  }

  tintOf(edge) {
    return this.edges.has(edge.id) ? this.groupOf.get(edge.nodes[0].id).tint : "none";
  }

  reset() {
    this.#told.clear();
  }

  change(record) {
    const edge = edgeOf(record);
    const spans = this.#told.get(edge.id)?.spans.slice(-SPANS_KEPT) ?? [];
    if (record.type === "appeared") spans.push({ from: record.time, to: Infinity });
    else spans.push({ from: spans.pop()?.from ?? -Infinity, to: record.time });
    this.#told.delete(edge.id);
    this.#told.set(edge.id, lifeOf(edge, spans));
    if (this.#told.size > LIVES_KEPT) this.#told.delete(this.#told.keys().next().value);
  }

  hypergraph({ time, total, edges: records }) {
    const edges = new Map(records.map(edgeOf).map((edge) => [edge.id, edge]));
    const at = performance.now();
    for (const edge of this.edges.values()) {
      if (!edges.has(edge.id)) this.#departed.set(edge.id, { edge, at });
    }
    for (const edge of edges.values()) {
      this.#departed.delete(edge.id);
      for (const node of edge.nodes) {
        if (this.#seen && !this.groupOf.has(node.id)) this.#arrived.set(node.id, { at });
      }
    }
    Object.assign(this, { time, total, edges }, regroup([...edges.values()], this.groupOf));
    this.#recount();
    this.#seen = true;
    this.forgetNews();
  }

  #recount() {
    // An edge whose appearance was not told has stood since before the changes that are kept.
    const elders = [...this.edges.values()].filter(({ id }) => !this.#told.has(id));
    const spans = [{ from: -Infinity, to: Infinity }];
    this.lives = [...elders.map((edge) => lifeOf(edge, spans)), ...this.#told.values()];
    this.stories = storiesOf(this.lives, this.groups, this.groupOf);
  }

  forgetNews() {
    for (const news of [this.#departed, this.#arrived]) {
      for (const [id, { at }] of news) if (performance.now() > at + NEWS_LASTS) news.delete(id);
    }
  }
}
