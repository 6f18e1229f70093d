// Joins the parts: events from the server change the feed, the user changes the view, and
// either redraws the panels.

import { Cards } from "./cards.js";
import { Connection } from "./connection.js";
import { byId } from "./dom.js";
import { EvidencePanel } from "./evidence.js";
import { Feed } from "./feed.js";
import { GroupList, ORDERS } from "./groups.js";
import { Header } from "./header.js";
import { HypergraphMap } from "./map.js";
import { offerThemes } from "./theme.js";
import { Timeline } from "./timeline.js";

/** The address holds the key, the order and the theme, so that a bookmark brings them back. */
function remember(name, value) {
  const url = new URL(location);
  if (value === null) url.searchParams.delete(name);
  else url.searchParams.set(name, value);
  history.replaceState(null, "", url);
}

class View {
  feed = new Feed();
  key = null;
  /** The edge whose evidence is open. */
  chosen = null;
  /** The search, in lower case. */
  query = "";
  /** How the list is ordered: one of ORDERS. */
  order = "size";
  /** While the server is out of reach: {reason}. */
  lost = null;
  #map = new HypergraphMap(this);
  #lists = { groups: new Cards(this), tuples: new GroupList(this) };
  #panels = [new Header(this), new EvidencePanel(this), new Timeline(this), this.#map];
  #connection = new Connection((name, data) => this.#hear(name, data));
  #frame = null;
  #opener = null;

  follow(key) {
    this.feed = Object.assign(new Feed(), { status: this.feed.status });
    this.key = key;
    this.chosen = null;
    remember("key", key);
    this.#map.tidy();
    this.#connection.follow(key);
  }

  choose(edge) {
    if (!byId("evidence").contains(document.activeElement)) this.#opener = document.activeElement;
    this.chosen = edge;
    this.#draw();
    this.#map.visit(edge?.nodes ?? null);
    (edge ? byId("evidence") : this.#opener)?.focus();
  }

  sort(order) {
    byId("order").value = this.order = Object.hasOwn(ORDERS, order) ? order : "size";
    this.redraw();
  }

  search(text) {
    byId("search").value = text;
    this.query = text.trim().toLowerCase();
    this.#draw();
    const found = this.feed.groups
      .flatMap((group) => group.nodes)
      .filter((node) => this.matches(node));
    this.#map.visit(this.query ? found : null);
  }

  matches(node) {
    return this.query !== "" && node.name.toLowerCase().includes(this.query);
  }

  /** Whether the search leaves out a group or an edge. */
  fades({ nodes }) {
    return this.query !== "" && !nodes.some((node) => this.matches(node));
  }

  redraw() {
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = null;
      this.#draw();
    });
  }

  #draw() {
    this.feed.forgetNews();
    document.body.classList.toggle("whole-groups", this.feed.whole);
    this.#lists[this.feed.whole ? "groups" : "tuples"].draw();
    for (const panel of this.#panels) panel.draw();
  }

  #hear(name, data) {
    this.lost = name === "lost" ? { reason: data } : null;
    if (name === "status") this.feed.status = data;
    else if (name !== "lost") this.feed[name](data);
    // Changes are followed by the hypergraph that they lead to, and are drawn with it.
    if (name !== "change") this.redraw();
  }
}

const view = new View();
const parameters = new URLSearchParams(location.search);
offerThemes(parameters.get("theme"), (theme) => remember("theme", theme));
view.follow(parameters.get("key"));
view.sort(parameters.get("order"));

byId("order").onchange = ({ target }) => {
  view.sort(target.value);
  remember("order", target.value);
};
byId("search").oninput = ({ target }) => view.search(target.value);
document.addEventListener("keydown", (event) => {
  if (event.key === "/" && event.target !== byId("search")) byId("search").select();
  else if (event.key === "Escape" && view.chosen) view.choose(null);
  else if (event.key === "Escape" && view.query) view.search("");
  else return;
  event.preventDefault();
});
