// The shape of some whole groups that overlap, in units of the distance between two members.
//
// Members that belong to just the same groups form a cell, which is a disc. Cells are drawn towards
// their own groups and pushed out of the others, so that shared members end up between the groups.

import { centreOf, clamp, distance, sum, toward } from "./geometry.js";
import { shapeOf } from "./shape.js";
import { isSequence } from "./words.js";

// Rounds of settling. A vast island gets few, or the page would freeze.
const roundsFor = (cells) => clamp(4e6 / cells.length ** 2, 8, 160);
const GAP = 1;
// Up to this many members sit in a ring, and more fill a disc. A sequence keeps its ring longer.
const RING = 8;
const SEQUENCE_RING = 16;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** A point for each node id, about the origin; and the lines along which the shapes cover ground. */
export function shapeOfOverlaps(edges) {
  const cells = cellsOf(edges);
  const groups = edges.map((edge) => {
    const own = cells.filter((cell) => cell.edges.includes(edge));
    return { own: new Set(own), radius: Math.sqrt(sum(own, (cell) => (cell.radius + 0.5) ** 2)) };
  });
  if (cells.length > 1) settle(cells, groups);
  const points = new Map(
    cells.flatMap((cell) =>
      cell.seats.map(({ x, y }, at) => [cell.nodes[at].id, { x: cell.x + x, y: cell.y + y }]),
    ),
  );
  const spokes = groups.flatMap(({ own }) => [...own].map((cell) => [cell, middleOf(own)]));
  return { points, spokes };
}

function cellsOf(edges) {
  const memberships = Map.groupBy(
    edges.flatMap((edge, at) => edge.nodes.map((node) => ({ node, at }))),
    ({ node }) => node.id,
  );
  const alike = Map.groupBy(memberships.values(), (own) => own.map(({ at }) => at).join());
  return [...alike.values()].map((members) => {
    const own = members[0].map(({ at }) => edges[at]);
    const seats = seatsFor(members.length, own.some(isSequence) ? SEQUENCE_RING : RING);
    const radius = Math.hypot(seats.at(-1).x, seats.at(-1).y);
    return { edges: own, nodes: members.map(([{ node }]) => node), seats, radius, x: 0, y: 0 };
  });
}

function seatsFor(count, mostInRing) {
  const origin = { x: 0, y: 0 };
  const radius = count === 1 ? 0 : 0.5 / Math.sin(Math.PI / count);
  return Array.from({ length: count }, (_, at) =>
    count > mostInRing
      ? toward(origin, GOLDEN_ANGLE * at, 0.42 * Math.sqrt(at + 0.5))
      : toward(origin, Math.PI * (1 + (2 * at) / count), radius),
  );
}

/** The centre of some cells, of which the large weigh more. */
function middleOf(own) {
  const cells = [...own];
  const weight = sum(cells, (cell) => cell.nodes.length);
  const mean = (axis) => sum(cells, (cell) => cell[axis] * cell.nodes.length) / weight;
  return { x: mean("x"), y: mean("y") };
}

function settle(cells, groups) {
  const homes = new Map(cells.map((cell) => [cell, groups.filter(({ own }) => own.has(cell))]));
  const touching = groups.map((group) => {
    const others = new Set([...group.own].flatMap((cell) => homes.get(cell)));
    return [...others].filter((other) => other !== group).map((other) => groups.indexOf(other));
  });
  const scale = (2 * sum(groups, ({ radius }) => radius)) / groups.length;
  shapeOf(touching).forEach(({ x, y }, at) => (groups[at].centre = { x: scale * x, y: scale * y }));
  const homeOf = (cell) => centreOf(homes.get(cell).map(({ centre }) => centre));
  cells.forEach((cell, at) => Object.assign(cell, toward(homeOf(cell), 2.4 * at, 0.1)));

  const rounds = roundsFor(cells);
  for (let round = 0; round < rounds; round++) {
    // The pull fades, so that in the end nothing collides.
    const pull = 0.25 * (1 - round / rounds) ** 2;
    for (const group of groups) group.centre = middleOf(group.own);
    for (const cell of cells) {
      const home = homeOf(cell);
      cell.x += pull * (home.x - cell.x);
      cell.y += pull * (home.y - cell.y);
      for (const { own, centre, radius } of groups) {
        if (!own.has(cell)) part(cell, { ...centre }, radius + cell.radius + GAP, 2 * pull);
      }
    }
    cells.forEach((cell, at) => {
      for (let next = at + 1; next < cells.length; next++) {
        const other = cells[next];
        const share = (other.radius + GAP) / (cell.radius + other.radius + 2 * GAP);
        part(cell, other, cell.radius + other.radius + GAP, share);
      }
    });
  }
  const middle = middleOf(cells);
  for (const cell of cells) Object.assign(cell, { x: cell.x - middle.x, y: cell.y - middle.y });
}

/** Moves two points to be `wanted` apart, if they are nearer. The first goes a `share` of the way. */
function part(a, b, wanted, share) {
  const apart = distance(a, b) || 1e-6;
  if (apart >= wanted) return;
  const [dx, dy] = [a.x - b.x || 1e-6, a.y - b.y].map((step) => step * (wanted / apart - 1));
  a.x += share * dx;
  a.y += share * dy;
  b.x -= (1 - share) * dx;
  b.y -= (1 - share) * dy;
}
