// Which nodes get a label, and on which side: as many as fit without covering one another.

import { symbol } from "./words.js";

const CELL = 4;
const SIDES = Array.from({ length: 8 }, (_, at) => (at * Math.PI) / 4);
const ruler = new OffscreenCanvas(1, 1).getContext("2d");

/**
 * Labels for `nodes`, which come most important first, each with its place in pixels and the
 * `bearings` of its edges. A label goes on the free side that is furthest from those edges.
 */
export function placeLabels(nodes, { width, height, dot, most, fontSize, fontFamily }) {
  const columns = Math.ceil(width / CELL) + 1;
  const taken = new Uint8Array(columns * (Math.ceil(height / CELL) + 1));
  const cellsOf = (x, y, halfWidth, halfHeight) => {
    const cells = [];
    for (let row = Math.round((y - halfHeight) / CELL); row * CELL < y + halfHeight; row++) {
      for (let at = Math.round((x - halfWidth) / CELL); at * CELL < x + halfWidth; at++) {
        cells.push(at >= 0 && at < columns ? row * columns + at : -1);
      }
    }
    return cells;
  };
  const visible = nodes.filter(({ x, y }) => x > 0 && x < width && y > 0 && y < height);
  for (const { x, y, faded } of visible) {
    if (!faded && visible.length <= most)
      for (const cell of cellsOf(x, y, dot * 0.6, dot * 0.6)) taken[cell] = 1;
  }
  ruler.font = `550 ${fontSize}px ${fontFamily}`;
  const labels = [];
  for (const node of visible.slice(0, most)) {
    const text = symbol(node.name, 22);
    const [halfWidth, halfHeight] = [ruler.measureText(text).width / 2 + 2, fontSize * 0.55];
    for (const side of sidesOf(node)) {
      const [right, down] = [Math.cos(side), Math.sin(side)];
      const x =
        node.x + right * (dot + 2) + Math.round(right) * halfWidth * (Math.round(down) ? 0.8 : 1);
      const y = node.y + down * (dot + 2) + Math.round(down) * halfHeight;
      const cells = cellsOf(x, y, halfWidth, halfHeight);
      if (cells.some((cell) => taken[cell] !== 0)) continue;
      for (const cell of cells) taken[cell] = 1;
      labels.push({ ...node, text, x, y });
      break;
    }
  }
  return labels;
}

function sidesOf({ bearings }) {
  const nearness = (side) => Math.max(-1, ...bearings.map((bearing) => Math.cos(side - bearing)));
  // Above or below is a little better: a label is wide, and groups stand side by side.
  const cost = (side) =>
    Math.max(nearness(side), 0) + 0.1 * Math.abs(Math.cos(side)) + 0.01 * Math.sin(side);
  return SIDES.toSorted((a, b) => cost(a) - cost(b));
}
