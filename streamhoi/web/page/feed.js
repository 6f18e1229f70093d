// What the page knows of the feed: the edges that stand, their groups, and when each stood.

import { regroup, wholeGroups } from "./grouping.js";
import { storiesOf } from "./stories.js";
import { byName, isOrdered } from "./words.js";

const LIVES_KEPT = 10_000;
const SPANS_KEPT = 200;
// Milliseconds for which the map marks what has just appeared or gone.
const NEWS_LASTS = 6_000;
// The share of a window for which a whole group counts as new.
const NEW_FOR = 0.25;

/** An edge from the server's record. Symbols become text; a node is a symbol within a key. */
function edgeOf(record) {
  const key = record.key === undefined ? null : String(record.key);
  const members = record.members.map(String);
  // Lags that are all about zero put the members in an order that means nothing.
  if (record.lags && !isOrdered(record)) members.sort(byName);
  const nodes = [...new Set(members)].map((name) => ({ id: JSON.stringify([key, name]), name }));
  const id = JSON.stringify([key, record.group ?? members]);
  const [contexts, strangers = []] = [record.contexts?.map(String), record.strangers?.map(String)];
  const leaders = record.leaders?.map(String) ?? [];
  return { notes: [], ...record, id, key, members, nodes, contexts, strangers, leaders };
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
  /**
   * For each edge, and each group: {id, edge, nodes, spans: [{from, to}]}. Open ends are infinite.
   * A whole group's span is from when it began to when it ended, and has the records that told of
   * that later, as `appeared` and `disappeared`.
   */
  lives = [];
  stories = [];
  /** The lives that changes have told of, by id, the latest to change last. */
  #told = new Map();
  #departed = new Map();
  #arrived = new Map();
  #tints = new Map();
  #seen = false;

  /** Whether each edge is a whole group, as with --within. */
  get whole() {
    return this.status?.whole_groups ?? Boolean(this.lives[0]?.edge.group);
  }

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

  isNew(edge) {
    const appeared = this.#told.get(edge.id)?.spans.at(-1).appeared;
    return this.now - appeared?.time <= NEW_FOR * this.status?.window_seconds;
  }

  lifeOf(edge) {
    return this.lives.find(({ id }) => id === edge.id);
  }

  tintOf(edge) {
    if (edge.group) return edge.ignored ? "none" : (this.#tints.get(edge.id) ?? "none");
    return this.edges.has(edge.id) ? this.groupOf.get(edge.nodes[0].id).tint : "none";
  }

  reset() {
    this.#told.clear();
  }

  change(record) {
    let edge = edgeOf(record);
    const told = this.#told.get(edge.id);
    const spans = told?.spans.slice(-SPANS_KEPT) ?? [];
    const gone = record.type === "disappeared";
    const span = record.type === "appeared" ? { from: record.time } : spans.pop();
    const to = gone ? (record.ended ?? record.time) : Infinity;
    const from = Math.min(record.began ?? span?.from ?? -Infinity, to);
    spans.push({ ...span, from, to, ...(edge.group && { [record.type]: record }) });
    // A group that has gone is remembered as it stood longest: not merged, nor dwindled.
    const before = told?.edge ?? this.edges.get(edge.id);
    const lasted = record.time - (before?.time ?? -Infinity);
    const longest =
      before && lasted >= (told?.longest?.lasted ?? 0) ? { edge: before, lasted } : told?.longest;
    if (gone && edge.group) edge = longest?.edge ?? edge;
    this.#told.delete(edge.id);
    this.#told.set(edge.id, { ...lifeOf(edge, spans), longest });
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
    const grouped = records[0]?.group
      ? wholeGroups([...edges.values()], this.groups)
      : regroup([...edges.values()], this.groupOf);
    Object.assign(this, { time, total, edges }, grouped);
    this.#tints = new Map(this.groups.map(({ id, tint }) => [id, tint]));
    this.#recount();
    this.#seen = true;
    this.forgetNews();
  }

  #recount() {
    // An edge whose appearance was not told has stood since before the changes that are kept.
    const elders = [...this.edges.values()].filter(({ id }) => !this.#told.has(id));
    const standing = (edge) => lifeOf(edge, [{ from: edge.began ?? -Infinity, to: Infinity }]);
    this.lives = [...elders.map(standing), ...this.#told.values()];
    if (!this.lives[0]?.edge.group) {
      this.stories = storiesOf(this.lives, this.groups, this.groupOf);
      return;
    }
    const latest = ({ id, edge, spans }) => lifeOf(this.edges.get(id) ?? edge, spans);
    this.stories = this.lives = this.lives.map(latest);
  }

  forgetNews() {
    for (const news of [this.#departed, this.#arrived]) {
      for (const [id, { at }] of news) if (performance.now() > at + NEWS_LASTS) news.delete(id);
    }
  }
}
