// When each edge stood, the latest news first, under a count of the edges that stood.

import { byId, html, reconcile, setAttributes, setChildren, setText } from "./dom.js";
import { ago, count, counted, edgeName, moment, symbol } from "./words.js";

const LANES = 100;
const RECENT_WINDOWS = 10;
const COLUMNS = 500;
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1_800, 3_600, 7_200, 10_800, 21_600, 43_200];

export class Timeline {
  #choiceMade = false;

  constructor(view) {
    this.view = view;
    byId("whole").onchange = () => {
      this.#choiceMade = true;
      this.draw();
    };
  }

  draw() {
    const { feed, query } = this.view;
    const [start, end] = this.#range();
    const share = (time) => Math.max(0, Math.min(1, (time - start) / (end - start)));
    // An edge whose appearance is not known has stood since before the range.
    const elders = [...feed.edges.values()].filter(({ id }) => !feed.lives.has(id)).reverse();
    const lives = [...elders.map((edge) => ({ id: edge.id, edge, spans: [{ from: null, to: null }] })), ...feed.lives.values()]
      .filter(({ edge }) => !this.view.fades(edge))
      .map((life) => ({ ...life, spans: life.spans.filter(({ to }) => to === null || to >= start) }))
      .filter(({ spans }) => spans.length > 0)
      .reverse();
    const extent = ({ from, to }) => [share(from ?? start), share(to ?? end)];
    const spans = lives.flatMap((life) => life.spans);
    const peak = drawStanding(spans.map(extent));
    const within = (side) => count(spans.filter((span) => span[side] !== null && span[side] >= start).length);
    setText(byId("tally"), spans.length ? `${within("from")} appeared, ${within("to")} disappeared; at most ${count(peak)} stood` : "");
    setChildren(byId("ticks"), ticks(start, end, feed.dated).map(([time, text]) =>
      html("span", { style: { left: `${100 * share(time)}%` } }, text)));

    reconcile(byId("lanes"), lives.slice(0, LANES), () => this.#lane(), (lane, life) => this.#fill(lane, life, extent));
    let note = lives.length > LANES ? `And ${counted(lives.length - LANES, "earlier edge")}: search for a member.` : "";
    if (lives.length === 0) note = query ? "No change matches the search." : "Nothing has appeared in this time.";
    setText(byId("lanes-note"), note);
  }

  #range() {
    const { feed } = this.view;
    const { first_time: first = null, progress = null, status } = feed.status?.health ?? {};
    if (first === null || feed.now <= first) return [0, 0];
    if (!this.#choiceMade) byId("whole").checked = progress !== null || status === "ended";
    const recent = feed.now - RECENT_WINDOWS * feed.status.window_seconds;
    return [byId("whole").checked ? first : Math.max(first, recent), feed.now];
  }

  #lane() {
    const news = html("span", { class: "news" }, ...["mark", "name", "when"].map((name) => html("span", { class: name })));
    const lane = html("button", { class: "lane", type: "button" }, news, html("span", { class: "track" }));
    lane.onclick = () => this.view.choose(lane.item.edge);
    return lane;
  }

  #fill(lane, { edge, spans }, extent) {
    const { feed, chosen, key } = this.view;
    const [{ children: [mark, name, when] }, track] = lane.children;
    const { from, to } = spans.at(-1);
    const place = edge.key !== null && key === null ? ` in ${symbol(edge.key, 40)}` : "";
    setAttributes(lane, { "data-tint": feed.tintOf(edge), "aria-pressed": edge.id === chosen?.id });
    setText(mark, to === null ? "▲" : "▽");
    setText(name, edgeName(edge, feed.settings.ordered) + place);
    if (to !== null) setText(when, `ceased ${ago(feed.now - to)}`);
    else setText(when, from === null ? "began earlier" : `began ${ago(feed.now - from)}`);
    setChildren(track, spans.map(extent).map(([left, right]) =>
      html("i", { style: { right: `${100 * (1 - right)}%`, width: `${100 * (right - left)}%` } })));
  }
}

/** Draws how many of `extents` cover each column, and returns the most. */
function drawStanding(extents) {
  const steps = Array(COLUMNS + 1).fill(0);
  for (const [left, right] of extents) {
    const first = Math.min(COLUMNS - 1, Math.round((left || 0) * COLUMNS));
    steps[first]++;
    steps[Math.max(first + 1, Math.round((right || 0) * COLUMNS))]--;
  }
  let standing = 0;
  const levels = steps.slice(0, COLUMNS).map((step) => (standing += step));
  const peak = Math.max(...levels);
  const outline = levels.map((level) => `V${(100 - (100 * level) / (peak || 1)).toFixed(1)}h${1000 / COLUMNS}`);
  setAttributes(byId("standing"), { d: `M0 100${outline.join("")}V100Z` });
  return peak;
}

/** Round times within the range, with their labels. */
function ticks(start, end, dated) {
  if (end <= start) return [];
  const room = byId("ticks").clientWidth / parseFloat(getComputedStyle(document.body).fontSize);
  const least = (end - start) / Math.max(1, room / 7);
  const unit = dated && least > CLOCK_STEPS.at(-1) ? 86_400 : 1;
  const decade = unit * 10 ** Math.floor(Math.log10(least / unit));
  const steps = dated && unit === 1 && least > 1 ? CLOCK_STEPS : [1, 2, 5, 10].map((factor) => factor * decade);
  const step = steps.find((each) => each >= least);
  const first = Math.ceil(start / step);
  const length = Math.floor((end - 0.5 * least) / step) - first + 1;
  return Array.from({ length }, (_, at) => (first + at) * step).map((time) => [time, moment(time, dated, step)]);
}
