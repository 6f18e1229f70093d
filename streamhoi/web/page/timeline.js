// When each group or edge stood, the latest news first, under a count of the edges that stood.

import { byId, html, reconcile, setAttributes, setChildren, setText } from "./dom.js";
import { clamp } from "./geometry.js";
import { ticks } from "./ticks.js";
import {
  ago,
  count,
  edgeName,
  groupName,
  groupTitle,
  inOrder,
  isOrdered,
  symbol,
} from "./words.js";

const LANES = 100;
const RECENT_WINDOWS = 10;
const COLUMNS = 500;

const stands = ({ spans }) => spans.at(-1).to === Infinity;
const latestTurn = (life) => life.spans.at(-1)[stands(life) ? "from" : "to"];

/** When the latest turn was reported, which for a whole group is some time after it. */
function latestNews(life) {
  const { appeared, disappeared } = life.spans.at(-1);
  return (disappeared ?? appeared)?.time ?? latestTurn(life);
}

export class Timeline {
  /** The ids of the boxes that the user has set. The others follow the feed. */
  #chosen = new Set();

  constructor(view) {
    this.view = view;
    byId("timeline").onchange = ({ target }) => {
      this.#chosen.add(target.id);
      this.draw();
    };
  }

  draw() {
    const { feed, query } = this.view;
    const [start, end] = this.#range();
    const share = (time) => clamp((time - start) / (end - start), 0, 1) || 0;
    const extent = ({ from, to }) => [share(from), share(to)];
    const inView = (lives) =>
      lives
        .filter((life) => life.spans.at(-1).to >= start && !this.view.fades(life))
        .map((life) => ({ ...life, spans: life.spans.filter(({ to }) => to >= start) }));

    const spans = inView(feed.lives).flatMap((life) => life.spans);
    drawStanding(spans.map(extent));
    const [began, ceased] = [
      spans.filter(({ from }) => from >= start),
      spans.filter(({ to }) => to < Infinity),
    ];
    setText(
      byId("tally"),
      `${feed.whole ? "Groups" : "Edges"}: ${count(began.length)} appeared, ${count(ceased.length)} disappeared`,
    );
    const room = byId("ticks").clientWidth / parseFloat(getComputedStyle(document.body).fontSize);
    setChildren(
      byId("ticks"),
      ticks(start, end, feed.dated, room).map(([time, text]) =>
        html("span", { style: { left: `${100 * share(time)}%` } }, text),
      ),
    );

    const lanes = inView(
      this.#ticked(
        "each-edge",
        feed.groups.some(({ dense }) => dense),
      )
        ? feed.lives
        : feed.stories,
    );
    lanes.sort((a, b) => latestNews(b) - latestNews(a) || 0);
    reconcile(
      byId("lanes"),
      lanes.slice(0, LANES),
      () => this.#lane(),
      (lane, life) => this.#fill(lane, life, extent),
    );
    let note =
      lanes.length > LANES ? `And ${count(lanes.length - LANES)} more: search for a member.` : "";
    if (lanes.length === 0)
      note = query ? "No change matches the search." : "Nothing has appeared in this time.";
    setText(byId("lanes-note"), note);
  }

  #ticked(id, byDefault) {
    if (!this.#chosen.has(id)) byId(id).checked = byDefault;
    return byId(id).checked;
  }

  #range() {
    const { feed } = this.view;
    const { first_time: first = null, progress = null, status } = feed.status?.health ?? {};
    if (first === null || feed.now <= first) return [0, 0];
    const recent = feed.now - RECENT_WINDOWS * feed.status.window_seconds;
    return [
      this.#ticked("whole", progress !== null || status === "ended")
        ? first
        : Math.max(first, recent),
      feed.now,
    ];
  }

  #lane() {
    const news = html(
      "span",
      { class: "news" },
      ...["mark", "name", "when"].map((name) => html("span", { class: name })),
    );
    const lane = html(
      "button",
      { class: "lane", type: "button" },
      news,
      html("span", { class: "track" }),
    );
    lane.onclick = () => this.view.choose(lane.item.edge);
    return lane;
  }

  #fill(lane, life, extent) {
    const { feed, chosen, key } = this.view;
    const { edge, nodes, spans } = life;
    const [
      {
        children: [mark, name, when],
      },
      track,
    ] = lane.children;
    const title = titleOf(edge, nodes, feed);
    const turn = latestTurn(life);
    const over = edge.group ? "ended" : "ceased";
    setAttributes(lane, { "data-tint": feed.tintOf(edge), "aria-pressed": edge.id === chosen?.id });
    setText(mark, stands(life) ? "▲" : "▽");
    setText(name, edge.key !== null && key === null ? `${symbol(edge.key, 40)}: ${title}` : title);
    setText(
      when,
      `${stands(life) ? "began" : over} ${turn === -Infinity ? "earlier" : ago(feed.now - turn)}`,
    );
    setChildren(
      track,
      spans.map(extent).map(([left, right]) =>
        html("i", {
          style: { right: `${100 * (1 - right)}%`, width: `${100 * (right - left)}%` },
        }),
      ),
    );
  }
}

function titleOf(edge, nodes, feed) {
  if (isOrdered(edge)) return inOrder(edge);
  if (edge.group) return (edge.order > 3 ? `${groupTitle(edge)}: ` : "") + groupName(nodes);
  return byId("each-edge").checked ? edgeName(edge, feed.settings.ordered) : groupName(nodes);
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
