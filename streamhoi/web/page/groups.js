// The list of groups, each with its best edges.

import { byId, classes, html, reconcile, setAttributes, setChildren, setText } from "./dom.js";
import { byName, count, counted, duration, edgeName, strength, symbol } from "./words.js";

const GROUPS_LISTED = 100;
const MEMBERS_LISTED = 8;
// The fewer the groups, the more edges each can list.
const ROWS_SHARED = 14;

const began = ({ spans }) => spans.at(-1).from;
const ratio = ({ edge }) => (edge.observed / edge.expected) ** (edge.sign ?? 1);
/** Comparisons of two lives or stories. Ties keep an order, so that cards hold still. */
export const ORDERS = {
  size: (a, b) => b.nodes.length - a.nodes.length || began(a) - began(b) || 0,
  age: (a, b) => began(b) - began(a) || b.nodes.length - a.nodes.length,
  strength: (a, b) => ratio(b) - ratio(a) || b.nodes.length - a.nodes.length,
};

export function chip(name, match = false) {
  return html("bdi", { class: classes({ member: true, match }) }, symbol(name));
}

export function keyNote(key) {
  return key === null ? [] : [html("span", { class: "name" }, `in ${symbol(key, 40)}`)];
}

export class GroupList {
  #expanded = new Set();

  constructor(view) {
    this.view = view;
  }

  draw() {
    const { feed, query } = this.view;
    const exact = (group) => group.nodes.some(({ name }) => name.toLowerCase() === query);
    const found = feed.groups.filter((group) => !this.view.fades(group));
    const stories = new Map(feed.stories.map((story) => [story.id, story]));
    const asked = (a, b) => ORDERS[this.view.order](stories.get(a.id), stories.get(b.id));
    const listed = found.sort((a, b) => exact(b) - exact(a) || asked(a, b)).slice(0, GROUPS_LISTED);
    const room = Math.max(3, Math.floor(ROWS_SHARED / listed.length));
    reconcile(
      byId("groups"),
      listed,
      (group) => this.#card(group),
      (card, group) => this.#fill(card, group, room),
    );
    let note = "";
    if (found.length === 0)
      note = query ? `No group has a member like “${query}”.` : "None at the moment.";
    if (found.length > listed.length)
      note = `And ${count(found.length - listed.length)} more: search for a member.`;
    setText(byId("groups-note"), note);
  }

  #card({ id }) {
    const more = html("button", { class: "more", type: "button" });
    more.onclick = () => {
      if (!this.#expanded.delete(id)) this.#expanded.add(id);
      this.draw();
    };
    const top = html(
      "div",
      { class: "top" },
      html("div", { class: "members" }),
      html("span", { class: "age" }),
    );
    return html("li", { class: "group" }, top, html("div"), more);
  }

  #fill(card, group, room) {
    const { feed } = this.view;
    const [
      {
        children: [members, age],
      },
      rows,
      more,
    ] = card.children;
    const open = this.#expanded.has(group.id);
    const matches = (node) => this.view.matches(node);
    const nodes = group.nodes.toSorted((a, b) => matches(b) - matches(a));
    const named = open ? nodes : nodes.slice(0, MEMBERS_LISTED);
    const others = nodes.length - named.length;
    const ignored = group.edges.every((edge) => edge.ignored);
    setAttributes(card, { "data-tint": ignored ? "none" : group.tint });
    setChildren(members, [
      ...named.map((node) => chip(node.name, matches(node))),
      ...(others ? [html("span", {}, `+${count(others)}`)] : []),
      ...keyNote(this.view.key === null ? group.key : null),
    ]);

    const { from } = feed.stories.find(({ id }) => id === group.id).spans.at(-1);
    setText(
      age,
      from === -Infinity ? "" : feed.now - from < 1 ? "new" : `for ${duration(feed.now - from)}`,
    );

    const relevance = (a, b) => b.nodes.some(matches) - a.nodes.some(matches) || b.order - a.order;
    const edges = group.edges.toSorted(relevance);
    const listed = open || edges.length <= room + 1 ? edges : edges.slice(0, room);
    // The best are chosen, but listed by name, so that rows do not swap under the pointer.
    listed.sort((a, b) => relevance(a, b) || byName(edgeName(a), edgeName(b)));
    reconcile(
      rows,
      listed,
      () => this.#row(),
      (row, edge) => {
        setAttributes(row, { "aria-pressed": edge.id === this.view.chosen?.id });
        setText(row.firstChild, edgeName(edge, feed.settings.ordered));
        setText(row.lastChild, edge.ignored ? "ignored" : strength(edge));
      },
    );
    more.hidden = !open && listed.length === edges.length && others === 0;
    setAttributes(more, { "aria-expanded": open });
    setText(more, open ? "Show fewer" : `Show all ${counted(edges.length, "edge")}`);
  }

  #row() {
    const cells = ["name", "strength"].map((name) => html("span", { class: name }));
    const row = html("button", { class: "row", type: "button" }, ...cells);
    row.onclick = () => this.view.choose(row.item);
    return row;
  }
}
