// The list of --dt: a card for each connected set of edges, with the best of them.

import { byId, html, reconcile, setAttributes, setChildren, setText } from "./dom.js";
import { chip, figure, keyNote, listed } from "./listing.js";
import { age, byName, count, counted, edgeName } from "./words.js";

const MEMBERS_LISTED = 8;
// The fewer the groups, the more edges each can list.
const ROWS_SHARED = 14;

export class GroupList {
  #expanded = new Set();

  constructor(view) {
    this.view = view;
  }

  draw() {
    const stories = listed(this.view);
    const room = Math.max(3, Math.floor(ROWS_SHARED / stories.length));
    reconcile(
      byId("groups"),
      stories,
      (story) => this.#card(story),
      (card, story) => this.#fill(card, story, room),
    );
  }

  #card({ id }) {
    const more = html("button", { class: "more", type: "button" });
    more.onclick = () => {
      if (!this.#expanded.delete(id)) this.#expanded.add(id);
      this.draw();
    };
    return html("li", {}, html("div", { class: "members" }), html("div"), more);
  }

  #fill(card, story, room) {
    const { view } = this;
    const [members, rows, more] = card.children;
    const open = this.#expanded.has(story.id);
    const nodes = story.nodes.toSorted((a, b) => view.matches(b) - view.matches(a));
    const named = open ? nodes : nodes.slice(0, MEMBERS_LISTED);
    const others = nodes.length - named.length;
    const tinted = story.stands && !story.lives.every(({ edge }) => edge.ignored);
    setAttributes(card, {
      class: story.stands ? "group" : "group gone",
      "data-tint": tinted ? view.feed.tintOf(story.edge) : "none",
    });
    setChildren(members, [
      ...named.map((node) => chip(node.name, view.matches(node))),
      ...(others ? [html("span", {}, `+${count(others)}`)] : []),
      ...keyNote(view.key === null ? story.edge.key : null),
      story.stands ? "" : html("span", { class: "badge" }, "gone"),
    ]);

    const relevance = (a, b) =>
      (view.query && view.fit(b) - view.fit(a)) || b.edge.order - a.edge.order;
    const lives = story.lives.toSorted(relevance);
    const shown = open || lives.length <= room + 1 ? lives : lives.slice(0, room);
    // The best are chosen, but listed by name, so that rows do not swap under the pointer.
    shown.sort((a, b) => relevance(a, b) || byName(edgeName(a.edge), edgeName(b.edge)));
    reconcile(
      rows,
      shown,
      () => this.#row(),
      (row, life) => {
        const { edge } = life;
        setAttributes(row, { "aria-pressed": edge.id === view.open?.edge.id });
        setChildren(row, [
          html("span", { class: "name" }, edgeName(edge, view.feed.settings.ordered)),
          html("span", { class: "age" }, age(life, view.feed.time)),
          edge.ignored ? html("span", { class: "strength" }, "ignored") : figure(life, view),
        ]);
      },
    );
    more.hidden = !open && shown.length === lives.length && others === 0;
    setAttributes(more, { "aria-expanded": open });
    setText(more, open ? "Show fewer" : `Show all ${counted(lives.length, "edge")}`);
  }

  #row() {
    const row = html("button", { class: "row", type: "button" });
    row.onclick = () => this.view.choose(row.item);
    return row;
  }
}
