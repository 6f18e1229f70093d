// An edge's figures at one time, and its score over its life.

import { aside, html, pictureWidth, section, svg } from "./dom.js";
import { amount, avoids, chance, chanceOf, fullMoment, period } from "./words.js";

const CHART = { height: 92, left: 30, bottom: 86 };

/** `asOf` says which period the figures cover. Marks are given only from the very same test. */
export function againstChance(id, title, edge, asOf) {
  const { observed, expected, members, group, score, evidence } = edge;
  const most = Math.max(observed, expected) || 1;
  const bar = (name, value, attributes) => [
    html("span", {}, name),
    html("i", { ...attributes, style: { width: `${(100 * value) / most}%` } }),
    html("b", {}, amount(value)),
  ];
  // A triple is held against what its pairs already explain.
  const basis = members.length > 2 && !group ? "Expected from its parts" : "Expected by chance";
  const joining = group && !avoids(edge);
  const same = evidence && edge.evidence_as_of === edge.time && evidence.p_value === edge.p_value;
  const { threshold = null, p_limit: limit = null } = same ? evidence : {};
  const facts = [
    ["Score", score.toFixed(3) + (threshold ? ` (needs ${+threshold.toFixed(3)} to stay)` : "")],
    ["p-value", chanceOf(edge, "") + (limit === null ? "" : ` (limit ${chance(limit)})`)],
  ];
  return section(
    id,
    title,
    aside(asOf + (joining ? " The first event of each occurrence is not counted." : "")),
    html(
      "div",
      { class: "counts" },
      ...bar(joining ? "Events that joined in" : "Times observed", observed),
      ...bar(basis, expected, { "data-tint": "none" }),
    ),
    html(
      "dl",
      { class: "facts" },
      ...facts.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
    ),
  );
}

export function scoreChart(history, latest, feed) {
  if (history.length === 0) return section("scores", null);
  const [{ height, left, bottom }, width] = [CHART, pictureWidth()];
  const threshold = latest?.evidence?.threshold;
  const [start, end] = [history[0].time, history.at(-1).time];
  const scores = history.map((point) => point.score);
  const low = Math.max(0, Math.floor(10 * Math.min(threshold ?? 1, ...scores) - 0.5) / 10);
  const high = Math.min(1, Math.ceil(10 * Math.max(...scores) + 0.1) / 10);
  const x = (time) =>
    left + (width - left - 4) * (end > start ? (time - start) / (end - start) : 1);
  const y = (score) => bottom - ((bottom - 8) * (score - low)) / (high - low);
  const level = (score, kind) => svg("path", { class: kind, d: `M${left} ${y(score)}H${width}` });
  const text = (words, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, words);
  const joined = (at) => history[at - 1]?.stands;
  const line = history.map(
    ({ time, score }, at) => `${joined(at) ? "L" : "M"}${x(time)} ${y(score)}`,
  );
  // Where there are few points, the line between them is only a guide.
  const sparse = history.length < 20;
  const marks = history.filter(
    (point, at) => sparse || !joined(at) || !point.stands || at === history.length - 1,
  );
  const label = `The score went from ${scores[0].toFixed(2)} to ${scores.at(-1).toFixed(2)}`;
  const chart = svg(
    "svg",
    { class: "history", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    ...[low, high].flatMap((score) => [
      level(score, "grid"),
      text(score.toFixed(1), left - 6, y(score) + 4, "end"),
    ]),
    ...(threshold
      ? [
          level(threshold, "threshold"),
          text("threshold", (left + width) / 2, y(threshold) - 4, "middle"),
        ]
      : []),
    svg("path", { class: "score", d: line.join("") }),
    ...marks.map(({ time, score, stands }) =>
      svg("circle", { class: stands ? "" : "gone", cx: x(time), cy: y(score), r: 3 }),
    ),
  );
  const when =
    end > start ? `From ${period(start, end, feed.dated)}.` : `At ${fullMoment(end, feed.dated)}.`;
  return section("scores", "Score over time", aside(when), chart);
}
