// A group's occurrences as rasters: a row for each member, in the group's order.

import { pictureWidth, svg } from "./dom.js";
import { fitted } from "./names.js";
import { ticks } from "./ticks.js";
import { span } from "./words.js";

const [ROW, TALLEST, AXIS, TYPE] = [15, 130, 18, 11];
// The rows of a larger group are too thin for names.
const NAMED = 30;

/** A mark for each member's event, along the feed's time. */
export function overTime(nodes, occurrences, feed) {
  const marks = occurrences.flatMap(({ members, times }) =>
    members.map((who, at) => [who, times[at]]),
  );
  const [first, last] = [occurrences[0].time, occurrences.at(-1).times.at(-1)];
  const spare = (last - first) / 30 || 1;
  const range = [first - spare, last + spare];
  const labels = (room) => ticks(...range, feed.dated, room);
  return raster(nodes, marks, range, labels, "When each member took part");
}

/** Every occurrence laid over the others, from the time at which its first member was due. */
export function withinOccurrences(edge, occurrences) {
  const lags = new Map(edge.members.map((name, at) => [name, edge.lags[at]]));
  const marks = occurrences.flatMap(({ members, times }) => {
    const onsets = members.map((who, at) => times[at] - (lags.get(String(who)) ?? 0));
    const onset = onsets.sort((a, b) => a - b)[Math.floor(onsets.length / 2)];
    return members.map((who, at) => [who, times[at] - onset]);
  });
  const range = [-1.5 * edge.within, edge.lags.at(-1) + 1.5 * edge.within];
  const labels = (room) =>
    ticks(...range, false, room)
      .filter(([time]) => time >= 0)
      .map(([time]) => [time, span(time)]);
  return raster(edge.nodes, marks, range, labels, "Each member's delay within an occurrence");
}

/** `labels(room)` gives the ticks for an axis that is `room` ems wide. */
function raster(nodes, marks, [start, end], labels, title) {
  const [members, width] = [nodes.map(({ name }) => name), pictureWidth()];
  const named = members.length <= NAMED;
  const { texts: names, width: widest } = fitted(named ? members : [], TYPE, 0.35 * width);
  const left = named ? 8 + widest : 0;
  const row = named ? ROW : TALLEST / members.length;
  const bottom = row * members.length;
  const rowOf = new Map(members.map((name, at) => [name, at]));
  const x = (time) => (left + ((width - left) * (time - start)) / (end - start)).toFixed(1);
  const strokes = marks
    .filter(([who, time]) => rowOf.has(String(who)) && start <= time && time <= end)
    .map(
      ([who, time]) =>
        `M${x(time)} ${(row * (rowOf.get(String(who)) + 0.1)).toFixed(1)}v${(0.8 * row).toFixed(2)}`,
    );
  return svg(
    "svg",
    { class: "raster", viewBox: `0 0 ${width} ${bottom + AXIS}`, role: "img", "aria-label": title },
    ...labels((width - left) / 12).flatMap(([time, words]) => [
      svg("path", { class: "grid", d: `M${x(time)} 0V${bottom + 4}` }),
      svg(
        "text",
        { x: x(time), y: bottom + 15, "text-anchor": x(time) < 35 ? "start" : "middle" },
        words,
      ),
    ]),
    ...names.map((name, at) =>
      svg("text", { x: left - 6, y: row * (at + 0.75), "text-anchor": "end" }, name),
    ),
    svg("path", {
      class: "marks",
      "stroke-width": marks.length > 60 * members.length ? 1 : 2.5,
      d: [...new Set(strokes)].join(""),
    }),
  );
}
