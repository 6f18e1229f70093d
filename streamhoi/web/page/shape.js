// The shape of one group on its own, in units of an edge's length.
//
// Distances on the page are fitted to distances in the graph by stochastic gradient descent
// (Zheng, Pawar and Goodman, 2018). The draws are seeded: a group always gets the same shape.

import { centreOf, distance, rotated, sum } from "./geometry.js";

const SWEEPS = 24;
const CLOSEST = 0.72;

/** A point for each node, centred on the origin. `neighbours[i]` lists the nodes joined to i. */
export function shapeOf(neighbours) {
  const size = neighbours.length;
  // Where most are joined to most, a ring keeps every line clear of the other nodes.
  if (
    size <= 12 &&
    sum(neighbours, (each) => each.length) >= (size > 5 ? 0.55 : 0.75) * size * (size - 1)
  ) {
    return ring(size);
  }
  const points = laidFlat(fitDistances(neighbours.map((_, from) => hopsFrom(from, neighbours))));
  spread(points);
  return points;
}

function ring(size) {
  const radius = size === 1 ? 0 : 0.5 / Math.sin(Math.PI / size);
  return Array.from({ length: size }, (_, at) => {
    const angle = (2 * Math.PI * (at + (size % 2 ? 0 : 0.5))) / size;
    return { x: -radius * Math.sin(angle), y: -radius * Math.cos(angle) };
  });
}

function hopsFrom(start, neighbours) {
  const hops = new Uint16Array(neighbours.length);
  const reached = new Set([start]);
  for (const node of reached) {
    for (const next of neighbours[node]) {
      if (!reached.has(next)) hops[next] = hops[node] + 1;
      reached.add(next);
    }
  }
  return hops;
}

function fitDistances(hops) {
  let seed = 1;
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  const points = hops.map(() => ({ x: random(), y: random() }));
  const widest = Math.max(...hops.map((row) => Math.max(...row)));
  const draws = points.length * 100;
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const step = widest ** 2 * (0.02 / widest ** 2) ** (sweep / (SWEEPS - 1));
    for (let draw = 0; draw < draws; draw++) {
      const i = Math.floor(random() * points.length);
      const j = Math.floor(random() * points.length);
      if (i !== j) nudge(points[i], points[j], hops[i][j], Math.min(1, step / hops[i][j] ** 2));
    }
  }
  return points;
}

/** Moves two points a `share` of the way to being `wanted` apart. */
function nudge(a, b, wanted, share) {
  const dx = a.x - b.x || 1e-6;
  const dy = a.y - b.y;
  const pull = (share * (1 - wanted / Math.sqrt(dx * dx + dy * dy))) / 2;
  a.x -= pull * dx;
  a.y -= pull * dy;
  b.x += pull * dx;
  b.y += pull * dy;
}

/** The points, centred, and with their long axis level, since screens are wide. */
function laidFlat(points) {
  const centre = centreOf(points);
  const offsets = points.map(({ x, y }) => ({ x: x - centre.x, y: y - centre.y }));
  const tilt =
    Math.atan2(
      sum(offsets, ({ x, y }) => 2 * x * y),
      sum(offsets, ({ x, y }) => x * x - y * y),
    ) / 2;
  // In a dense group all are a hop or two apart, which would leave no room for labels.
  const room = Math.max(
    1,
    (0.4 * points.length) / Math.sqrt(sum(offsets, ({ x, y }) => x * x + y * y)),
  );
  const wide = points.length > 30 ? 1.35 : 1;
  return offsets
    .map((point) => rotated(point, -tilt))
    .map(({ x, y }) => ({ x: room * wide * x, y: (room * y) / wide }));
}

function spread(points) {
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const across = points.toSorted((a, b) => a.x - b.x);
    across.forEach((a, at) => {
      for (let next = at + 1; across[next]?.x < a.x + CLOSEST; next++) {
        const b = across[next];
        if (distance(a, b) < CLOSEST) nudge(a, b, CLOSEST, 1);
      }
    });
  }
}
