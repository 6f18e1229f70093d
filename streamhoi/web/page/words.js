// Numbers, times and edges, as people read them.

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const precise = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });
const UNITS = [
  [31_557_600, "y"],
  [86_400, "d"],
  [3_600, "h"],
  [60, "min"],
  [1, "s"],
];
const DAY = 86_400;

export const byName = new Intl.Collator("en", { numeric: true }).compare;
export const count = (number) => (number < 1e6 ? whole : short).format(number);
export const amount = (number) => (number < 10 ? precise.format(number) : count(number));
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function chance(p) {
  if (p < 1e-300) return "below 1e-300";
  return p < 0.001 ? p.toExponential(1) : precise.format(p);
}

export function duration(seconds) {
  const [size, unit] = UNITS.find(([size]) => seconds >= (size === 1 ? 1 : 2 * size)) ?? [
    1e-3,
    "ms",
  ];
  return `${count(seconds / size)} ${unit}`;
}

export const ago = (seconds) => (seconds >= 1 ? `${duration(seconds)} ago` : "just now");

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

export function fullMoment(time, dated) {
  return dated ? `${moment(time, true, DAY)} ${moment(time, true)} UTC` : moment(time, false);
}

/** A symbol with its control and direction codes spelled out, cut to `length` characters. */
export function symbol(text, length = 200) {
  const spell = (code) => `\\u${code.codePointAt(0).toString(16).padStart(4, "0")}`;
  const letters = [...text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, spell)];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : letters.join("");
}

/** A member within a line of text. Right-to-left names are isolated, or they would swap places. */
function inline(member) {
  const text = symbol(member, 60);
  return /[\u0590-\u08ff]/.test(text) ? `\u2068${text}\u2069` : text;
}

export const membersOf = (edge, ordered) =>
  ordered ? edge.members : edge.members.toSorted(byName);
export const edgeName = (edge, ordered) =>
  membersOf(edge, ordered)
    .map(inline)
    .join(ordered ? " → " : " + ");
export const groupName = (nodes) =>
  nodes
    .slice(0, 12)
    .map(({ name }) => inline(name))
    .join(", ");

/** A duration as the settings spell it, "1.5ms", with a space before its unit. */
export const spaced = (setting) => setting.replace(/(?<=\d)(?=[a-z])/, "\u00a0");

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
  edge.members
    .map((name, at) => (isTied(edge, at) ? ", " : ` ${before(edge, at)} `) + inline(name))
    .join("")
    .trimStart();

export function groupTitle(edge) {
  if (avoids(edge)) return suppresses(edge) ? "Suppression" : "Avoidance";
  return `${isSequence(edge) ? "Sequence" : "Group"} of ${count(edge.order)}`;
}
