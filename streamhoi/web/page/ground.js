// Which cells of the plane are on or near something drawn, and where there is room for more.

import { distance, spiral } from "./geometry.js";

/** The clear ground between two groups, in edges' lengths. */
export const MARGIN = 1.5;
const CELL = 0.25;
const REACH = MARGIN / CELL;

const cellOf = (x, y) => Math.round(x / CELL) * 16_384 + Math.round(y / CELL);
const steps = Array.from({ length: 2 * REACH + 1 }, (_, at) => at - REACH);
const AROUND = steps.flatMap((i) =>
  steps.filter((j) => Math.hypot(i, j) <= REACH).map((j) => cellOf(i * CELL, j * CELL)),
);

export class Ground {
  #drawn = new Set();
  #taken = new Set();

  /** The ground fills outwards in the shape of a screen, whose width to height is `aspect`. */
  constructor(aspect) {
    this.stretch = Math.sqrt(aspect);
  }

  take(lines) {
    for (const { x, y } of lines.flatMap(pointsAlong)) {
      const cell = cellOf(x, y);
      if (!this.#drawn.has(cell)) for (const offset of AROUND) this.#taken.add(cell + offset);
      this.#drawn.add(cell);
    }
  }

  /** The origin nearest to `near` at which `lines` are all on free ground. */
  clearing(lines, near) {
    const points = lines.flatMap(pointsAlong);
    for (let turn = 0; ; turn++) {
      const round = spiral({ x: 0, y: 0 }, turn);
      // Squared off, so that the screen's corners are used too.
      const square = Math.hypot(round.x, round.y) / (round.x ** 4 + round.y ** 4) ** 0.25 || 1;
      const x = near.x + round.x * square * this.stretch;
      const y = near.y + (round.y * square) / this.stretch;
      if (!points.some((point) => this.#taken.has(cellOf(x + point.x, y + point.y))))
        return { x, y };
    }
  }
}

function pointsAlong([a, b]) {
  const parts = Math.max(1, Math.ceil(distance(a, b) / (2 * CELL)));
  return Array.from({ length: parts + 1 }, (_, part) => ({
    x: a.x + ((b.x - a.x) * part) / parts,
    y: a.y + ((b.y - a.y) * part) / parts,
  }));
}
