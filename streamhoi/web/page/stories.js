// The past, told by group rather than by edge: a ring of five is one story, not twenty.
//
// A story, like an edge's life, is {id, edge, nodes, spans}. Its spans are the times during which
// any of its edges stood, and its edge is the one that speaks for it.

import { connect } from "./grouping.js";

/** One story for each standing group, and one for each group that has gone. */
export function storiesOf(lives, groups, groupOf) {
  const livesOf = new Map(groups.map((group) => [group, []]));
  const orphans = new Map();
  for (const life of lives) {
    const group = life.nodes.map(({ id }) => groupOf.get(id)).find(Boolean);
    if (group) livesOf.get(group).push(life);
    else orphans.set(life.edge, life);
  }
  const tell = (id, { nodes }, edge, parts) => ({ id, edge, nodes, spans: unite(parts) });
  return [
    ...groups.map((group) => tell(group.id, group, group.edges[0], livesOf.get(group))),
    ...connect([...orphans.keys()]).map((group) =>
      tell(
        group.nodes[0].id,
        group,
        group.edges.at(-1),
        group.edges.map((edge) => orphans.get(edge)),
      ),
    ),
  ];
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
