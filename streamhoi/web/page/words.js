// Numbers, times and edges, as people read them.

import { short } from "./names.js";

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const precise = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });
const UNITS = [
  [31_557_600, "y"],
  [86_400, "d"],
  [3_600, "h"],
  [60, "min"],
  [1, "s"],
];
export const DAY = 86_400;
// The characters that a member may take within a line of text, and that a line's members may.
const [NAME, LINE] = [24, 32];

export const byName = new Intl.Collator("en", { numeric: true }).compare;
export const count = (number) => (number < 1e6 ? whole : compact).format(number);
export const amount = (number) => (number < 10 ? precise.format(number) : count(number));
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function chance(p) {
  if (p < 1e-300) return "below 1e-300";
  return p < 0.001 ? p.toExponential(1) : precise.format(p);
}

/** The weight of evidence. Scores level off, and a ratio to chance can rest on three events. */
export const log10p = (edge) => edge.log10_p ?? Math.log10(edge.p_value);

export function chanceOf(edge, lead = "p ") {
  const power = Math.floor(log10p(edge));
  return lead + (power < -300 && power > -Infinity ? `below 1e${power + 1}` : chance(edge.p_value));
}

export function duration(seconds) {
  const [size, unit] = UNITS.find(([size]) => seconds >= (size === 1 ? 1 : 2 * size)) ?? [
    1e-3,
    "ms",
  ];
  return `${count(seconds / size)} ${unit}`;
}

/** For how long a life had gone on at `time`, or how long ago it had ended. */
export function age({ spans: [{ from, to }], stands }, time) {
  if (to <= time && stands) return `last acted ${duration(time - to)} before`;
  if (to <= time) return time - to >= 1 ? `${duration(time - to)} ago` : "just now";
  return from === -Infinity ? "" : `for ${duration(Math.max(0, time - from))}`;
}

/** A time of the feed, to about `step` seconds. Dates are in UTC. */
export function moment(time, dated, step = 1) {
  if (!dated) {
    const digits = Math.min(9, Math.max(0, Math.ceil(-Math.log10(step))));
    return `${time.toLocaleString("en", { maximumFractionDigits: digits })} s`;
  }
  const iso = new Date(time * 1000).toISOString();
  if (step >= DAY) return iso.slice(0, 10);
  if (step >= DAY / 8) return `${iso.slice(5, 10)} ${iso.slice(11, 16)}`;
  return iso.slice(11, step >= 60 ? 16 : step >= 1 ? 19 : 23);
}

export function fullMoment(time, dated, step = dated ? 1 : 1e-3) {
  const clock = moment(time, dated, step);
  return dated ? `${moment(time, true, DAY)} ${clock} UTC` : clock;
}

/** From one time to another, either of which may be infinite. A date is not said twice. */
export function period(from, to, dated, { zone = true } = {}) {
  const [first, last] = [from, to].map(
    (time) => Number.isFinite(time) && fullMoment(time, dated).replace(" UTC", ""),
  );
  const unit = dated && zone ? " UTC" : "";
  if (!first) return last ? `until ${last}${unit}` : "";
  if (!last) return `since ${first}${unit}`;
  if (first === last) return first + unit;
  return `${first} to ${dated ? last.replace(first.slice(0, 11), "") : last}${unit}`;
}

/** A time as the address and the server take it. */
export const typed = (time, dated) =>
  dated ? new Date(time * 1000).toISOString().replace(/(\.000)?Z/, "") : String(time);

/** A member within a line of text. Right-to-left names are isolated, or they would swap places. */
function inline(member) {
  const text = short(member, NAME);
  return /[\u0590-\u08ff]/.test(text) ? `\u2068${text}\u2069` : text;
}

export const membersOf = (edge, ordered) =>
  ordered ? edge.members : edge.members.toSorted(byName);
export const edgeName = (edge, ordered) =>
  membersOf(edge, ordered)
    .map(inline)
    .join(ordered ? " → " : " + ");
export const groupName = (nodes, lead = "") =>
  lead +
  line(
    nodes.map(({ name }, at) => (at ? ", " : "") + inline(name)),
    LINE - lead.length,
  );

/** As many of `parts` as fit a line, and a count of the others. */
function line(parts, room = LINE) {
  const fitting = parts.filter((part, at) => (room -= part.length) >= 0 || at < 2);
  const others = parts.length - fitting.length;
  return fitting.join("") + (others ? ` +${count(others)}` : "");
}

/** A duration as the settings spell it, "1.5ms", with a space before its unit. */
export const spaced = (setting) => setting.replace(/(?<=\d)(?=[a-z])/, "\u00a0");

/** How far back the counts of a run with these settings reach. */
export const memoryOf = ({ window, half_life: halfLife = "" }, bound = "") =>
  window ? `over${bound} the last ${spaced(window)}` : `with a half-life of ${spaced(halfLife)}`;

export function strength({ observed, expected }) {
  if (expected > 0 && observed / expected >= 1e4) return "over 10,000× chance";
  return expected > 0 ? `${amount(observed / expected)}× chance` : "none expected";
}

/** A short length of time, to three digits. */
export function span(seconds) {
  if (seconds === 0) return "0";
  const sizes = [...UNITS.slice(1), [1e-3, "ms"]];
  const [size, unit] = sizes.find(([size]) => seconds >= (size > 1 ? 2 : 1) * size) ?? [1e-6, "µs"];
  return `${+(seconds / size).toPrecision(3)}\u00a0${unit}`;
}

export const withError = (seconds, error) =>
  span(seconds) + (error ? ` ± ${span(+error.toPrecision(2))}` : "");

/** Whether a whole group's members act in an order: their lags span over half its time scale. */
export const isSequence = (edge) => !avoids(edge) && edge.lags?.at(-1) > edge.within / 2;
/** Whether a pair coincides less often than by chance; and whether that is the first one's doing. */
export const avoids = ({ sign }) => sign === -1;
export const suppresses = (edge) => avoids(edge) && edge.lags?.at(-1) > 0;
/** Lags that come with errors differ only where the order is known, however short they are. */
export const isOrdered = (edge) =>
  isSequence(edge) || suppresses(edge) || (Boolean(edge.lag_errors) && edge.lags.at(-1) > 0);
/** Whether the order of the member at this place and the one before it is not known. */
export const isTied = ({ lags }, at) => at > 0 && Boolean(lags) && lags[at] === lags[at - 1];

/** What stands before the member at this place, in a group whose members have an order. */
export function before(edge, at) {
  if (at === 0 || isTied(edge, at)) return "";
  return avoids(edge) ? "⊣" : "→";
}

export const inOrder = (edge) =>
  line(
    edge.members.map(
      (name, at) => (isTied(edge, at) ? ", " : ` ${before(edge, at)} `) + inline(name),
    ),
  ).trimStart();

export function groupTitle(edge) {
  if (avoids(edge)) return suppresses(edge) ? "Suppression" : "Avoidance";
  return `${isSequence(edge) ? "Sequence" : "Group"} of ${count(edge.order)}`;
}
