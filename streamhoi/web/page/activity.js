// What a whole group did in its life: what it shared, when it acted, and each member's part.

import { aside, folded, html, section } from "./dom.js";
import { NAME, chip, labelOf } from "./listing.js";
import { symbol } from "./names.js";
import { overTime, withinOccurrences } from "./rasters.js";
import { avoids, count, counted, fullMoment, isOrdered, isSequence } from "./words.js";
import { period, span, withError } from "./words.js";

// How many of each are on view at first, and how many once the rest are unfolded.
const CONTEXTS = [6, 200];
const OCCURRENCES = [3, 50];
const MEMBERS = [20, 1_000];
const EVENTS_LISTED = 12;
const STEPS_LISTED = 8;

/** The sections on `activity`, which is the answer of /api/occurrences, or null until it comes. */
export function activityOf(life, activity, view) {
  const { feed } = view;
  const chips = life.nodes.map(({ name }) => [chip(name), labelOf(name, feed)]);
  const members = section("members", "Members", html("div", { class: "members" }, ...chips.flat()));
  if (avoids(life.edge)) return [members];
  if (!activity?.total) {
    const words = activity
      ? (activity.error ?? "The history holds none of its occurrences.")
      : "Reading…";
    return [section("did", "What it did", aside(symbol(words))), members];
  }
  const { total, events, summarized, occurrences } = activity;
  const latest = (number) =>
    number < total ? `In the last ${count(number)} of its ${count(total)} occurrences.` : "";
  const drawn = period(occurrences[0].time, occurrences.at(-1).time, feed.dated);
  return [
    section(
      "did",
      "What it did",
      html(
        "p",
        {},
        html("b", {}, counted(total, "occurrence")),
        ` with ${counted(events, "event")}, ${total > 1 ? "from" : "at"} ${period(activity.from, occurrences.at(-1).time, feed.dated)}.`,
      ),
      aside(coverage(life, activity, feed)),
      overTime(life.nodes, occurrences, feed),
      aside(
        occurrences.length < total &&
          `The picture has the last ${count(occurrences.length)}: ${drawn}.`,
      ),
    ),
    contexts(activity, latest(summarized), feed),
    section(
      "order-of-acting",
      "The order in which they act",
      ...(isOrdered(life.edge)
        ? [
            ...steps(life.edge, feed),
            withinOccurrences(life.edge, occurrences),
            aside(latest(occurrences.length)),
          ]
        : []),
    ),
    section(
      "parts",
      "Each member's part",
      aside(latest(summarized)),
      ...parts(life, activity, view),
    ),
    listing(life, activity, view),
  ];
}

/** Where the occurrences fall short of the life, or reach beyond it. */
function coverage(
  { spans: [{ from, to }] },
  { from: first, until, occurrences },
  { historyStart, dated },
) {
  const remarks = [
    from < historyStart &&
      `The history starts at ${fullMoment(historyStart, dated)}, so earlier ones may be missing.`,
    `They are counted up to ${fullMoment(until, dated)}.`,
    (first < from || occurrences.at(-1).time > to) &&
      "Some lie outside the time in which it is estimated to have acted as a group.",
  ];
  return remarks.filter(Boolean).join(" ");
}

/** A list of which the first few are on view, and the download has the rest. */
function entries(items, total, [first, most], entry) {
  const rows = items.slice(0, most).map((item) => html("li", {}, ...entry(item)));
  const list = (some) => html("ul", { class: "entries" }, ...some);
  const more = `${count(rows.length - first)} more`;
  return folded(rows, first, list, total > rows.length ? `${more}; the CSV has all` : more);
}

/** Contexts are text, and are never made links. */
const context = (text) => html("bdi", { class: "context" }, symbol(String(text)));

function contexts({ contexts: known, total_contexts: total }, scope, feed) {
  const entry = (each) => [
    context(each.context),
    html("small", {}, `${counted(each.members, "member")}, ${fullMoment(each.time, feed.dated)}`),
  ];
  const rows = total ? [aside(scope), ...entries(known, total, CONTEXTS, entry)] : [];
  return section("contexts", `What they shared (${count(total)})`, ...rows);
}

/** The latest occurrences, each with its events in order, and the values that those carry. */
function listing({ edge }, { occurrences, total }, view) {
  const entry = ({ time, members, context: shared, carried = {} }) => {
    const names = members.map(String);
    const wanted = (at) => at < EVENTS_LISTED || view.matches({ name: names[at] });
    const events = [...names.keys()]
      .filter(wanted)
      .map((at) =>
        html(
          "span",
          { class: "event" },
          chip(names[at], view.matches({ name: names[at] })),
          ...Object.entries(carried ?? {}).map(([column, values]) =>
            html("bdi", { class: "carried" }, symbol(`${column} ${values[at].join(", ")}`)),
          ),
        ),
      );
    const others = names.length - events.length;
    return [
      html("small", {}, fullMoment(time, view.feed.dated, edge.within < 1 ? 1e-3 : 1)),
      shared === undefined ? "" : context(shared),
      html("div", { class: "members" }, ...events, others ? `+${count(others)}` : ""),
    ];
  };
  const rows = entries(occurrences.toReversed(), total, OCCURRENCES, entry);
  return section("occurrences", "Its latest occurrences", ...rows);
}

/** A row for each of a sequence's lags, with the members that have it. */
function steps({ members, lags, lag_errors: errors, time }, { latest, dated }) {
  const places = [...Map.groupBy(members.keys(), (at) => lags[at]).values()];
  const rows = places
    .slice(0, STEPS_LISTED)
    .flatMap(([first, ...tied]) => [
      html("dt", {}, lags[first] ? `+${withError(lags[first], errors?.[first])}` : "first"),
      html(
        "dd",
        { class: "members" },
        chip(members[first]),
        ...tied.slice(0, STEPS_LISTED).map((at) => chip(members[at])),
        tied.length > STEPS_LISTED ? `+${count(tied.length - STEPS_LISTED)}` : "",
      ),
    ]);
  const remarks = [
    `These lags are as of ${fullMoment(time ?? latest.time, dated)}.`,
    places.length > STEPS_LISTED && `And ${counted(places.length - STEPS_LISTED, "later step")}.`,
    places.length < members.length && "Members on one row are tied: their order is not known.",
  ].filter(Boolean);
  return [html("dl", { id: "steps" }, ...rows), aside(remarks.join(" "))];
}

function parts({ edge }, { parts: all, summarized }, view) {
  const fit = ({ member }) => (view.query ? view.fit({ nodes: [{ name: String(member) }] }) : 0);
  const listed = isSequence(edge)
    ? all
    : all.toSorted((a, b) => fit(b) - fit(a) || b.share - a.share);
  const [members, [first, most]] = [new Set(edge.members), MEMBERS];
  const step = 10 ** Math.floor(Math.log10(edge.within / 20));
  const row = (kind, ...cells) => html("tr", {}, ...cells.map((cell) => html(kind, {}, cell)));
  const rows = listed.slice(0, most).map(({ member, occurrences, share, first, delay }) => {
    const name = String(member);
    const who = html(
      "span",
      { class: "members" },
      chip(name, view.matches({ name }), Infinity),
      labelOf(name, view.feed),
      members.has(name) ? "" : html("small", {}, "for a time"),
    );
    const bar = html("i", { style: { width: `${100 * share}%` } });
    const taken = `${count(occurrences)} of ${count(summarized)}`;
    const after = delay === null ? "" : span(Math.max(0, Math.round(delay / step)) * step);
    const figures = [bar, taken, count(first), after];
    if (name.length <= NAME) return [row("td", who, ...figures)];
    // A long name has a row of its own, above its figures.
    return [html("tr", {}, html("td", { colspan: 5 }, who)), row("td", "", ...figures)];
  });
  const table = (some) =>
    html(
      "table",
      { class: "parts" },
      row("th", "member", "", "took part", "first", "delay"),
      ...some.flat(),
    );
  const more = `${count(rows.length - first)} more${all.length > most ? "; the CSV has all" : ""}`;
  return folded(rows, first, table, more);
}
