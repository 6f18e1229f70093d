// One frame of the map of whole groups: a dot for a source, and one outline around each group.

import { byId, classes, reconcile, remSize, setAttributes, setText, svg } from "./dom.js";
import { bearing, centreOf, clamp, hull, toward } from "./geometry.js";
import { arrowheads, keyCaption, paintLabels, paintNodes, path } from "./painting.js";
import { avoids, counted, groupTitle, isSequence, strength } from "./words.js";

// A group of more members than this has a caption, and their names only from near by.
const NAMED = 12;
const AROUND = Array.from({ length: 24 }, (_, at) => (at * Math.PI) / 12);

/** The distance between members, in ems, at which a name is shown. Large groups are denser. */
const roomFor = ({ name, named }) => (named ? 1 : 1.5) * (0.7 + 0.25 * Math.min(name.length, 10));

/** Paints `edges` and `nodes`, which have their places in pixels; `scale` is two members' distance. */
export function paintOutlines(view, edges, placed, { width, height, scale }) {
  const { feed, open } = view;
  const rem = remSize();
  const dot = clamp(scale / 6, rem / 9, rem / 2);
  const faded = (edge) => (open?.stands ? edge.id !== open.edge.id : view.fades(edge));
  const homes = Map.groupBy(
    edges.flatMap((edge) => edge.nodes.map(({ id }) => ({ id, edge }))),
    ({ id }) => id,
  );
  const nodes = new Map(
    placed.map((node) => {
      const own = homes.get(node.id).map(({ edge }) => edge);
      const look = {
        tint: own.length > 1 ? "shared" : feed.tintOf(own[0]),
        gone: !feed.groupOf.has(node.id),
        chosen: view.matches(node),
        faded: own.every(faded),
        named: own.some(({ order }) => order <= NAMED),
        degree: own.length,
      };
      return [node.id, { ...node, ...look, bearings: [] }];
    }),
  );
  const shapes = edges.map((edge, at) =>
    shapeOf(edge, nodes, scale * (0.36 + 0.06 * (at % 3)), dot),
  );
  byId("map").style.setProperty("--dot", `${dot.toFixed(2)}px`);
  paintShapes(view, shapes, faded);
  paintNodes(view, [...nodes.values()]);
  for (const node of nodes.values()) {
    node.nameless = !node.chosen && (node.faded || scale <= roomFor(node) * rem);
  }
  const captions = shapes.filter(({ edge }) => !faded(edge)).map((shape) => captionOf(shape, view));
  const room = { width, height, dot, most: 300, fontSize: 0.85 * rem };
  paintLabels([...nodes.values()], captions, room);
}

function shapeOf(edge, nodes, margin, dot) {
  const members = edge.nodes.map(({ id }) => nodes.get(id));
  const centre = centreOf(members);
  for (const member of members) member.bearings.push(bearing(member, centre));
  const around = hull(members).flatMap((node) =>
    AROUND.map((angle) => toward(node, angle, margin)),
  );
  const rim = hull(around);
  const joined = isSequence(edge) || avoids(edge);
  const steps = joined ? path(members) + arrowheads(edge, nodes, dot) : "";
  return { id: edge.id, edge, rim, steps };
}

function paintShapes(view, shapes, faded) {
  const { feed, open } = view;
  const create = () =>
    svg("g", {}, svg("title"), svg("path", { class: "rim" }), svg("path", { class: "steps" }));
  reconcile(byId("outlines"), shapes, create, (element, { edge, rim, steps }) => {
    const [title, outline, arrows] = element.children;
    const gone = !feed.edges.has(edge.id);
    setAttributes(element, {
      class: classes({ outline: true, gone, faded: faded(edge), open: edge.id === open?.edge.id }),
      "data-tint": feed.tintOf(edge),
    });
    setText(title, `${groupTitle(edge)}: ${gone ? "gone" : strength(edge)}`);
    setAttributes(outline, { d: `${path(rim)}Z` });
    setAttributes(arrows, { d: steps });
  });
}

/** A group's caption gives its key, its size if it is large, and whether it is new or ignored. */
function captionOf({ id, edge, rim }, view) {
  const { feed } = view;
  const words = [
    keyCaption(edge.key, view),
    edge.order > NAMED && counted(edge.order, "source"),
    edge.ignored ? "ignored" : feed.isNew(edge) && "new",
  ];
  const text = words.filter(Boolean).join(" · ");
  return { id, text, tint: feed.tintOf(edge), around: rim, margin: 0 };
}
