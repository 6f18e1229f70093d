// What is happening, in a sentence; the feed's health; the choice of key; and which time is on view.

import { byId, html, reconcile, setAttributes, setChildren, setText } from "./dom.js";
import { withGroupLinks } from "./listing.js";
import { symbol } from "./names.js";
import { byName, count, counted, duration, fullMoment, memoryOf, spaced, span } from "./words.js";

const STATUS = {
  starting: "Starting",
  running: "Live",
  waiting: "Busy or waiting",
  down: "Source down",
  ended: "Ended",
  offline: "Reconnecting",
  absent: "Waiting for this key",
  refused: "Refused",
};
const NOTICES = {
  offline: "The detector cannot be reached. This is the last that it sent; the page keeps trying.",
  down: "The input cannot be reached. The detector keeps trying.",
};

export class Header {
  constructor(view) {
    this.view = view;
    byId("key").onchange = ({ target }) => {
      view.follow(target.selectedOptions[0].item.id);
      if (view.chosen) view.choose(null);
    };
    byId("present").onclick = () => {
      view.goTo(null);
      byId("moment").focus({ preventScroll: true });
    };
  }

  draw() {
    const { feed, lost } = this.view;
    const { health, title = "", keys = null, warnings = [] } = feed.status ?? {};
    const failure = lost?.passing ? "offline" : lost?.status === 404 ? "absent" : "refused";
    const status = lost?.error ? failure : ((lost ?? feed.status)?.health.status ?? "starting");
    const playing = status === "running" && health.progress !== null;
    setAttributes(byId("status"), { "data-status": status });
    setText(byId("status"), playing ? "Playing" : STATUS[status]);
    setText(byId("title"), title);
    const notice = NOTICES[status] ?? lost?.error ?? feed.failure ?? health?.fault ?? "";
    setText(byId("notice"), notice);
    byId("notice").hidden = notice === "";
    document.body.classList.toggle("offline", lost !== null);
    this.#drawKeys(keys);
    drawWarnings(warnings);
    drawPast(feed);
    if (!health) return;
    const time = Number.isFinite(feed.now) ? `at ${fullMoment(feed.now, feed.dated, 1)}` : "";
    setText(
      byId("clock"),
      playing && time ? `${time} (${Math.floor(100 * health.progress)}%)` : time,
    );
    drawHealth(health);
    if (feed.history || health.read === 0) drawSummary(feed, this.view.key);
  }

  #drawKeys(keys) {
    const { key, feed } = this.view;
    byId("keys").hidden = keys === null && key === null;
    const known = new Map((keys ?? []).map((each) => [String(each.key), each]));
    if (key !== null && !known.has(key)) known.set(key, {});
    // Keys with a group that stands come first, then those that once had one.
    const rank = ({ edges, lives }) => (edges ? 0 : lives ? 1 : 2);
    const options = [...known]
      .map(([id, counts]) => ({ ...counts, id }))
      .sort((a, b) => rank(a) - rank(b) || byName(a.id, b.id));
    reconcile(
      byId("key"),
      [{ id: null }, ...options],
      ({ id }) => html("option", { value: id ?? "" }),
      (option, { id, edges = 0, lives = 0 }) => {
        const held = [
          edges > 0 && counted(edges, feed.whole ? "group" : "edge"),
          lives > edges && `${count(lives - edges)} earlier`,
        ].filter(Boolean);
        const counts = held.length ? ` (${held.join(", ")})` : "";
        setText(option, id === null ? "All keys" : symbol(id, 200) + counts);
        if (id === key && !option.selected) option.selected = true;
      },
    );
  }
}

function drawWarnings(warnings) {
  const [summary, list] = byId("warnings").children;
  const [first = [], ...rest] = warnings.map(withGroupLinks);
  byId("warnings").hidden = warnings.length === 0;
  setChildren(summary, [rest.length ? `${warnings.length} warnings: ` : "Warning: ", ...first]);
  setChildren(
    list,
    rest.map((warning) => html("li", {}, ...warning)),
  );
}

/** Says so if a past moment is on view, or if the history lacks the start of the run. */
function drawPast({ past, moment, historyStart, now, dated }) {
  const at = (time) => fullMoment(time, dated);
  const lacking =
    historyStart > -Infinity &&
    `The history starts at ${at(historyStart)}. Earlier groups and occurrences may be missing.`;
  setText(byId("history-note"), lacking || "");
  document.body.classList.toggle("past", moment !== null);
  byId("past").hidden = past === null;
  if (past === null) return;
  let words = past.error ?? `You are looking at the past: what stood at ${at(moment)}.`;
  if (moment !== null && moment < Math.max(historyStart, past.start))
    words = `${at(moment)} is before the history starts, so not all that stood is known.`;
  if (moment !== null && moment > now)
    words = `${at(moment)} is after the latest event, at ${at(now)}.`;
  setText(byId("past-words"), symbol(words));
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
  const past = feed.moment !== null;
  const ended = status.health.status === "ended";
  const when = past ? " then" : ended ? " at the end" : "";
  const under = settings.scoring?.direction === "under";
  if (under) setText(byId("map-title"), "Who avoids whom");
  const acting = under ? "avoiding one another" : "acting together";
  const verb = [
    ["are", "were"],
    ["is", "was"],
  ][Number(groups.length <= 1)][Number(ended || past)];
  const subject = groups.length ? counted(groups.length, "group") : "No group";
  const partial = total > edges.size;
  let headline = `${partial ? "About " : ""}${subject} of sources ${verb} ${acting}${when}`;
  if (status.health.read === 0)
    headline = ended ? "The input held no events" : "Waiting for the first events";
  setText(byId("headline"), headline);
  document.title = `${subject} · streamhoi`;
  if (!status.settings) return;

  const rule = `${closeness(feed)} ${under ? "less" : "more"} often than chance, ${memoryOf(settings)}.`;
  const members = new Set(groups.flatMap(({ nodes }) => nodes.map(({ id }) => id))).size;
  // The count of symbols is that of all keys, at present.
  const { symbols } = status.health;
  const among = key === null && !past && symbols >= members ? ` of ${count(symbols)}` : "";
  const found = partial
    ? `These are the best ${count(edges.size)} of ${count(total)} edges: sources with events ${rule}`
    : `${count(members)}${among} sources ${when ? "had" : "have"} events ${rule}`;
  let lead = groups.length ? found : `Watching for sources with events ${rule}`;
  if (past && feed.past?.lives?.some((life) => feed.isOfEarlierRun(life)))
    lead = "These are from an earlier run. A group's evidence gives the settings that found it.";
  setText(byId("subhead"), [lead, ...asides(feed, groups)].join(" "));
  const empty = edges.size === 0 && feed.departed.length === 0;
  const hint = when
    ? "The timeline below shows any that stood at other times."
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
  const ceased = feed.whole && feed.moment === null ? feed.history?.disappeared : 0;
  return [
    ...Object.entries(counts)
      .filter(([, number]) => number > 0)
      .map(([what, number]) => `${counted(number, "group")} ${number > 1 ? "are" : "is"} ${what}.`),
    ...(ceased > 0 ? [`${count(ceased)} stood earlier.`] : []),
  ];
}
