// One frame of the map: a dot for a source, a line for a pair, an area for more.

import { byId, classes, reconcile, remSize, setAttributes, setText, svg } from "./dom.js";
import { bearing, centreOf, clamp, toward } from "./geometry.js";
import { placeLabels } from "./labels.js";
import { short, symbol } from "./names.js";
import { avoids, edgeName, isTied, strength, suppresses } from "./words.js";

/** Paints `edges` and `nodes`, which have their places in pixels; `scale` is an edge's length. */
export function paint(view, edges, placed, { width, height, scale }) {
  const rem = remSize();
  const dot = clamp(scale / 8, rem / 6, rem * 0.75);
  const lit = spotlight(view, edges);
  const nodes = new Map(
    placed.map((node) => [
      node.id,
      {
        ...node,
        tint: view.feed.groupOf.get(node.id)?.tint ?? "none",
        gone: !view.feed.groupOf.has(node.id),
        chosen: isAtHand(view, node),
        faded: !lit.has(node.id),
        bearings: [],
      },
    ]),
  );
  const paths = new Map(edges.map((edge) => [edge.id, trace(edge, nodes, dot)]));
  byId("map").style.setProperty("--dot", `${dot.toFixed(2)}px`);
  paintHalos(view, paths);
  for (const edge of view.feed.settings.ordered ? edges : []) {
    paths.set(edge.id, paths.get(edge.id) + arrowheads(edge, nodes, dot));
  }
  paintEdges(view, edges, paths, lit);
  paintNodes(view, [...nodes.values()]);
  const textSize = clamp(scale / 4, rem * 0.8, rem * 1.05);
  // From far away, labels for all would hide the shapes; the hubs' are enough to steer by.
  const most = scale > 2.2 * rem ? 300 : 40;
  const captions = view.feed.groups
    .filter((group) => !view.fades(group))
    .map(({ id, key, tint, nodes: own }) => {
      const around = own.map((node) => nodes.get(node.id));
      return { id, tint, text: keyCaption(key, view), around, margin: 2.75 * dot };
    });
  const room = { width, height, dot, most, fontSize: textSize };
  paintLabels([...nodes.values()], captions, room);
}

/** Where several keys share the map, each group names its own. */
export const keyCaption = (key, view) => (key !== null && view.key === null ? short(key, 20) : "");

const isAtHand = (view, node) =>
  view.matches(node) || Boolean(view.open?.edge.nodes.some(({ id }) => id === node.id));
const isDense = (view, edge) => view.feed.groupOf.get(edge.nodes[0].id)?.dense;

/** The ids of the edges and nodes that the search and the choice leave bright: whole
 * groups, but in a dense one only the edges at hand. */
function spotlight(view, edges) {
  const groupOf = (edge) => view.feed.groupOf.get(edge.nodes[0].id) ?? edge;
  const groups = [...new Set(edges.map(groupOf))];
  const atHand = new Set(groups.filter(({ nodes }) => nodes.some((node) => isAtHand(view, node))));
  const lit = edges.filter((edge) => {
    if (!atHand.has(groupOf(edge))) return view.query === "";
    return !isDense(view, edge) || edge.nodes.some((node) => isAtHand(view, node));
  });
  return new Set(lit.flatMap((edge) => [edge.id, ...edge.nodes.map(({ id }) => id)]));
}

function paintHalos(view, paths) {
  const groups = view.feed.groups.filter((group) => !group.dense && !view.fades(group));
  reconcile(
    byId("halos"),
    groups,
    () => svg("path", { class: "halo" }),
    (halo, { tint, edges }) => {
      setAttributes(halo, {
        "data-tint": tint,
        d: edges.map((edge) => paths.get(edge.id)).join(""),
      });
    },
  );
}

function paintEdges(view, edges, paths, lit) {
  const { feed, open } = view;
  const create = () =>
    svg("g", {}, svg("title"), svg("path", { class: "reach" }), svg("path", { class: "ink" }));
  reconcile(byId("edges"), edges, create, (element, edge) => {
    const [title, ...strokes] = element.children;
    const [area, gone] = [edge.nodes.length > 2, !feed.edges.has(edge.id)];
    const dense = isDense(view, edge) && !edge.nodes.some((node) => isAtHand(view, node));
    setAttributes(element, {
      class: classes({ edge: true, area, gone, dense, faded: !lit.has(edge.id) }),
      "data-tint": feed.tintOf(edge),
    });
    // Scores level off near their top, so the ratio to chance shows strength better.
    const power = clamp(Math.abs(Math.log10(edge.observed / edge.expected)) / 2 || 0, 0, 1);
    element.style.setProperty("--power", power.toFixed(1));
    setText(title, `${edgeName(edge, feed.settings.ordered)}: ${gone ? "gone" : strength(edge)}`);
    for (const stroke of strokes) setAttributes(stroke, { d: paths.get(edge.id) });
  });
  setAttributes(byId("chosen"), { d: paths.get(open?.edge.id) ?? "" });
}

export function paintNodes(view, nodes) {
  const create = (node) => svg("circle", { r: 4 }, svg("title", {}, symbol(node.name)));
  reconcile(byId("nodes"), nodes, create, (circle, node) => {
    const { gone, chosen, faded } = node;
    setAttributes(circle, {
      class: classes({ node: true, gone, chosen, faded, fresh: view.feed.isFresh(node) }),
      "data-tint": node.tint,
      cx: node.x.toFixed(1),
      cy: node.y.toFixed(1),
    });
  });
}

export function paintLabels(nodes, captions, room) {
  nodes.sort(
    (a, b) => b.chosen - a.chosen || a.faded - b.faded || a.gone - b.gone || b.degree - a.degree,
  );
  for (const [layer, placed] of Object.entries(placeLabels(nodes, captions, room))) {
    byId(layer).style.fontSize = `${room.fontSize}px`;
    reconcile(
      byId(layer),
      placed,
      () => svg("text"),
      (text, label) => {
        const { gone, faded, tint, x, y } = label;
        setAttributes(text, {
          class: classes({ label: true, gone, faded }),
          "data-tint": tint,
          x: x.toFixed(1),
          y: y.toFixed(1),
        });
        setText(text, label.text);
      },
    );
  }
}

export const path = (points) =>
  `M${points.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

/** The SVG path of an edge. Tells each of its nodes which way it leaves, for the labels' sake. */
function trace(edge, nodes, dot) {
  const corners = edge.nodes.map(({ id }) => nodes.get(id));

  for (const from of corners) {
    for (const to of corners) if (to !== from) from.bearings.push(bearing(from, to));
  }
  if (corners.length === 1) {
    // A source that repeats itself: a loop.
    corners[0].bearings.push(-Math.PI / 2);
    return `${path(corners)}c${[-4, -5, 4, -5, 0, 0].map((step) => (step * dot).toFixed(1)).join(" ")}`;
  }
  if (corners.length > 2) {
    const centre = centreOf(corners);
    return `${path(corners.sort((a, b) => bearing(centre, a) - bearing(centre, b)))}Z`;
  }
  return path(corners);
}

/** An arrowhead at each member that follows the one before; a bar at each that is suppressed. */
export function arrowheads(edge, nodes, dot) {
  const corners = edge.nodes.map(({ id }) => nodes.get(id));
  const spread = avoids(edge) ? Math.PI / 2 : 0.5;
  const barbs = corners.flatMap((corner, at) => {
    const marked = avoids(edge) ? at > 0 || !suppresses(edge) : at > 0 && !isTied(edge, at);
    if (!marked) return [];
    const back = bearing(corner, corners.at(at - 1));
    const tip = toward(corner, back, 1.5 * dot);
    return [-spread, spread].map((turn) => path([tip, toward(tip, back + turn, 1.2 * dot)]));
  });
  return barbs.join("");
}
