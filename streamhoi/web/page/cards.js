// The list of whole groups: a card for each, which opens what the group did.

import { byId, classes, html, reconcile, setAttributes, setChildren, setText } from "./dom.js";
import { ORDERS, chip, keyNote } from "./groups.js";
import { ago, avoids, before, count, duration, groupTitle, isOrdered, span } from "./words.js";
import { strength, suppresses, symbol } from "./words.js";

const LISTED = 100;
// The characters that the members named on a card may take.
const ROOM = 50;

export class Cards {
  constructor(view) {
    this.view = view;
  }

  draw() {
    const { feed, query, order } = this.view;
    const rank = ({ edge }) => (!feed.edges.has(edge.id) ? 2 : edge.ignored ? 1 : 0);
    const found = feed.lives
      .filter((life) => !this.view.fades(life))
      .sort((a, b) => rank(a) - rank(b) || ORDERS[order](a, b));
    reconcile(
      byId("groups"),
      found.slice(0, LISTED),
      () => this.#card(),
      (card, life) => this.#fill(card, life),
    );
    let note = "";
    if (found.length === 0)
      note = query ? `No group has a member like “${query}”.` : "None so far.";
    if (found.length > LISTED)
      note = `And ${count(found.length - LISTED)} more: search for a member.`;
    setText(byId("groups-note"), note);
  }

  #card() {
    const card = html("li", { class: "group whole" }, html("button", { type: "button" }));
    card.onclick = () => this.view.choose(card.item.edge);
    return card;
  }

  #fill(card, { edge, spans }) {
    const { feed, chosen, key } = this.view;
    const { from, to } = spans.at(-1);
    const age = from === -Infinity ? "" : `for ${duration(Math.max(0, feed.now - from))}`;
    setAttributes(card, { "data-tint": feed.tintOf(edge) });
    setAttributes(card.firstChild, { "aria-pressed": edge.id === chosen?.id });
    setChildren(card.firstChild, [
      html(
        "span",
        { class: "top" },
        html("b", {}, groupTitle(edge)),
        ...badges(edge, feed),
        html("span", { class: "age" }, to < Infinity ? ago(feed.now - to) : age),
      ),
      html(
        "span",
        { class: "members" },
        ...this.#members(edge),
        ...keyNote(key === null ? edge.key : null),
      ),
      html(
        "span",
        { class: "gist" },
        html("span", { class: "name" }, ...shared(edge)),
        html("span", { class: "strength" }, strength(edge)),
      ),
      ...(edge.leaders.length
        ? [html("span", { class: "leaders name" }, ...leadersOf(edge, 3))]
        : []),
      ...edge.notes.slice(0, 1).map((note) => html("span", { class: "caution" }, symbol(note))),
    ]);
  }

  #members(edge) {
    const { view } = this;
    const strangers = new Set(edge.strangers);
    const weight = (node) =>
      4 * view.matches(node) + 2 * edge.leaders.includes(node.name) + strangers.has(node.name);
    const inOrder = isOrdered(edge) && view.query === "";
    let room = ROOM;
    const named = (inOrder ? edge.nodes : edge.nodes.toSorted((a, b) => weight(b) - weight(a)))
      .slice(0, ROOM)
      .filter(({ name }, at) => (room -= name.length + 4) > 0 || at < 2);
    const others = edge.order - named.length;
    return [
      ...named.flatMap((node, at) => [
        inOrder ? before(edge, at) : "",
        chip(node.name, view.matches(node)),
      ]),
      others ? `+${count(others)}` : "",
    ];
  }
}

/** What sets a group apart, each in a word or two. */
export function badges(edge, feed) {
  const stands = feed.edges.has(edge.id);
  const marks = {
    new: stands && !edge.ignored && feed.isNew(edge) && "new",
    ignored: edge.ignored && "ignored",
    strangers: edge.strangers.length > 0 && "strangers joined",
    ceased: !stands && (feed.lifeOf(edge)?.spans.at(-1).disappeared?.reason ?? "ceased"),
    higher: edge.higher_order && "higher order",
  };
  return Object.entries(marks)
    .filter(([, words]) => words)
    .map(([kind, words]) => html("span", { class: classes({ badge: true, [kind]: true }) }, words));
}

/** The leaders, of whom up to `most` are named. */
export function leadersOf({ leaders }, most) {
  const named = leaders.slice(0, most).flatMap((name) => [", ", html("bdi", {}, symbol(name, 60))]);
  const others = leaders.length - most;
  return [
    leaders.length > 1 ? "Leaders: " : "Leader: ",
    ...named.slice(1),
    others > 0 ? ` and ${count(others)} more` : "",
  ];
}

function shared(edge) {
  const { contexts, together, order, within } = edge;
  if (suppresses(edge)) return [`after ${span(edge.lags.at(-1))}`];
  if (avoids(edge)) return [`seldom within ${span(within)}`];
  if (contexts?.length) return ["shared ", html("bdi", {}, `“${symbol(contexts[0], 80)}”`)];
  const few = together < order ? `${count(together)} at a time, ` : "";
  return [`${few}within ${span(within)}`];
}
