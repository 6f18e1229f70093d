// What a whole group did: what it shared, when it acted, and each member's part.

import { badges, leadersOf } from "./cards.js";
import { address } from "./connection.js";
import { html } from "./dom.js";
import { chip, keyNote } from "./groups.js";
import { inside } from "./links.js";
import { overTime, withinOccurrences } from "./rasters.js";
import { amount, avoids, count, counted, duration, fullMoment } from "./words.js";
import { groupTitle, isOrdered, isSequence, span, suppresses, symbol, withError } from "./words.js";

const CONTEXTS_AT_FIRST = 6;
const MEMBERS_LISTED = 500;
const STEPS_LISTED = 8;

/** The sections about `edge`. `activity` and `structure` are the server's answers, or null. */
export function dossier(edge, activity, structure, view) {
  const { feed } = view;
  const acted = activity?.total > 0;
  return [
    html(
      "div",
      { class: "top" },
      html("b", {}, groupTitle(edge)),
      ...keyNote(edge.key),
      ...badges(edge, feed),
      html("code", { class: "age", title: "The group's id" }, edge.group),
    ),
    html("p", {}, ...(avoids(edge) ? avoidance(edge) : verdict(edge, activity)), ...traits(edge)),
    html("p", { id: "life" }, ...story(edge, feed)),
    ...cautions(edge).map((words) => html("p", { class: "caution" }, words)),
    actions(edge, acted),
    ...contexts(edge, activity, feed),
    ...(acted ? pictures(edge, activity, feed) : []),
    ...(activity && !acted && !avoids(edge)
      ? [html("p", { class: "note" }, "Its occurrences are no longer kept.")]
      : []),
    html("h3", {}, acted ? "Each member's part" : "Members"),
    acted ? parts(edge, activity, view) : members(edge),
    ...inside(edge, structure, feed),
  ];
}

function verdict(edge, activity) {
  const { order, together, within, observed, expected } = edge;
  const who = together < order ? `About ${count(together)} of the ${count(order)}` : "They";
  const how = isSequence(edge)
    ? `act in order over ${span(edge.lags.at(-1))}, each to within ${span(within)}`
    : `act within ${span(within)} of each other${edge.contexts ? " on the same thing" : ""}`;
  const times = observed / expected;
  return [
    `${who} ${how}, `,
    html("b", {}, `${times < 1e4 ? amount(times) : "over 10,000"} times as often`),
    ` as by chance${activity?.total ? `: ${counted(activity.total, "occurrence")}` : ""}.`,
  ];
}

function avoidance(edge) {
  const [first, second] = edge.members.map((name) => html("bdi", {}, symbol(name, 60)));
  const how = suppresses(edge)
    ? [first, " suppresses ", second, `, which acts ${span(edge.lags.at(-1))} after it `]
    : [`They avoid each other: they act within ${span(edge.within)} of each other `];
  const times = amount(edge.observed / edge.expected);
  return [...how, html("b", {}, `${times} times as often`), " as by chance."];
}

function traits(edge) {
  const led = [
    " ",
    ...leadersOf(edge, 12),
    ". The others merely follow a leader, which mostly acts without them and may be innocent.",
  ];
  return [
    edge.higher_order
      ? " It is of higher order: members act at once more often than their pairs explain."
      : "",
    ...(edge.leaders.length ? led : []),
  ];
}

/** When the group began and ended, when each was reported, and the groups that it is tied to. */
function story(edge, feed) {
  const { from = -Infinity, appeared, disappeared } = feed.lifeOf(edge)?.spans.at(-1) ?? {};
  const at = (time) => fullMoment(time, feed.dated);
  const after = (time, news) => duration(Math.max(0, news.time - time));
  const naming = (words, group) => (group ? [words, groupId(group, edge.key, feed), ". "] : []);
  const found = appeared ? `, and was reported ${after(from, appeared)} later` : "";
  const opening = [
    from === -Infinity ? "" : `It began at ${at(from)}${found}. `,
    ...naming("Before that it was the group ", appeared?.previous),
    ...naming("It lies inside the group ", edge.inside),
  ];
  if (!disappeared) return opening;
  const { time, ended, reason, into } = disappeared;
  const last = avoids(edge) ? "It ended" : "It last acted";
  const ending = reason === "reset" ? "ended with a reset of the clock" : reason;
  return [
    ...opening,
    ended === undefined
      ? `At ${at(time)} it was reported to have `
      : `${last} at ${at(ended)}, and ${after(ended, disappeared)} later was reported to have `,
    ...(into ? naming("merged into the group ", into) : [`${ending}. `]),
    "These are the members that it had longest.",
  ];
}

/** Another group's id, which opens that group if the page knows of it. */
function groupId(group, key, feed) {
  const id = JSON.stringify([key, group]);
  const name = html("code", {}, group);
  return feed.lifeOf({ id }) ? html("button", { type: "button", "data-life": id }, name) : name;
}

function cautions({ notes, ignored, strangers }) {
  const named = strangers.slice(0, 12).map((name) => symbol(name, 60));
  const more = strangers.length > named.length ? ` and ${count(strangers.length - 12)} more` : "";
  return [
    ...(ignored ? ["This is a known group. It raises no alert unless strangers join it."] : []),
    ...(named.length ? [`New to a known group: ${named.join(", ")}${more}.`] : []),
    ...notes.map((note) => symbol(note, 1_000)),
  ];
}

function actions(edge, acted) {
  const parameters = [
    ["key", edge.key],
    ["group", edge.group],
    ["format", "csv"],
  ];
  const link = { class: "action", href: address("occurrences", parameters), download: "" };
  const title = "Copy the members. As a line of the --ignore file, they make this a known group.";
  return html(
    "div",
    { class: "actions" },
    acted ? html("a", link, "Download occurrences (CSV)") : "",
    html(
      "button",
      { id: "copy", class: "action", type: "button", title },
      "Copy members for --ignore",
    ),
  );
}

/** Contexts are text, and are never made links. */
function contexts(edge, activity, feed) {
  const known = activity?.contexts.length
    ? activity.contexts
    : (edge.contexts ?? []).map((context) => ({ context }));
  if (known.length === 0) return [];
  const total = activity?.total_contexts || known.length;
  const rows = known.map(({ context, members, time }) =>
    html(
      "li",
      {},
      html("bdi", { class: "context" }, symbol(String(context), 2_000)),
      members
        ? html("small", {}, `${counted(members, "member")}, ${fullMoment(time, feed.dated)}`)
        : "",
    ),
  );
  const list = (items) => html("ul", { class: "contexts" }, ...items);
  const rest = rows.splice(CONTEXTS_AT_FIRST);
  const summary = html(
    "summary",
    {},
    `${count(rest.length)} more${total > known.length ? "; the CSV has all" : ""}`,
  );
  return [
    html("h3", {}, `What they shared (${count(total)})`),
    list(rows),
    ...(rest.length ? [html("details", {}, summary, list(rest))] : []),
  ];
}

function pictures(edge, { occurrences, total }, feed) {
  const latest = occurrences.length < total ? ` (the last ${count(occurrences.length)} times)` : "";
  const order = () => [
    html("h3", {}, "The order in which they act"),
    ...steps(edge),
    withinOccurrences(edge, occurrences),
  ];
  return [
    ...(isOrdered(edge) ? order() : []),
    html("h3", {}, `When they acted${latest}`),
    overTime(edge, occurrences, feed),
  ];
}

/** A row for each of a sequence's lags, with the members that have it. */
function steps({ members, lags, lag_errors: errors }) {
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
    places.length > STEPS_LISTED && `And ${counted(places.length - STEPS_LISTED, "later step")}.`,
    places.length < members.length && "Members on one row are tied: their order is not known.",
  ].filter(Boolean);
  return [
    html("dl", { id: "steps" }, ...rows),
    ...(remarks.length ? [html("p", { class: "aside" }, remarks.join(" "))] : []),
  ];
}

function members({ nodes }) {
  return html("div", { class: "members" }, ...nodes.map(({ name }) => chip(name)));
}

function parts(edge, activity, view) {
  const listed = isSequence(edge)
    ? activity.parts
    : activity.parts.toSorted((a, b) => b.share - a.share);
  const step = 10 ** Math.floor(Math.log10(edge.within / 20));
  const row = (kind, ...cells) => html("tr", {}, ...cells.map((cell) => html(kind, {}, cell)));
  const rows = listed
    .slice(0, MEMBERS_LISTED)
    .map(({ member, occurrences, share, first, delay }) => {
      const name = String(member);
      const bar = html("i", { style: { width: `${100 * share}%` } });
      const taken = `${count(occurrences)} of ${count(activity.total)}`;
      const after = delay === null ? "" : span(Math.max(0, Math.round(delay / step)) * step);
      return row("td", chip(name, view.matches({ name })), bar, taken, count(first), after);
    });
  if (listed.length > rows.length)
    rows.push(row("td", `and ${count(listed.length - rows.length)} more`));
  const table = html("table", {}, row("th", "member", "", "took part", "first", "delay"), ...rows);
  return html("div", { class: "parts", tabindex: 0 }, table);
}
