// The sections of the evidence. Each covers one period, and says which.

import { activityOf } from "./activity.js";
import { badges, leadersOf } from "./cards.js";
import { aside, folded, html, section } from "./dom.js";
import { againstChance, scoreChart } from "./figures.js";
import { inside } from "./links.js";
import { NAME, chip, groupLink, keyNote, labelOf, withGroupLinks } from "./listing.js";
import { short } from "./names.js";
import { amount, avoids, count, counted, duration, fullMoment, groupTitle } from "./words.js";
import { isSequence, membersOf, memoryOf, period, span, suppresses } from "./words.js";

const AT_FIRST = 6;
const NAMED = 12;

/** The sections on a whole group. Each of the server's answers is null until it comes. */
export function dossier(life, { activity, structure, scores, latest }, view) {
  const { feed } = view;
  const edge = latest ?? life.edge;
  const asOf = windowOf(edge, life, feed);
  return [
    section(
      "summary",
      null,
      html(
        "div",
        { class: "top" },
        html("b", {}, groupTitle(edge)),
        ...keyNote(edge.key),
        ...badges(life, feed),
        html("code", { class: "age", title: "The group's id" }, edge.group),
      ),
      html("p", {}, ...(avoids(edge) ? avoidance(edge) : verdict(edge)), ...traits(edge)),
      aside(
        asOf +
          (life.stands || !changed(life)
            ? ""
            : " The members that it had then are those that it kept longest."),
      ),
      ...cautions(edge).map((words) => html("p", { class: "caution" }, ...withGroupLinks(words))),
    ),
    section(
      "its-life",
      "Its life",
      html("p", { id: "life" }, ...story(life, feed)),
      provenance(life, feed),
    ),
    ...activityOf(life, activity, view),
    section("turns", "Who joined and left", ...turns(life, view)),
    inside(life, structure, feed),
    againstChance("figures", "Against chance", edge, asOf),
    scoreChart(scores, latest, feed),
  ];
}

/** The same for an edge of --dt: its figures now if it stands, and those that were printed. */
export function edgeDossier(life, { scores, latest }, { feed }) {
  const { edge, appeared, disappeared, changes = [] } = life;
  const { ordered } = life.settings ?? feed.settings;
  const chips = membersOf(edge, ordered)
    .flatMap((name) => [ordered ? "→" : "", chip(name, false, Infinity), labelOf(name, feed)])
    .slice(1);
  const at = (time) => fullMoment(time, feed.dated);
  const told = [
    isAdopted(life) ? "It already stood when the history started." : `Appeared at ${at(appeared)}.`,
    disappeared === null
      ? "It still stands."
      : `${life.reason ? "Its run stopped" : "Disappeared"} at ${at(disappeared)}.`,
  ];
  const figures = (id, title, each) => againstChance(id, title, each, windowOf(each, life, feed));
  return [
    section(
      "summary",
      null,
      html("div", { class: "members" }, ...chips, ...keyNote(edge.key)),
      html("p", { id: "life" }, told.join(" ")),
      provenance(life, feed),
    ),
    ...(latest ? [figures("figures", "Now", latest)] : []),
    ...changes.map((each) =>
      figures(each.type, each.type === "changed" ? "At first" : `When it ${each.type}`, each),
    ),
    scoreChart(scores, latest, feed),
    section("other-times", "It also stood", ...otherTimes(life, feed)),
  ];
}

const changed = ({ nodes, edge }) => nodes.length > edge.nodes.length;
/** Whether a life is older than the history, which then has no record of its appearance. */
const isAdopted = ({ changes }) => changes?.[0].type === "changed";

function otherTimes({ others }, { dated }) {
  const rows = others
    .toReversed()
    .map(({ number, spans: [{ from, to }] }) =>
      html(
        "li",
        {},
        html("button", { type: "button", "data-life": number }, period(from, to, dated)),
      ),
    );
  const list = (some) => html("ul", { class: "entries" }, ...some);
  return rows.length
    ? folded(rows, AT_FIRST, list, `${count(rows.length - AT_FIRST)} earlier`)
    : [];
}

function provenance(life, feed) {
  if (!feed.isOfEarlierRun(life) || !life.settings) return "";
  const { window, half_life: halfLife, within, dt, max_lag: maxLag } = life.settings;
  const flags = Object.entries({ within, dt, "max-lag": maxLag, window, "half-life": halfLife })
    .filter(([, value]) => value)
    .map(([flag, value]) => `--${flag} ${value}`);
  return aside(`An earlier run found it: streamhoi ${life.version}, with ${flags.join(" ")}.`);
}

/** The period that an edge's figures cover. A young group's may leave out the window's start. */
function windowOf({ time, began }, { settings }, feed) {
  const end = time ?? feed.latest.time;
  const young = end - began < feed.status?.window_seconds ? " at most" : "";
  return `As of ${fullMoment(end, feed.dated)}, ${memoryOf(settings ?? feed.settings, young)}.`;
}

function verdict(edge) {
  const { order, together, within, observed, expected } = edge;
  const who = together < order ? `About ${count(together)} of the ${count(order)}` : "They";
  const how = isSequence(edge)
    ? `act in order over ${span(edge.lags.at(-1))}, each to within ${span(within)}`
    : `act within ${span(within)} of each other${edge.contexts ? " on the same thing" : ""}`;
  const times = observed / expected;
  return [
    `${who} ${how}, `,
    html("b", {}, `${times < 1e4 ? amount(times) : "over 10,000"} times as often`),
    " as by chance.",
  ];
}

function avoidance(edge) {
  const [first, second] = edge.members.map((name) => html("bdi", {}, short(name, NAME)));
  const how = suppresses(edge)
    ? [first, " suppresses ", second, `, which acts ${span(edge.lags.at(-1))} after it `]
    : [`They avoid each other: they act within ${span(edge.within)} of each other `];
  const times = amount(edge.observed / edge.expected);
  return [...how, html("b", {}, `${times} times as often`), " as by chance."];
}

function traits(edge) {
  const led = [
    " ",
    ...leadersOf(edge, NAMED),
    ". The others merely follow a leader, which mostly acts without them and may be innocent.",
  ];
  return [
    edge.higher_order
      ? " It is of higher order: members act at once more often than their pairs explain."
      : "",
    ...(edge.leaders.length ? led : []),
  ];
}

function cautions({ notes, ignored, strangers }) {
  const named = strangers.slice(0, NAMED).map((name) => short(name, NAME));
  const more = strangers.length > NAMED ? ` and ${count(strangers.length - NAMED)} more` : "";
  return [
    ...(ignored ? ["This is a known group. It raises no alert unless strangers join it."] : []),
    ...(named.length ? [`New to a known group: ${named.join(", ")}${more}.`] : []),
    ...notes,
  ];
}

/** When the group began and ended, when each was reported, and the groups that it is tied to. */
function story({ edge, spans: [{ from, to }], appeared, disappeared, ...life }, feed) {
  const at = (time) => fullMoment(time, feed.dated);
  const after = (time, news) => duration(Math.max(0, news - time));
  const naming = (words, group) => (group ? [words, groupLink(group), ". "] : []);
  const found = isAdopted(life) ? "" : `, and was reported ${after(from, appeared)} later`;
  const opening = [
    from === -Infinity ? "" : `It began at ${at(from)}${found}. `,
    ...naming("Before that it was the group ", life.previous),
    ...naming("It lies inside the group ", edge.inside),
  ];
  if (disappeared === null) return [...opening, "It still stands."];
  if (life.reason === "stopped")
    return [...opening, `It still stood when its run stopped, at ${at(disappeared)}.`];
  const last = avoids(edge) ? "It ended" : "It last acted";
  const ending = life.reason === "reset" ? "ended with a reset of the clock" : life.reason;
  return [
    ...opening,
    `${last} at ${at(to)}, and ${after(to, disappeared)} later was reported to have `,
    ...(life.into ? naming("merged into the group ", life.into) : [`${ending ?? "gone"}.`]),
  ];
}

/** Who was there at first, and who joined and left, each at the time that it was reported. */
function turns({ changes = [] }, view) {
  const named = (verb, members = []) => {
    const names = members
      .map(String)
      .sort((a, b) => view.matches({ name: b }) - view.matches({ name: a }));
    const chips = names.map((name) => chip(name, view.matches({ name })));
    const list = (some) =>
      html("div", { class: "members" }, some[0] === chips[0] ? verb : "", ...some);
    return chips.length ? folded(chips, NAMED, list, `${count(chips.length - NAMED)} more`) : [];
  };
  const rows = changes
    .filter(({ joined, left }, at) => at === 0 || joined?.length || left?.length)
    .map(({ time, members, joined, left }, at) =>
      html(
        "li",
        {},
        html(
          "small",
          {},
          `${fullMoment(time, view.feed.dated)}: ${counted(members.length, "member")}`,
        ),
        ...(at ? [...named("joined", joined), ...named("left", left)] : named("at first", members)),
      ),
    );
  if (rows.length < 2) return [];
  const list = (some) => html("ul", { class: "entries" }, ...some);
  return folded(rows, AT_FIRST, list, counted(rows.length - AT_FIRST, "later change"));
}
