// What is on view: the edges that stand, now or at a past moment, and the lives in the history.

import { Inquiry } from "./connection.js";
import { regroup, wholeGroups } from "./grouping.js";
import { tellApart } from "./names.js";
import { edgeOf, lifeOf, stoodAt } from "./records.js";
import { storiesOf } from "./stories.js";

// Milliseconds for which the map marks what has just appeared or gone.
const NEWS_LASTS = 6_000;
// The share of a window for which a whole group counts as new.
const NEW_FOR = 0.25;
// A bounded history loses its start without any change, so it is also read after so many ms.
const REREAD_AFTER = 60_000;

export class Feed {
  status = null;
  /** The stream's last hypergraph, and how many times the stream has told of a new history. */
  latest = null;
  news = 0;
  /** The history's answers: on all lives, on those that the search finds, and on the moment. */
  history = null;
  found = null;
  past = null;
  /** Why the history could not be read. */
  failure = null;
  /** The past moment that is on view, in seconds; null for the present. */
  moment = null;
  /** The edges that stand, and how many there are: `edges` may hold only the best. */
  edges = new Map();
  total = 0;
  groups = [];
  groupOf = new Map();
  /** Oldest first. One that `stands` has the edge that is on view. With --dt, stories join them. */
  lives = [];
  stories = [];
  #inquiries;
  #sources = [];
  #standing = new Map();
  #departed = new Map();
  #arrived = new Map();
  #tints = new Map();

  /** `heard()` is told when an answer has come. */
  constructor(heard) {
    this.#inquiries = [0, 1, 2].map(() => new Inquiry("history", heard));
  }

  /** Whether each edge is a whole group, as with --within. */
  get whole() {
    return this.status?.whole_groups ?? Boolean(this.lives.at(-1)?.edge.group);
  }

  get settings() {
    return this.status?.settings ?? {};
  }

  get now() {
    const times = [this.latest?.time, this.status?.health.last_time, this.history?.end];
    return Math.max(...times.map((time) => time ?? -Infinity));
  }

  /** The time that is on view. */
  get time() {
    return this.moment ?? this.now;
  }

  get dated() {
    // Plain numbers past September 2001 are taken to count from the Unix epoch.
    return Boolean(this.status?.health.dated || this.history?.dated) || this.now > 1e9;
  }

  /** From when the history is complete, if it lacks the start of the run; else -Infinity. */
  get historyStart() {
    return this.history?.kept_from ?? -Infinity;
  }

  /** Whether a life is of an earlier run in the same history, whose settings may have differed. */
  isOfEarlierRun({ run }) {
    return run < this.history?.run;
  }

  /** Edges that went a moment ago. */
  get departed() {
    return [...this.#departed.values()].map(({ edge }) => edge);
  }

  isFresh(node) {
    return this.#arrived.has(node.id);
  }

  isNew(edge) {
    const appeared = this.lifeOf(edge)?.appeared ?? -Infinity;
    return this.time - appeared <= NEW_FOR * this.status?.window_seconds;
  }

  /** The life of an edge that stands. */
  lifeOf(edge) {
    return this.#standing.get(edge.id);
  }

  tintOf(edge) {
    if (edge.group) return edge.ignored ? "none" : (this.#tints.get(edge.id) ?? "none");
    return this.edges.has(edge.id) ? this.groupOf.get(edge.nodes[0].id).tint : "none";
  }

  /** Brings everything in line with a view, and asks for what that needs. */
  update({ key, query, at }) {
    for (const news of [this.#departed, this.#arrived]) {
      for (const [id, { at }] of news) if (performance.now() > at + NEWS_LASTS) news.delete(id);
    }
    if (this.latest === null) return;
    const edition = `${this.news} ${Math.floor(performance.now() / REREAD_AFTER)}`;
    const [all, found, past] = [{}, query && { search: query }, at && { at }].map((asked, which) =>
      asked ? this.#inquiries[which].about({ key, ...asked }, edition) : null,
    );
    if (all === null) return;
    this.failure = [all, found].find((each) => each?.error)?.error ?? null;
    this.history = all.lives ? all : this.history;
    this.found = found?.lives ? found : null;
    // The moment that is on view stays until the next one has come.
    this.past = at ? (past ?? this.past) : null;
    const [before] = this.#sources;
    const scene = this.past?.edges ? this.past : at && !this.past ? before : this.latest;
    const sources = [scene, this.history, this.found];
    if (sources.every((source, which) => source === this.#sources[which])) return;
    this.#sources = sources;
    if (scene !== before) this.#show(scene, before);
    this.#gather();
  }

  #show(scene, before) {
    const edges = new Map(scene.edges.map(edgeOf).map((edge) => [edge.id, edge]));
    this.moment = scene.at ?? null;
    // A jump in time is no news.
    if (before && before.at === scene.at) this.#noteNews(edges);
    else for (const news of [this.#departed, this.#arrived]) news.clear();
    const grouped = this.whole
      ? wholeGroups([...edges.values()], this.groups)
      : regroup([...edges.values()], this.groupOf);
    Object.assign(this, { total: scene.total, edges }, grouped);
    this.#tints = new Map(this.groups.map(({ id, tint }) => [id, tint]));
  }

  #noteNews(edges) {
    const at = performance.now();
    for (const edge of this.edges.values()) {
      if (!edges.has(edge.id)) this.#departed.set(edge.id, { edge, at });
    }
    for (const edge of edges.values()) {
      this.#departed.delete(edge.id);
      for (const { id } of edge.nodes) if (!this.groupOf.has(id)) this.#arrived.set(id, { at });
    }
  }

  #gather() {
    const records = [this.past, this.found, this.history].flatMap((each) => each?.lives ?? []);
    const lives = [...new Map(records.map((record) => [record.life, record])).values()]
      .sort((a, b) => a.life - b.life)
      .map((record) => lifeOf(record));
    const then = lives.filter((life) => stoodAt(life, this.moment ?? Infinity));
    const known = new Map(then.map((life) => [life.id, life]));
    // An edge may stand before its life has been read, or be older than the lives that were.
    this.#standing = new Map(
      [...this.edges].map(([id, edge]) => {
        const life = lifeOf(known.get(id) ?? { began: edge.began }, edge);
        return [id, { ...life, number: known.get(id)?.number ?? null, stands: true }];
      }),
    );
    const others = lives.filter((life) => !this.edges.has(life.id) || life !== known.get(life.id));
    this.lives = [...others, ...this.#standing.values()];
    // Of several lives of one edge, the last keeps the plain id, and so its card and the focus.
    const last = new Map(this.lives.map((life) => [life.id, life]));
    for (const life of others) if (last.get(life.id) !== life) life.id += life.number;
    this.stories = this.whole ? this.lives : storiesOf(this.lives, this.groups);
    tellApart(
      this.lives.flatMap(({ nodes, edge }) => [
        ...nodes.map(({ name }) => name),
        ...(edge.contexts ?? []).slice(0, 1),
        edge.key ?? "",
      ]),
    );
  }
}
