// Which captions and names are drawn, and where: as many as fit without covering one another.

import { centreOf, clamp } from "./geometry.js";
import { short, textWidth } from "./names.js";

const CELL = 4;
const SIDES = Array.from({ length: 8 }, (_, at) => (at * Math.PI) / 4);

/**
 * Places `captions`, each above or below the points that it is `around`, and then labels for the
 * `nodes` that are not `nameless`. Both come most important first, with their places in pixels.
 * A label goes on the free side that is furthest from the `bearings` of its node's edges.
 */
export function placeLabels(nodes, captions, { width, height, dot, most, fontSize }) {
  const columns = Math.floor(width / CELL);
  // A cell that is not in the grid is never free, so no text is cut by the map's edge.
  const taken = new Uint8Array(columns * Math.floor(height / CELL));
  const cellsOf = (x, y, halfWidth, halfHeight) => {
    const cells = [];
    for (let row = Math.round((y - halfHeight) / CELL); row * CELL < y + halfHeight; row++) {
      for (let at = Math.round((x - halfWidth) / CELL); at * CELL < x + halfWidth; at++) {
        cells.push(at >= 0 && at < columns ? row * columns + at : -1);
      }
    }
    return cells;
  };
  const halfHeight = fontSize * 0.55;
  /** The item with its text at the first of `places(halfWidth)` that is free, or nothing. */
  const put = (item, text, weight, places) => {
    const halfWidth = textWidth(text, fontSize, weight) / 2 + 2;
    for (const { x, y } of places(halfWidth)) {
      const cells = cellsOf(x, y, halfWidth, halfHeight);
      if (cells.some((cell) => taken[cell] !== 0)) continue;
      for (const cell of cells) taken[cell] = 1;
      return [{ ...item, text, x, y }];
    }
    return [];
  };
  const inView = ({ x, y }) => x > 0 && x < width && y > 0 && y < height;
  const visible = nodes.filter(inView);
  const named = visible.filter(({ nameless }) => !nameless);
  for (const { x, y, faded } of named.length <= most ? visible : []) {
    if (!faded) for (const cell of cellsOf(x, y, dot * 0.7, dot * 0.7)) taken[cell] = 1;
  }
  const beyond = ({ around, margin }, halfWidth) =>
    [-1, 1].map((down) => {
      const edge = down * Math.max(...around.map(({ y }) => down * y));
      const { x } = centreOf(around.filter(({ y }) => Math.abs(y - edge) < fontSize));
      const inside = clamp(x, halfWidth + CELL, width - halfWidth - CELL);
      return { x: inside, y: edge + down * (margin + 1.3 * halfHeight) };
    });
  const beside = (node, halfWidth) =>
    sidesOf(node).map((side) => {
      const [right, down] = [Math.cos(side), Math.sin(side)];
      const across = Math.round(right) * halfWidth * (Math.round(down) ? 0.8 : 1);
      return {
        x: node.x + right * (dot + 2) + across,
        y: node.y + down * (dot + 2) + Math.round(down) * halfHeight,
      };
    });
  return {
    captions: captions
      .filter(({ text, around }) => text && around.some(inView))
      .flatMap((each) => put(each, each.text, 700, (half) => beyond(each, half))),
    labels: named
      .slice(0, most)
      .flatMap((node) => put(node, short(node.name, 22), 550, (half) => beside(node, half))),
  };
}

function sidesOf({ bearings }) {
  const nearness = (side) => Math.max(-1, ...bearings.map((bearing) => Math.cos(side - bearing)));
  // Above or below is a little better: a label is wide, and groups stand side by side.
  const cost = (side) =>
    Math.max(nearness(side), 0) + 0.1 * Math.abs(Math.cos(side)) + 0.01 * Math.sin(side);
  return SIDES.toSorted((a, b) => cost(a) - cost(b));
}
