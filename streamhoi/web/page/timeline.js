// When each group or edge stood, the latest news first, under a count of those that stood, on which
// a past moment is chosen.

import { byId, html, reconcile, remSize, setAttributes, setChildren, setText } from "./dom.js";
import { clamp } from "./geometry.js";
import { unread } from "./listing.js";
import { short } from "./names.js";
import { edgeStories } from "./stories.js";
import { ticks } from "./ticks.js";
import { count, edgeName, fullMoment, groupName, groupTitle, inOrder } from "./words.js";
import { isOrdered, period, typed } from "./words.js";

const LANES = 100;
const RECENT_WINDOWS = 10;
const COLUMNS = 500;

const goesOn = ({ spans }) => spans.at(-1).to === Infinity;
const latestTurn = (story) => story.spans.at(-1)[goesOn(story) ? "from" : "to"];
/** When the latest turn was reported, which for a whole group is some time after it. */
const latestNews = (story) =>
  (story.lives ? null : (story.disappeared ?? story.appeared)) ?? latestTurn(story);

export class Timeline {
  /** The ids of the boxes that the user has set. The others follow the feed. */
  #chosen = new Set();
  /** The moment that the field was last given. */
  #filled = null;

  constructor(view) {
    this.view = view;
    for (const id of ["each-edge", "whole"]) {
      byId(id).onchange = () => {
        this.#chosen.add(id);
        this.draw();
      };
    }
    const [field, slider] = [byId("moment"), byId("slider")];
    // The page's own way of writing a time can be pasted.
    field.onchange = () => view.goTo(field.value.replace(/ UTC| s\b|,(?=\d{3})/g, "").trim());
    slider.oninput = () => {
      const share = slider.value / slider.max;
      view.goTo(share < 1 ? typed(this.#timeAt(share), view.feed.dated) : null);
    };
    slider.onpointermove = ({ offsetX }) => {
      slider.title = fullMoment(this.#timeAt(offsetX / slider.clientWidth), view.feed.dated);
    };
  }

  draw() {
    const { feed, query } = this.view;
    const [start, end] = this.#range();
    const share = (time) => clamp((time - start) / (end - start), 0, 1) || 0;
    const inView = (stories) =>
      stories.filter((story) => story.spans.at(-1).to >= start && !this.view.fades(story));

    const stood = ({ appeared, disappeared, spans: [{ from }] }) =>
      [appeared ?? from, disappeared ?? Infinity].map(share);
    drawStanding(inView(feed.lives).map(stood));
    setText(byId("tally"), tally(feed, start));
    setChildren(
      byId("ticks"),
      ticks(start, end, feed.dated, byId("ticks").clientWidth / remSize()).map(([time, text]) =>
        html("span", { style: { left: `${100 * share(time)}%` } }, text),
      ),
    );
    this.#drawMoment(share);

    const dense = feed.groups.some((group) => group.dense);
    const apart = !feed.whole && this.#ticked("each-edge", dense);
    const lanes = inView(apart ? edgeStories(feed.lives) : feed.stories);
    // What the search fits best comes first, and in the past what stood then.
    const fit = (story) =>
      (query ? 2 * this.view.fit(story) : 0) + Boolean(story.stands && feed.moment !== null);
    lanes.sort((a, b) => fit(b) - fit(a) || latestNews(b) - latestNews(a) || 0);
    reconcile(
      byId("lanes"),
      lanes.slice(0, LANES),
      () => this.#lane(),
      (lane, story) => this.#fill(lane, story, start, share),
    );
    const none = query
      ? "Nothing in this time matches the search."
      : "Nothing has appeared in this time.";
    const notes = [
      lanes.length === 0 && feed.history && none,
      lanes.length > LANES && `And ${count(lanes.length - LANES)} more: search for a member.`,
      unread(feed),
    ];
    setText(byId("lanes-note"), notes.filter(Boolean).join(" "));
  }

  #drawMoment(share) {
    const { feed, at } = this.view;
    const [field, slider] = [byId("moment"), byId("slider")];
    const known = Number.isFinite(feed.time);
    // What the user is typing is left alone.
    if (at !== this.#filled) field.value = this.#filled = at;
    setAttributes(field, { placeholder: known ? typed(Math.floor(feed.now), feed.dated) : "" });
    setText(byId("moment-unit"), feed.dated ? "UTC" : "s");
    if (!at) slider.value = slider.max;
    else if (document.activeElement !== slider) slider.value = slider.max * share(feed.time);
    setAttributes(slider, { "aria-valuetext": known ? fullMoment(feed.time, feed.dated) : "" });
    byId("timeline").style.setProperty("--moment", `${100 * share(feed.time)}%`);
  }

  /** The roundest time that is within a step of the slider from this share of the way. */
  #timeAt(share) {
    const [start, end] = this.#range();
    const digits = -Math.floor(Math.log10((end - start) / byId("slider").max || 1));
    return Number((start + share * (end - start)).toFixed(clamp(digits, 0, 6)));
  }

  #ticked(id, byDefault) {
    if (!this.#chosen.has(id)) byId(id).checked = byDefault;
    return byId(id).checked;
  }

  #range() {
    const { feed, query } = this.view;
    const { progress = null, status } = feed.status?.health ?? {};
    const first = Math.max(feed.history?.start ?? Infinity, feed.historyStart);
    if (feed.now <= first) return [0, 0];
    const recent = feed.now - RECENT_WINDOWS * feed.status?.window_seconds;
    const whole = progress !== null || status === "ended" || query !== "" || !(feed.time >= recent);
    return [this.#ticked("whole", whole) ? first : Math.max(first, recent), feed.now];
  }

  #lane() {
    const lane = html("button", { class: "lane", type: "button" });
    lane.onclick = () => this.view.choose(lane.item);
    return lane;
  }

  #fill(lane, story, start, share) {
    const { feed, open, key } = this.view;
    const { edge, spans } = story;
    const bar = (tag, words, { from, to }) =>
      html(tag, {
        title: `${words} ${period(from, to, feed.dated)}`,
        style: { right: `${100 * (1 - share(to))}%`, width: `${100 * (share(to) - share(from))}%` },
      });
    const { from, to } = spans.at(-1);
    const place = edge.key !== null && key === null ? `${short(edge.key, 20)}: ` : "";
    setAttributes(lane, {
      "data-tint": story.stands ? feed.tintOf(edge) : "none",
      "aria-pressed": story.number === open?.number,
    });
    setChildren(lane, [
      html(
        "span",
        { class: "news" },
        html("span", { class: "mark" }, goesOn(story) ? "▲" : "▽"),
        html("span", { class: "name" }, place + titleOf(story, feed)),
        html("span", { class: "when" }, period(from, to, feed.dated, { zone: false })),
      ),
      html(
        "span",
        { class: "track" },
        // A group stands until its end is reported, which is some time after it.
        story.disappeared > to ? bar("s", "Still stood", { from: to, to: story.disappeared }) : "",
        ...spans.filter(({ to }) => to >= start).map((span) => bar("i", "Acted", span)),
      ),
    ]);
  }
}

/** The history's own counts, which cover lives that the page does not hold. */
function tally({ found, history, historyStart, whole }, start) {
  if (!history) return "";
  const { appeared, disappeared } = found ?? history;
  const noun = `${whole ? "Groups" : "Edges"}${found ? " found" : ""}`;
  const scope = start > Math.max(history.start, historyStart) ? " in the whole history" : "";
  return `${noun}${scope}: ${count(appeared)} appeared, ${count(disappeared)} disappeared`;
}

function titleOf({ edge, nodes, lives }, feed) {
  if (isOrdered(edge)) return inOrder(edge);
  if (edge.group) return groupName(edge.nodes, edge.order > 3 ? `${groupTitle(edge)}: ` : "");
  const alone = lives.length === 1 && (feed.settings.ordered || byId("each-edge").checked);
  return alone ? edgeName(edge, feed.settings.ordered) : groupName(nodes);
}

/** Draws how many of `extents` cover each column. */
function drawStanding(extents) {
  const steps = Array(COLUMNS + 1).fill(0);
  for (const [left, right] of extents) {
    const first = Math.min(COLUMNS - 1, Math.round(left * COLUMNS));
    steps[first]++;
    steps[Math.max(first + 1, Math.round(right * COLUMNS))]--;
  }
  let standing = 0;
  const levels = steps.slice(0, COLUMNS).map((step) => (standing += step));
  const peak = Math.max(1, ...levels);
  const outline = levels.map(
    (level) => `V${(100 - (100 * level) / peak).toFixed(1)}h${1000 / COLUMNS}`,
  );
  setAttributes(byId("standing"), { d: `M0 100${outline.join("")}V100Z` });
}
