// A group's members on two facing arcs, with its links between them and its tuples shaded.

import { classes, pictureWidth, svg } from "./dom.js";
import { bearing, clamp, toward } from "./geometry.js";
import { fitted, symbol } from "./names.js";
import { path } from "./painting.js";

// The arcs are as wide as the names leave room for.
const [LEAST_RADIUS, RADIUS, MARGIN, TYPE, GAP] = [45, 95, 18, 12, 13];
// Each name has a row of its own, so that none can hide another.
const [LEAST_ROW, USUAL_HEIGHT] = [26, 150];
// Of a larger group, members with nothing to draw are left out.
const ALL_DRAWN = 12;
// How far from a member's centre its links end.
const CLEARANCE = 10;

export function diagram(structure, leaders) {
  const names = aroundTheRing(structure);
  const width = pictureWidth();
  const { texts, width: widest } = fitted(names, TYPE, width / 2 - LEAST_RADIUS - GAP);
  const { places, height } = layOut(names, clamp(width / 2 - GAP - widest, LEAST_RADIUS, RADIUS));
  const ends = new Set(structure.links.map(({ from, to }) => JSON.stringify([from, to])));
  const tuples = structure.tuples.map(({ members }) => {
    const own = new Set(members.map(String));
    const corners = names.filter((name) => own.has(name)).map((name) => places.get(name));
    return svg("path", { class: "tuple", d: `${path(corners)}Z` });
  });
  const links = structure.links.map((link) =>
    svg("path", {
      class: classes({ link: true, against: link.sign < 0 }),
      d: stroke(link, places, ends.has(JSON.stringify([link.to, link.from]))),
    }),
  );
  const members = names.map((name, at) => {
    const { x, y, side } = places.get(name);
    const anchor = side < 0 ? "end" : "start";
    return svg(
      "g",
      {},
      svg("title", {}, symbol(name)),
      leaders.includes(name) ? svg("circle", { class: "leader", cx: x, cy: y, r: 7.5 }) : "",
      svg("circle", { class: "dot", cx: x, cy: y, r: 4 }),
      svg("text", { x: x + GAP * side, y: y + 4, "text-anchor": anchor }, texts[at]),
    );
  });
  const viewBox = `${-width / 2} ${-height / 2} ${width} ${height}`;
  const label = "The members and their links";
  return svg(
    "svg",
    { class: "diagram", viewBox, role: "img", "aria-label": label },
    ...tuples,
    ...links,
    ...members,
  );
}

/** The members to draw, depth first from the strongest link, so that most links are short. */
function aroundTheRing({ members, links, tuples }) {
  const sets = [...links.map(({ from, to }) => [from, to]), ...tuples.map((each) => each.members)];
  const order = new Set();
  const visit = (member) => {
    if (order.has(member)) return;
    order.add(member);
    for (const set of sets) if (set.includes(member)) set.forEach(visit);
  };
  [...sets.flat(), ...(members.length <= ALL_DRAWN ? members : [])].forEach(visit);
  return [...order].map(String);
}

/** Up the left arc and down the right one, around the origin. */
function layOut(names, radius) {
  const left = Math.floor(names.length / 2);
  const tall = Math.max(USUAL_HEIGHT, LEAST_ROW * (names.length - left));
  const places = names.map((name, at) => {
    const [side, row, rows] = at < left ? [-1, at, left] : [1, at - left, names.length - left];
    const down = (side * (2 * row + 1 - rows)) / rows;
    return [
      name,
      { x: side * radius * Math.sqrt(1 - 0.8 * down ** 2), y: (down * tall) / 2, side },
    ];
  });
  const lowest = Math.max(...places.map(([, { y }]) => y));
  return { places: new Map(places), height: 2 * (lowest + MARGIN) };
}

/** An arrow from a leader, a bar at whoever is suppressed, or a plain line. */
function stroke({ from, to, lag, sign }, places, returned) {
  const [tail, head] = [from, to].map((member) => places.get(String(member)));
  const middle = { x: (tail.x + head.x) / 2, y: (tail.y + head.y) / 2 };
  // A link bows inwards to clear the members on its own arc, and aside to clear its reverse.
  const inwards =
    tail.side === head.side && places.size > 4 ? 28 + Math.abs(tail.y - head.y) / 4 : 0;
  const bowed = { x: middle.x - tail.side * inwards, y: middle.y };
  const bend = toward(bowed, bearing(tail, head) + Math.PI / 2, returned ? 14 : 0);
  const [start, end] = [tail, head].map((place) => toward(place, bearing(place, bend), CLEARANCE));
  const mark = (tip, turn) => {
    const [a, b] = [-turn, turn].map((each) => toward(tip, bearing(tip, bend) + each, 6));
    return path([a, tip, b]);
  };
  const line = `${path([start])}Q${path([bend]).slice(1)} ${path([end]).slice(1)}`;
  if (sign > 0) return line + (lag ? mark(end, 0.5) : "");
  return line + mark(end, Math.PI / 2) + (lag ? "" : mark(start, Math.PI / 2));
}
