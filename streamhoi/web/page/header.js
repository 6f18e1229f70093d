// What is happening, in a sentence; the feed's health; and the choice of key.

import { byId, html, reconcile, setAttributes, setChildren, setText } from "./dom.js";
import { count, counted, duration, fullMoment, spaced, span, symbol } from "./words.js";

const STATUS = {
  starting: "Starting",
  running: "Live",
  waiting: "Busy or waiting",
  down: "Source down",
  ended: "Ended",
  offline: "Reconnecting",
};
const NOTICES = {
  offline: "The detector cannot be reached. This is the last that it sent; the page keeps trying.",
  down: "The input cannot be reached. The detector keeps trying.",
};

export class Header {
  constructor(view) {
    this.view = view;
    byId("key").onchange = ({ target }) => view.follow(target.selectedOptions[0].item.id);
  }

  draw() {
    const { feed, lost } = this.view;
    const { health, title = "", keys = null, warnings = [] } = feed.status ?? {};
    const status = lost ? "offline" : (health?.status ?? "starting");
    const playing = status === "running" && health.progress !== null;
    setAttributes(byId("status"), { "data-status": status });
    setText(byId("status"), playing ? "Playing" : STATUS[status]);
    setText(byId("title"), title);
    const notice = lost?.reason ?? NOTICES[status] ?? health?.fault ?? "";
    setText(byId("notice"), notice);
    byId("notice").hidden = notice === "";
    document.body.classList.toggle("offline", status === "offline");
    this.#drawKeys(keys);
    drawWarnings(warnings);
    if (!health) return;
    const time = Number.isFinite(feed.now) ? `at ${fullMoment(feed.now, feed.dated)}` : "";
    setText(
      byId("clock"),
      playing && time ? `${time} (${Math.floor(100 * health.progress)}%)` : time,
    );
    drawHealth(health);
    drawSummary(feed, this.view.key);
  }

  #drawKeys(keys) {
    const { key } = this.view;
    byId("keys").hidden = keys === null && key === null;
    const names = new Set([
      ...(keys ?? []).map((each) => String(each.key)),
      ...(key === null ? [] : [key]),
    ]);
    const options = [null, ...[...names].sort()].map((id) => ({ id }));
    reconcile(
      byId("key"),
      options,
      ({ id }) => html("option", {}, id === null ? "All keys" : symbol(id, 60)),
      (option, { id }) => {
        if (id === key && !option.selected) option.selected = true;
      },
    );
  }
}

function drawWarnings(warnings) {
  const [summary, list] = byId("warnings").children;
  const [first = "", ...rest] = warnings.map((warning) => symbol(warning, 1_000));
  byId("warnings").hidden = warnings.length === 0;
  setText(summary, `${rest.length ? `${warnings.length} warnings` : "Warning"}: ${first}`);
  setChildren(
    list,
    rest.map((warning) => html("li", {}, warning)),
  );
}

function drawHealth({ status, rate, read, lag, behind, late, wild, skipped }) {
  setText(byId("rate"), status === "ended" ? "–" : count(rate));
  setText(byId("read"), count(read));
  setText(
    byId("lag"),
    lag !== null ? duration(lag) : behind !== null ? counted(behind, "record") : "–",
  );
  for (const [id, value] of [
    ["late", late + wild],
    ["skipped", skipped],
  ]) {
    setText(byId(id), count(value));
    byId(id).classList.toggle("worrying", value > 0);
  }
}

function drawSummary(feed, key) {
  const { edges, total, settings, status } = feed;
  const groups = feed.groups.filter((group) => !group.edges.every((edge) => edge.ignored));
  const ended = status.health.status === "ended";
  const under = settings.scoring?.direction === "under";
  if (under) setText(byId("map-title"), "Who avoids whom");
  const acting = under ? "avoiding one another" : "acting together";
  const verb = [
    ["are", "were"],
    ["is", "was"],
  ][Number(groups.length <= 1)][Number(ended)];
  const subject = groups.length ? counted(groups.length, "group") : "No group";
  const partial = total > edges.size;
  let headline = `${partial ? "About " : ""}${subject} of sources ${verb} ${acting}${ended ? " at the end" : ""}`;
  if (status.health.read === 0)
    headline = ended ? "The input held no events" : "Waiting for the first events";
  setText(byId("headline"), headline);
  document.title = `${subject} · streamhoi`;
  if (!status.settings) return;

  const memory = settings.window
    ? `over the last ${spaced(settings.window)}`
    : `with a half-life of ${spaced(settings.half_life)}`;
  const rule = `${closeness(feed)} ${under ? "less" : "more"} often than chance, ${memory}.`;
  const members = new Set(groups.flatMap(({ nodes }) => nodes.map(({ id }) => id))).size;
  // The count of symbols is that of all keys.
  const { symbols } = status.health;
  const among = key === null && symbols >= members ? ` of ${count(symbols)}` : "";
  const found = partial
    ? `These are the best ${count(edges.size)} of ${count(total)} edges: sources with events ${rule}`
    : `${count(members)}${among} sources have events ${rule}`;
  const lead = groups.length ? found : `Watching for sources with events ${rule}`;
  setText(byId("subhead"), [lead, ...asides(feed, groups)].join(" "));
  const empty = edges.size === 0 && feed.departed.length === 0;
  const hint = ended
    ? "The timeline below shows any that stood earlier."
    : "A group is drawn here as soon as it appears.";
  setText(byId("map-note"), empty ? hint : "");
}

/** How near the events of a group are. Whole groups may each have a time scale of their own. */
function closeness({ whole, settings, edges }) {
  if (!whole) return `within ${spaced(settings.dt)} of each other`;
  const scales = [...new Set([...edges.values()].map(({ within }) => within))].sort(
    (a, b) => a - b,
  );
  const range = [...new Set([scales[0], scales.at(-1)])];
  const near = scales.length ? `within ${range.map(span).join(" to ")} of each other` : "together";
  const lagged = settings.scoring?.direction === "under" ? "at some delay" : "in sequence";
  return settings.max_lag ? `${near}, or ${lagged},` : near;
}

/** The groups that are new, those that the headline leaves out as known, and those that have gone. */
function asides(feed, groups) {
  const counts = {
    new: feed.whole ? groups.filter(({ edges: [edge] }) => feed.isNew(edge)).length : 0,
    "known and ignored": feed.groups.length - groups.length,
  };
  const ceased = feed.whole ? feed.lives.length - feed.edges.size : 0;
  return [
    ...Object.entries(counts)
      .filter(([, number]) => number > 0)
      .map(([what, number]) => `${counted(number, "group")} ${number > 1 ? "are" : "is"} ${what}.`),
    ...(ceased > 0 ? [`${count(ceased)} stood earlier.`] : []),
  ];
}
