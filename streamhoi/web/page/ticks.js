// Round times for an axis.

import { moment } from "./words.js";

const [MINUTE, HOUR, DAY, YEAR] = [60, 3_600, 86_400, 31_556_952];
const CLOCK_STEPS = [
  ...[1, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((factor) => factor * unit)),
  ...[1, 2, 3, 6, 12].map((factor) => factor * HOUR),
];

/** [time, label] pairs, as many as fit an axis that is `room` ems wide. */
export function ticks(start, end, dated, room) {
  if (end <= start) return [];
  const least = (end - start) / Math.max(2, room / (dated ? 6 : 5));
  const unit = !dated || least < 1 ? 1 : least > YEAR / 3 ? YEAR : DAY;
  const onClock = unit === DAY && CLOCK_STEPS.find((step) => step >= least);
  const step = onClock || unit * roundedUp(unit === 1 ? least : Math.max(1, least / unit));
  const first = Math.ceil(start / step);
  // The last label needs room to its right.
  const length = Math.floor((end - 0.8 * least) / step) - first + 1;
  const label = (time) =>
    unit === YEAR ? String(1970 + Math.round(time / YEAR)) : moment(time, dated, step);
  return Array.from({ length }, (_, at) => (first + at) * step).map((time) => [time, label(time)]);
}

/** The next of …, 1, 2, 5, 10, 20, … */
function roundedUp(number) {
  const decade = 10 ** Math.floor(Math.log10(number));
  return decade * ([1, 2, 5].find((factor) => factor * decade >= number) ?? 10);
}
