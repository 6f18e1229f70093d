// Joins the parts: events from the server change the feed, the user changes the view, and
// either redraws the panels.

import { asked, naming, remember } from "./address.js";
import { Cards } from "./cards.js";
import { Connection } from "./connection.js";
import { byId, placeOf } from "./dom.js";
import { EvidencePanel } from "./evidence.js";
import { Feed } from "./feed.js";
import { GroupList } from "./groups.js";
import { Header } from "./header.js";
import { ORDERS } from "./listing.js";
import { HypergraphMap } from "./map.js";
import { offerThemes } from "./theme.js";
import { Timeline } from "./timeline.js";

class View {
  feed = new Feed();
  key = null;
  /** What the evidence is asked for: {group} or {members}, perhaps with a key and a life's number. */
  chosen = null;
  /** The search, in lower case. */
  query = "";
  /** The past moment that is asked for, as it was typed; null for the present. */
  at = null;
  /** How the list is ordered: one of ORDERS. */
  order = "size";
  /** While there is no stream: the failure, {error, status}, or the status of a run that starts. */
  lost = null;
  #map = new HypergraphMap(this);
  #evidence = new EvidencePanel(this);
  #lists = { groups: new Cards(this), tuples: new GroupList(this) };
  #panels = [new Header(this), new Timeline(this), this.#map];
  #connection = new Connection((name, data) => this.#hear(name, data));
  #frame = null;
  #visited = null;
  #opener = () => null;

  /** The life whose evidence is open, once it has been looked up. */
  get open() {
    return this.#evidence.life;
  }

  follow(key) {
    this.feed = Object.assign(new Feed(() => this.redraw()), { status: this.feed.status });
    this.key = key;
    remember({ key });
    this.#map.tidy();
    this.#connection.follow(key);
  }

  /** Opens a life, or whichever life of an edge fits the moment; given null, closes it. */
  choose(wanted) {
    const { edge = null, number = null } = wanted ?? {};
    if (!byId("evidence").contains(document.activeElement)) {
      this.#opener = placeOf(document.activeElement);
    }
    this.chosen = edge && { ...edge, life: number };
    remember({ ...naming(edge ?? {}), life: edge?.group ? null : number });
    this.draw();
    if (!edge) return this.#opener()?.focus();
    byId("evidence").focus({ preventScroll: true });
    byId("evidence").scrollIntoView({ block: innerWidth < 900 ? "start" : "nearest" });
  }

  goTo(at) {
    this.at = at || null;
    remember({ at: this.at });
    this.draw();
  }

  sort(order) {
    byId("order").value = this.order = Object.hasOwn(ORDERS, order) ? order : "size";
    this.redraw();
  }

  search(text) {
    byId("search").value = text;
    this.query = text.trim().toLowerCase();
    remember({ q: text.trim() || null });
    this.draw();
    const found = this.feed.groups
      .flatMap((group) => group.nodes)
      .filter((node) => this.matches(node));
    this.#map.visit(this.query ? found : null);
  }

  matches(node) {
    return this.query !== "" && node.name.toLowerCase().includes(this.query);
  }

  /** How well the search fits a life, a group or an edge: 2 exactly, 1 in part, 0 not at all. */
  fit({ nodes, edge, group = edge?.group }) {
    const { query } = this;
    if (group === query || nodes.some(({ name }) => name.toLowerCase() === query)) return 2;
    return Number(group?.startsWith(query) || nodes.some((node) => this.matches(node)));
  }

  fades(item) {
    return this.query !== "" && this.fit(item) === 0;
  }

  redraw() {
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = null;
      this.draw();
    });
  }

  draw() {
    const [{ feed }, focused] = [this, document.activeElement];
    const place = placeOf(focused);
    feed.update(this);
    document.body.classList.toggle("whole-groups", feed.whole);
    this.#evidence.draw();
    this.#lists[feed.whole ? "groups" : "tuples"].draw();
    for (const panel of this.#panels) panel.draw();
    if (this.#visited !== this.chosen && (this.open || !this.chosen)) {
      this.#visited = this.chosen;
      this.#map.visit(this.open?.edge.nodes ?? null);
    }
    // A browser drops the focus of an element that is moved or removed.
    if (document.activeElement !== focused) place()?.focus({ preventScroll: true });
  }

  #hear(name, data) {
    this.lost = name === "lost" ? data : null;
    if (name === "status" || (data?.health && !this.feed.latest)) this.feed.status = data;
    else if (name === "hypergraph") this.feed.latest = data;
    else if (name !== "lost") this.feed.news++;
    // Changes are followed by the hypergraph that they lead to, and are drawn with it.
    if (name !== "change") this.redraw();
  }
}

const view = new View();
offerThemes(asked.get("theme"), (theme) => remember({ theme }));
view.follow(asked.get("key"));
view.sort(asked.get("order"));
view.search(asked.get("q") ?? "");
view.goTo(asked.get("at"));
if (asked.get("group") || asked.has("member")) {
  const edge = { group: asked.get("group") || null, members: asked.getAll("member") };
  view.choose({ edge, number: asked.has("life") ? Number(asked.get("life")) : null });
}

byId("order").onchange = ({ target }) => {
  view.sort(target.value);
  remember({ order: target.value });
};
byId("search").oninput = ({ target }) => view.search(target.value);
document.addEventListener("click", ({ target }) => {
  const group = target.closest("[data-group]")?.dataset.group;
  if (group) view.choose({ edge: { group } });
});
document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.matches("#search, #moment")) byId("search").select();
  else if (event.key === "Escape" && view.chosen) view.choose(null);
  else if (event.key === "Escape" && view.query) view.search("");
  else if (event.key === "Escape" && view.at) view.goTo(null);
  else return;
  event.preventDefault();
});

// No script runs once the paper is laid out, so the pictures are drawn at its width beforehand.
addEventListener("beforeprint", () => {
  const closed = [...document.querySelectorAll("details:not([open])")];
  const lay = (printing) => {
    document.documentElement.classList.toggle("printing", printing);
    for (const details of closed) details.open = printing;
    view.draw();
  };
  lay(true);
  addEventListener("afterprint", () => lay(false), { once: true });
});
