// The past of --dt, told by group rather than by edge: a ring of five is one story, not twenty.
//
// A story is a connected set of edges that all stood at one moment. It has the fields of the life
// that speaks for it, but the `nodes` of all its edges, and as `spans` the times at which any of
// them stood. Its `lives` hold one life of each edge: the one that stands, or else the last.

import { connect } from "./grouping.js";
import { stoodAt } from "./records.js";

/** A story for each edge alone. */
export function edgeStories(lives) {
  return [...Map.groupBy(lives, ({ edge }) => edge.id)].map(([id, own]) => tell(id, [own]));
}

/** A story for each of the standing `groups`, and as many as the other edges need. */
export function storiesOf(lives, groups) {
  const untold = Map.groupBy(lives, ({ edge }) => edge.id);
  const take = (id, edges) => {
    const story = tell(
      id,
      edges.map((edge) => untold.get(edge.id)),
    );
    for (const edge of edges) untold.delete(edge.id);
    return story;
  };
  const stories = groups.map(({ id, edges }) => take(id, edges));
  const gone = [...untold.values()].flat();
  const touching = Map.groupBy(
    gone.flatMap((life) => life.nodes.map(({ id }) => ({ id, life }))),
    ({ id }) => id,
  );
  const length = ({ spans: [{ from, to }] }) => to - from;
  for (const longest of gone.sort((a, b) => length(b) - length(a) || 0)) {
    if (!untold.has(longest.edge.id)) continue;
    const middle = (longest.appeared + (longest.disappeared ?? Infinity)) / 2;
    const [edges, nodes] = [new Map([[longest.edge.id, longest.edge]]), new Set()];
    for (const edge of edges.values()) {
      for (const { id } of edge.nodes.filter(({ id }) => !nodes.has(id))) {
        nodes.add(id);
        for (const { life } of touching.get(id)) {
          if (untold.has(life.edge.id) && stoodAt(life, middle)) edges.set(life.edge.id, life.edge);
        }
      }
    }
    stories.push(take(longest.edge.id, [...edges.values()]));
  }
  return stories;
}

/** `byEdge` holds the lives of each edge. The first edge speaks for the story. */
function tell(id, byEdge) {
  const lives = byEdge.map((own) => own.at(-1));
  const [{ nodes }] = connect(lives.map(({ edge }) => edge));
  return { ...lives[0], id, lives, nodes, spans: unite(byEdge.flat()) };
}

function unite(lives) {
  const united = [];
  for (const span of lives.flatMap((life) => life.spans).sort((a, b) => a.from - b.from || 0)) {
    const last = united.at(-1);
    if (last && span.from <= last.to) last.to = Math.max(last.to, span.to);
    else united.push({ ...span });
  }
  return united;
}
