// A link's correlogram: bars for what was observed, and a line for what was expected.

import { svg } from "./dom.js";
import { amount, span } from "./words.js";

const [WIDTH, TOP, BOTTOM, AXIS] = [210, 13, 78, 16];

export function correlogram({ start, width, observed, expected, tested: [first, after] }) {
  const bins = observed.length;
  const most = Math.max(1, ...observed, ...expected);
  const x = (bin) => +((WIDTH * bin) / bins).toFixed(1);
  const y = (height) => (BOTTOM - ((BOTTOM - TOP) * height) / most).toFixed(1);
  const steps = (heights, from, to) =>
    heights
      .slice(from, to)
      .map((height, at) => `V${y(height)}H${x(from + at + 1)}`)
      .join("");
  const bars = (kind, from, to) =>
    svg("path", { class: kind, d: `M${x(from)} ${BOTTOM}${steps(observed, from, to)}V${BOTTOM}Z` });
  const text = (words, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, words);
  const delay = (time) => `${time < 0 ? "−" : ""}${span(Math.abs(time))}`;
  const zero = x(-start / width);
  const label = "How often the second member comes at each delay after the first";
  return svg(
    "svg",
    {
      class: "correlogram",
      viewBox: `0 0 ${WIDTH} ${BOTTOM + AXIS}`,
      role: "img",
      "aria-label": label,
    },
    svg("path", { class: "band", d: `M${x(first)} ${TOP}H${x(after)}V${BOTTOM}H${x(first)}Z` }),
    svg("path", { class: "grid", d: `M0 ${TOP}H${WIDTH}M0 ${BOTTOM}H${WIDTH}` }),
    bars("observed", 0, bins),
    bars("tested", first, after),
    svg("path", { class: "expected", d: `M0 ${y(expected[0])}${steps(expected, 0, bins)}` }),
    0 <= zero && zero <= WIDTH
      ? svg("path", { class: "zero", d: `M${zero} ${TOP}V${BOTTOM + 4}` })
      : "",
    text(amount(most), 0, TOP - 3, "start"),
    text(delay(start), 0, BOTTOM + 13, "start"),
    // Near an end, it would run into that end's label.
    Math.abs(zero / WIDTH - 0.5) < 0.25 ? text("0", zero, BOTTOM + 13, "middle") : "",
    text(delay(start + bins * width), WIDTH, BOTTOM + 13, "end"),
  );
}
