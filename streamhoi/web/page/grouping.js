// Connected groups, each of which keeps its identity and its tint as members come and go.

import { byName } from "./words.js";

const TINTS = 8;
// A group of more edges than this cannot be taken in as one shape.
const DENSE_FROM = 60;
let groupsMade = 0;

/** The groups of `edges`, largest first, and each node's group. `before` is the last such map. */
export function regroup(edges, before) {
  const groups = connect(edges).sort((a, b) => b.nodes.length - a.nodes.length);
  const claimed = new Set();
  const uses = Array(TINTS).fill(0);
  for (const group of groups) {
    const parent = group.nodes
      .map((node) => before.get(node.id))
      .filter((old) => old && !claimed.has(old))
      .sort((a, b) => b.nodes.length - a.nodes.length)[0];
    if (!parent) continue;
    claimed.add(parent);
    Object.assign(group, { id: parent.id, tint: parent.tint });
    uses[group.tint] += group.nodes.length;
  }
  for (const group of groups.filter((group) => group.id === undefined)) {
    group.id = groupsMade++;
    // The least used tint, taking turns so that a new group does not look like one just gone.
    const turns = uses.map((_, step) => (group.id + step) % TINTS);
    group.tint = turns.find((tint) => uses[tint] === Math.min(...uses));
    uses[group.tint] += group.nodes.length;
  }
  groups.sort((a, b) => b.nodes.length - a.nodes.length || a.id - b.id);
  const groupOf = new Map(groups.flatMap((group) => group.nodes.map((node) => [node.id, group])));
  return { groups, groupOf };
}

/** The same, where each edge is a whole group. A group's tint is unlike those that it overlaps. */
export function wholeGroups(edges, before) {
  const tints = new Map(before.map(({ id, tint }) => [id, tint]));
  const groups = edges
    .map((edge) => ({ id: edge.id, nodes: edge.nodes, edges: [edge], tint: tints.get(edge.id) }))
    .sort((a, b) => b.nodes.length - a.nodes.length);
  const homes = Map.groupBy(
    groups.flatMap((group) => group.nodes.map(({ id }) => ({ id, group }))),
    ({ id }) => id,
  );
  for (const group of groups.filter(({ tint }) => tint === undefined)) {
    const near = new Set(group.nodes.flatMap(({ id }) => homes.get(id).map((at) => at.group.tint)));
    const turns = Array.from({ length: TINTS }, (_, step) => (groupsMade + step) % TINTS);
    group.tint = turns.find((tint) => !near.has(tint)) ?? turns[0];
    groupsMade++;
  }
  return { groups, groupOf: new Map([...homes].map(([id, [{ group }]]) => [id, group])) };
}

/** The connected sets of `edges`: {key, nodes by name, edges in the order given, dense}. */
export function connect(edges) {
  const edgesOf = new Map();
  for (const edge of edges) {
    for (const { id } of edge.nodes) edgesOf.set(id, edgesOf.get(id)?.add(edge) ?? new Set([edge]));
  }
  const rank = new Map(edges.map((edge, at) => [edge, at]));
  const groups = [];
  for (const first of edges) {
    if (!edgesOf.has(first.nodes[0].id)) continue;
    const found = new Set([first]);
    const nodes = [];
    for (const edge of found) {
      for (const node of edge.nodes.filter(({ id }) => edgesOf.has(id))) {
        nodes.push({ ...node, degree: edgesOf.get(node.id).size });
        for (const next of edgesOf.get(node.id)) found.add(next);
        edgesOf.delete(node.id);
      }
    }
    nodes.sort((a, b) => byName(a.name, b.name));
    const best = [...found].sort((a, b) => rank.get(a) - rank.get(b));
    groups.push({ key: first.key, nodes, edges: best, dense: best.length > DENSE_FROM });
  }
  return groups;
}
