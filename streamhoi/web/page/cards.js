// The list of whole groups: a card for each, which opens what the group did.

import { byId, classes, html, reconcile, setAttributes, setChildren } from "./dom.js";
import { NAME, chip, figure, keyNote, listed } from "./listing.js";
import { short, symbol } from "./names.js";
import { age, avoids, before, count, groupTitle, isOrdered, span, suppresses } from "./words.js";

// The characters that the members named on a card may take.
const ROOM = 46;
const FORMER_NAMED = 3;

export class Cards {
  constructor(view) {
    this.view = view;
  }

  draw() {
    reconcile(
      byId("groups"),
      listed(this.view),
      () => this.#card(),
      (card, life) => this.#fill(card, life),
    );
  }

  #card() {
    const card = html("li", { class: "group whole" }, html("button", { type: "button" }));
    card.onclick = () => this.view.choose(card.item);
    return card;
  }

  #fill(card, life) {
    const { feed, open, key, query } = this.view;
    const { edge } = life;
    setAttributes(card, { "data-tint": life.stands ? feed.tintOf(edge) : "none" });
    setAttributes(card.firstChild, { "aria-pressed": life.number === open?.number });
    setChildren(card.firstChild, [
      html(
        "span",
        { class: "top" },
        html("b", {}, groupTitle(edge)),
        ...badges(life, feed),
        html("span", { class: "age" }, age(life, feed.time)),
      ),
      html(
        "span",
        { class: "members" },
        ...this.#members(edge),
        ...keyNote(key === null ? edge.key : null),
      ),
      ...this.#former(life),
      query && this.view.fit({ nodes: [], edge }) ? html("code", {}, edge.group) : "",
      html(
        "span",
        { class: "gist" },
        html("span", { class: "name" }, ...shared(edge)),
        figure(life, this.view),
      ),
      ...(edge.leaders.length
        ? [html("span", { class: "leaders name" }, ...leadersOf(edge, 3))]
        : []),
      ...edge.notes.slice(0, 1).map((note) => html("span", { class: "caution" }, symbol(note))),
    ]);
  }

  /** The members that matter most. Those of a sequence keep its order, with any gaps marked. */
  #members(edge) {
    const { view } = this;
    const [strangers, inOrder] = [new Set(edge.strangers), isOrdered(edge)];
    const weight = (node) =>
      (view.query ? 4 * view.fit({ nodes: [node] }) : 0) +
      (inOrder ? 0 : 2 * edge.leaders.includes(node.name) + strangers.has(node.name));
    let room = ROOM;
    const places = edge.nodes
      .map((node, at) => ({ ...node, at, weight: weight(node) }))
      .sort((a, b) => b.weight - a.weight)
      .filter(({ name }, turn) => (room -= Math.min(name.length, NAME) + 4) > 0 || turn < 2);
    if (inOrder) places.sort((a, b) => a.at - b.at);
    const others = edge.order - places.length;
    return [
      ...places.flatMap((node, turn) => [
        inOrder && node.at > (places[turn - 1]?.at ?? -1) + 1 ? "… " : "",
        inOrder ? before(edge, node.at) : "",
        chip(node.name, view.matches(node)),
      ]),
      others ? `+${count(others)}` : "",
    ];
  }

  /** Those whom the search found, but who are not among the members that the card shows. */
  #former({ nodes, edge, stands }) {
    const { view } = this;
    const fit = (node) => view.fit({ nodes: [node] });
    const found = nodes.slice(edge.nodes.length).filter((node) => view.matches(node));
    if (found.length === 0) return [];
    const named = found.sort((a, b) => fit(b) - fit(a)).slice(0, FORMER_NAMED);
    const noun = found.length > 1 ? "members" : "member";
    return [
      html(
        "span",
        { class: "members former" },
        stands && view.feed.moment === null ? `Former ${noun}:` : "For a time it also had",
        ...named.map(({ name }) => chip(name, true)),
        found.length > named.length ? `+${count(found.length - named.length)}` : "",
      ),
    ];
  }
}

/** What sets a group apart, each in a word or two. */
export function badges({ edge, stands, disappeared, reason }, feed) {
  const marks = {
    new: stands && !edge.ignored && feed.isNew(edge) && "new",
    ignored: edge.ignored && "ignored",
    strangers: edge.strangers.length > 0 && "strangers joined",
    ceased: !stands && disappeared !== null && (reason ?? "gone"),
    higher: edge.higher_order && "higher order",
  };
  return Object.entries(marks)
    .filter(([, words]) => words)
    .map(([kind, words]) => html("span", { class: classes({ badge: true, [kind]: true }) }, words));
}

/** The leaders, of whom up to `most` are named. */
export function leadersOf({ leaders }, most) {
  const named = leaders
    .slice(0, most)
    .flatMap((name) => [", ", html("bdi", {}, short(name, NAME))]);
  const others = leaders.length - most;
  return [
    leaders.length > 1 ? "Leaders: " : "Leader: ",
    ...named.slice(1),
    others > 0 ? ` and ${count(others)} more` : "",
  ];
}

function shared(edge) {
  const { contexts, together, order, within } = edge;
  // An earlier run in the same history may have used --dt.
  if (!edge.group) return [];
  if (suppresses(edge)) return [`after ${span(edge.lags.at(-1))}`];
  if (avoids(edge)) return [`seldom within ${span(within)}`];
  if (contexts?.length) return ["shared ", html("bdi", {}, `“${short(contexts[0], NAME)}”`)];
  const few = together < order ? `${count(together)} at a time, ` : "";
  return [`${few}within ${span(within)}`];
}
