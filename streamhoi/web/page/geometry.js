// Points are {x, y}, and a line is a pair of them.

export const sum = (items, term) => items.reduce((total, item, at) => total + term(item, at), 0);
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
export const distance = (a, b) => Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);
export const bearing = (from, to) => Math.atan2(to.y - from.y, to.x - from.x);

/** The square of how far `gap` falls short of `wanted`. */
export const shortfall = (gap, wanted) => Math.max(0, wanted - gap) ** 2;

export function centreOf(points) {
  return {
    x: sum(points, ({ x }) => x) / points.length,
    y: sum(points, ({ y }) => y) / points.length,
  };
}

export function toward(from, angle, length) {
  return { x: from.x + length * Math.cos(angle), y: from.y + length * Math.sin(angle) };
}

export function rotated({ x, y }, angle) {
  return {
    x: x * Math.cos(angle) - y * Math.sin(angle),
    y: x * Math.sin(angle) + y * Math.cos(angle),
  };
}

export function distanceToLine(point, [a, b]) {
  const dx = b.x - a.x;
  const dy = b.y - a.y;
  const share = clamp(
    ((point.x - a.x) * dx + (point.y - a.y) * dy) / (dx * dx + dy * dy || 1),
    0,
    1,
  );
  return distance(point, { x: a.x + share * dx, y: a.y + share * dy });
}

/** Points that cover the plane evenly, outwards from `centre`, as a sunflower's seeds do. */
export function spiral(centre, turn) {
  return toward(centre, turn * Math.PI * (3 - Math.sqrt(5)), 0.2 * Math.sqrt(turn));
}

/** `shape`, which is centred on the origin, turned or mirrored to lie most as `model` does. */
export function turnedToMatch(shape, model) {
  const fits = [shape, shape.map(({ x, y }) => ({ x: -x, y }))].map((points) => {
    const along = sum(points, ({ x, y }, at) => x * model[at].x + y * model[at].y);
    const across = sum(points, ({ x, y }, at) => x * model[at].y - y * model[at].x);
    return { points, angle: Math.atan2(across, along), match: Math.hypot(along, across) };
  });
  const { points, angle } = fits.sort((a, b) => b.match - a.match)[0];
  return points.map((point) => rotated(point, angle));
}

/** The corners of the convex hull, in order around it (Andrew's monotone chain). */
export function hull(points) {
  const half = (sorted) => {
    const chain = [];
    for (const c of sorted) {
      const turnsLeft = ([a, b]) => (b.x - a.x) * (c.y - a.y) > (b.y - a.y) * (c.x - a.x);
      while (chain.length > 1 && !turnsLeft(chain.slice(-2))) chain.pop();
      chain.push(c);
    }
    return chain.slice(0, -1);
  };
  const sorted = points.toSorted((a, b) => a.x - b.x || a.y - b.y);
  return points.length < 3 ? points : [...half(sorted), ...half(sorted.reverse())];
}
