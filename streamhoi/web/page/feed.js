// What the page knows of the feed: the edges that stand, their groups, and when each stood.

import { regroup } from "./grouping.js";

const LIVES_KEPT = 5_000;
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

export class Feed {
  status = null;
  /** The last scoring's time, and how many edges it left: `edges` may hold only the best. */
  time = null;
  total = 0;
  edges = new Map();
  groups = [];
  groupOf = new Map();
  /** By edge id, the latest to change last: {id, edge, spans: [{from, to}]}. Null is unknown. */
  lives = new Map();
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

  /** When a standing edge appeared, or null if that was before the changes that are kept. */
  since(edge) {
    return this.lives.get(edge.id)?.spans.at(-1).from ?? null;
  }

  tintOf(edge) {
    return this.edges.has(edge.id) ? this.groupOf.get(edge.nodes[0].id).tint : "none";
  }

  reset() {
    this.lives.clear();
  }

  change(record) {
    const edge = edgeOf(record);
    const spans = this.lives.get(edge.id)?.spans.slice(-SPANS_KEPT) ?? [];
    if (record.type === "appeared") spans.push({ from: record.time, to: null });
    else spans.push({ from: spans.pop()?.from ?? null, to: record.time });
    this.lives.delete(edge.id);
    this.lives.set(edge.id, { id: edge.id, edge, spans });
    if (this.lives.size > LIVES_KEPT) {
      const lives = [...this.lives.values()];
      const ended = lives.filter(({ spans }) => spans.at(-1).to !== null);
      const surplus = (ended.length > 500 ? ended : lives).slice(0, 500);
      for (const { id } of surplus) this.lives.delete(id);
    }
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
    this.#seen = true;
    this.forgetNews();
  }

  forgetNews() {
    for (const news of [this.#departed, this.#arrived]) {
      for (const [id, { at }] of news) if (performance.now() > at + NEWS_LASTS) news.delete(id);
    }
  }
}
