// One edge's evidence, and the history of its score.

import { ask } from "./connection.js";
import { dossier } from "./dossier.js";
import { byId, html, svg } from "./dom.js";
import { chip, keyNote } from "./groups.js";
import { ago, amount, avoids, chance, membersOf, moment } from "./words.js";

const CHART = { width: 340, height: 104, left: 26, bottom: 86 };
const OCCURRENCES_DRAWN = 150;
const LINKS_DRAWN = 24;
// Links hold the detector up, so they are asked for again only after so many milliseconds, or
// after so many times as long as they took.
const [LINKS_PAUSE, LINKS_PAUSE_FACTOR] = [15_000, 30];

export class EvidencePanel {
  /** The server's last answer, and what it was last asked: {id, time}. */
  #answer = null;
  #asked = null;
  #busy = false;
  #shown = null;
  /** The last question on links: {id, time, due, pending, answer}. */
  #links = {};

  constructor(view) {
    this.view = view;
    byId("close").onclick = () => view.choose(null);
    byId("evidence").onclick = ({ target }) => {
      if (target.id === "copy") this.#copy();
      const other = view.feed.lifeOf({ id: target.closest("[data-life]")?.dataset.life });
      if (other) view.choose(other.edge);
    };
  }

  /** Copies the chosen group as a line of an --ignore file. Plain HTTP has no clipboard API. */
  #copy() {
    const { feed, chosen } = this.view;
    const { key, members } = feed.lifeOf(chosen)?.edge ?? chosen;
    const line = JSON.stringify(key === null ? members : { key, members });
    const fill = (event) => {
      event.clipboardData.setData("text/plain", `${line}\n`);
      event.preventDefault();
    };
    document.addEventListener("copy", fill, { once: true });
    if (document.execCommand("copy")) byId("copy").textContent = "Copied";
  }

  draw() {
    const { feed, chosen } = this.view;
    byId("evidence").hidden = chosen === null;
    if (chosen === null) return;
    this.#refresh();
    // The detector answers in turn, so the slow question comes after the quick ones.
    if (this.#answer?.id === chosen.id) this.#refreshLinks();
    const answer = this.#answer?.id === chosen.id ? this.#answer : {};
    const { evidence = null, history = [], activity = null } = answer;
    const remembered = feed.lifeOf(chosen)?.edge ?? chosen;
    const edge = feed.edges.get(chosen.id) ?? (chosen.group ? null : evidence) ?? remembered;
    byId("evidence").dataset.tint = feed.tintOf(chosen);
    const structure = this.#links.id === chosen.id ? this.#links.answer : null;
    const opening = chosen.group
      ? [...dossier(edge, activity, structure, this.view), html("h3", {}, "Against chance")]
      : [members(chosen, feed.settings.ordered), html("p", {}, ...verdict(chosen, edge, feed))];
    this.#show(chosen, [
      ...opening,
      counts(edge),
      ...(history.length
        ? [html("h3", {}, "Score over time"), chart(history, evidence?.threshold, feed)]
        : []),
      facts(edge, evidence, feed),
    ]);
  }

  /** Redraws only the sections that differ, and leaves them opened and scrolled as they were. */
  #show({ id }, sections) {
    const body = byId("evidence-body");
    if (id !== this.#shown) {
      body.replaceChildren();
      body.scrollTop = 0;
    }
    this.#shown = id;
    sections.forEach((section, at) => {
      const old = body.children[at];
      if (old?.open) section.open = true;
      if (!old) body.append(section);
      else if (!old.isEqualNode(section)) {
        const { scrollTop } = old;
        old.replaceWith(section);
        section.scrollTop = scrollTop;
      }
    });
    while (body.children.length > sections.length) body.lastChild.remove();
  }

  /** Asks once for each scoring, and for one thing at a time. */
  async #refresh() {
    const { feed, chosen } = this.view;
    // The server forgets an edge with the rest of a run.
    if (!feed.lifeOf(chosen)) return;
    if (this.#busy || (this.#asked?.id === chosen.id && this.#asked.time === feed.time)) return;
    this.#asked = { id: chosen.id, time: feed.time };
    this.#busy = true;
    const members = chosen.members.map((name) => ["member", name]);
    const name = [["key", chosen.key], ...(chosen.group ? [["group", chosen.group]] : members)];
    const [answer, activity] = await Promise.all([
      ask("edge", name),
      chosen.group && ask("occurrences", [...name, ["limit", OCCURRENCES_DRAWN]]),
    ]);
    this.#busy = false;
    if (answer?.history) {
      this.#answer = { ...answer, id: chosen.id, activity: activity?.parts ? activity : null };
    }
    this.draw();
  }

  /** Asks when a standing group is opened, and seldom while it stays open. */
  async #refreshLinks() {
    const { feed, chosen } = this.view;
    const [edge, last] = [feed.edges.get(chosen.id), this.#links];
    if (!edge?.group || last.pending) return;
    const { id, key, group } = edge;
    const current = last.time === feed.time && last.answer?.links;
    const recent = performance.now() < last.due;
    if (last.id === id && (current || recent)) return;
    const asked = { id, time: feed.time };
    this.#links = { ...asked, pending: true, answer: last.id === id ? last.answer : null };
    const began = performance.now();
    const answer = await ask("structure", [
      ["key", key],
      ["group", group],
      ["limit", LINKS_DRAWN],
    ]);
    const unreached = { error: "The detector could not be asked for its links." };
    const pause = Math.max(LINKS_PAUSE, LINKS_PAUSE_FACTOR * (performance.now() - began));
    this.#links = { ...asked, due: began + pause, answer: answer ?? unreached };
    this.draw();
  }
}

function members(edge, ordered) {
  const chips = membersOf(edge, ordered)
    .flatMap((name) => [ordered ? "→" : "", chip(name)])
    .slice(1);
  return html("div", { class: "members" }, ...chips, ...keyNote(edge.key));
}

function verdict(chosen, edge, feed) {
  const { from = -Infinity, to = Infinity } = feed.lifeOf(chosen)?.spans.at(-1) ?? {};
  if (!feed.edges.has(chosen.id)) {
    return [html("b", {}, "Disappeared"), to === Infinity ? "." : ` ${ago(feed.now - to)}.`];
  }
  const appeared = from === -Infinity ? "" : ` Appeared ${ago(feed.now - from)}.`;
  if (!(edge.expected > 0)) return [`Together, where none was expected.${appeared}`];
  return [
    "Together ",
    html("b", {}, `${amount(edge.observed / edge.expected)} times as often`),
    ` as expected.${appeared}`,
  ];
}

function counts(edge) {
  const { observed, expected, members, group } = edge;
  const most = Math.max(observed, expected) || 1;
  const bar = (name, value, attributes) => [
    html("span", {}, name),
    html("i", { ...attributes, style: { width: `${(100 * value) / most}%` } }),
    html("b", {}, amount(value)),
  ];
  // A triple is held against what its pairs already explain.
  const basis = members.length > 2 && !group ? "Expected from its parts" : "Expected by chance";
  return html(
    "div",
    { class: "counts" },
    ...bar(group && !avoids(edge) ? "Events in its occurrences" : "Times observed", observed),
    ...bar(basis, expected, { "data-tint": "none" }),
  );
}

function facts(edge, evidence, feed) {
  const { threshold = null, p_limit: limit = null, last_seen: seen = null } = evidence ?? {};
  const rows = [
    [
      "Score",
      edge.score.toFixed(3) +
        (threshold === null
          ? ""
          : ` (needs ${+threshold.toFixed(3)}${evidence.stands ? " to stay" : ""})`),
    ],
    ["p-value", chance(edge.p_value) + (limit === null ? "" : ` (limit ${chance(limit)})`)],
    ...(seen === null || avoids(edge) ? [] : [["Last occurred", ago(feed.now - seen)]]),
  ];
  const cells = rows.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
  return html("dl", { class: "facts" }, ...cells);
}

function chart(history, threshold, feed) {
  const { width, height, left, bottom } = CHART;
  const [start, end] = [history[0].time, history.at(-1).time];
  const scores = history.map((point) => point.score);
  const low = Math.max(0, Math.floor(10 * Math.min(threshold ?? 1, ...scores) - 0.5) / 10);
  const high = Math.min(1, Math.ceil(10 * Math.max(...scores) + 0.1) / 10);
  const x = (time) => left + (width - left) * (end > start ? (time - start) / (end - start) : 1);
  const y = (score) => bottom - ((bottom - 6) * (score - low)) / (high - low);
  const level = (score, kind) => svg("path", { class: kind, d: `M${left} ${y(score)}H${width}` });
  const text = (words, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, words);
  const joined = (at) => history[at - 1]?.stands;
  const line = history.map(
    ({ time, score }, at) => `${joined(at) ? "L" : "M"}${x(time)} ${y(score)}`,
  );
  // A run that goes flat out leaves few points, and the line between them is only a guide.
  const sparse = history.length < 20;
  const marks = history.filter(
    (point, at) => sparse || !joined(at) || !point.stands || at === history.length - 1,
  );
  const when = (time) => moment(time, feed.dated, (end - start) / 8 || 1);
  const label = `The score went from ${scores[0].toFixed(2)} to ${scores.at(-1).toFixed(2)}`;
  return svg(
    "svg",
    { class: "history", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    ...[low, high].flatMap((score) => [
      level(score, "grid"),
      text(score.toFixed(1), left - 6, y(score) + 4, "end"),
    ]),
    ...(threshold
      ? [
          level(threshold, "threshold"),
          text("threshold", (left + width) / 2, y(threshold) - 4, "middle"),
        ]
      : []),
    svg("path", { class: "score", d: line.join("") }),
    ...marks.map(({ time, score, stands }) =>
      svg("circle", { class: stands ? "" : "gone", cx: x(time), cy: y(score), r: 3 }),
    ),
    text(end > start ? when(start) : "", left, height - 3, "start"),
    text(when(end), width, height - 3, "end"),
  );
}
