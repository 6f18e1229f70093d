// What is inside a group: a diagram of its links, its tuples, and a correlogram for each link.

import { correlogram } from "./correlogram.js";
import { diagram } from "./diagram.js";
import { aside, folded, html, section, svg } from "./dom.js";
import { chip } from "./listing.js";
import { symbol } from "./names.js";
import { amount, chance, count, counted, fullMoment, memoryOf, withError } from "./words.js";

const LINKS_AT_FIRST = 4;
// More shaded patches than this would hide one another.
const TUPLES_DRAWN = 3;
const MEMBERS_NAMED = 12;
const CAUTION = "A link does not prove a direct tie: an unrecorded source may drive both ends.";
const KEY =
  "Bars count the second member's events at each delay after the first's. The line is what chance " +
  "and the other links would give. The shaded bins were tested.";

/** It is not broken across lines. */
const pValue = (p) =>
  `p ${p < 1e-300 ? "" : "= "}${chance(p)}`.replaceAll(" ", "\u00a0").replace("-", "-\u2060");

/** The section on a life's links. `answer` is the server's, or null until it comes. */
export function inside({ edge, stands, disappeared }, answer, feed) {
  const titled = (...children) => section("links", "Who is linked to whom", ...children);
  if (disappeared !== null)
    return titled(aside("This group has gone, so its links can no longer be told."));
  if (!stands || feed.moment !== null) return titled(aside("Links are told only of the present."));
  if (!answer?.links) return titled(aside(symbol(answer?.error ?? "Working out its links…")));
  const structure = { ...answer, tuples: answer.tuples.slice(0, TUPLES_DRAWN) };
  const { links, tuples, notes } = structure;
  const drawn = structure.members.length > 2 && links.length + tuples.length > 0;
  const more = counted(links.length - LINKS_AT_FIRST, "more link");
  const figures = folded(links.map(figure), LINKS_AT_FIRST, correlograms, more);
  return titled(
    aside(`As of ${fullMoment(answer.as_of, feed.dated)}, ${memoryOf(feed.settings)}.`),
    html("p", {}, census(structure)),
    ...notes.map((note) => html("p", { class: "caution" }, symbol(note))),
    ...(drawn ? [diagram(structure, edge.leaders), legend(structure, edge)] : []),
    ...tuples.map(tuple),
    ...(links.length ? [aside(CAUTION), ...figures, aside(KEY)] : []),
  );
}

function census({ members, links, tuples, total_links: allLinks, total_tuples: allTuples }) {
  const cut = (shown, total, noun) =>
    total > shown
      ? ` The strongest ${counted(shown, noun)} are shown, which leaves out ${count(total - shown)}.`
      : "";
  const found = [
    allLinks ? counted(allLinks, "link") : "No link",
    ...(members.length > 2 ? [allTuples ? counted(allTuples, "tuple") : "no tuple"] : []),
  ];
  return (
    `${found.join(" and ")} among ${counted(members.length, "member")}.` +
    cut(links.length, allLinks, "link") +
    cut(tuples.length, allTuples, "tuple")
  );
}

/** Explains only the marks that are drawn. */
function legend({ links, tuples }, { leaders }) {
  const line = (kind, d) => svg("path", { class: kind, d });
  const entries = [
    [
      links.some(({ lag, sign }) => sign > 0 && lag),
      "leads",
      line("link", "M2 8H24M18 4L24 8L18 12"),
    ],
    [links.some(({ lag, sign }) => sign > 0 && !lag), "order not known", line("link", "M2 8H24")],
    [
      links.some(({ lag, sign }) => sign < 0 && lag),
      "suppresses",
      line("link against", "M2 8H24M24 3V13"),
    ],
    [
      links.some(({ lag, sign }) => sign < 0 && !lag),
      "avoid each other",
      line("link against", "M2 8H24M24 3V13M2 3V13"),
    ],
    [tuples.length, "tuple", line("tuple", "M5 13L13 3L21 13Z")],
    [leaders.length, "leader", svg("circle", { class: "leader", cx: 13, cy: 8, r: 6 })],
  ];
  const entry = ([, words, mark]) =>
    html("li", {}, svg("svg", { viewBox: "0 0 26 16", "aria-hidden": true }, mark), words);
  return html("ul", { class: "marks" }, ...entries.filter(([drawn]) => drawn).map(entry));
}

function tuple({ members, observed, expected, p_value: p }) {
  const others = members.length - MEMBERS_NAMED;
  return html(
    "div",
    { class: "members" },
    ...members.slice(0, MEMBERS_NAMED).map((name) => chip(String(name))),
    others > 0 ? `+${count(others)}` : "",
    html(
      "small",
      {},
      `act all at once ${count(observed)} times, where their lower orders imply ${amount(expected)} (${pValue(p)})`,
    ),
  );
}

const correlograms = (figures) => html("div", { class: "correlograms" }, ...figures);

function figure(link) {
  const { from, to, lag, lag_error: error, sign, observed, expected, p_value: p } = link;
  const verb = sign > 0 ? (lag ? "→" : "with") : lag ? "suppresses" : "avoids";
  const delay = lag ? `after ${withError(lag, error)}` : "order not known";
  return html(
    "figure",
    { class: sign > 0 ? "" : "against" },
    html(
      "figcaption",
      {},
      html("span", { class: "members" }, chip(String(from)), verb, chip(String(to))),
      html("small", {}, delay),
      html("small", {}, `${count(observed)} seen, ${amount(expected)} expected, ${pValue(p)}`),
    ),
    correlogram(link.correlogram),
  );
}
