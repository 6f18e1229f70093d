// Edges and lives, from the server's records. Symbols become text; a node is a symbol within a key.

import { byName, isOrdered } from "./words.js";

const nodesOf = (key, names) =>
  [...new Set(names)].map((name) => ({ id: JSON.stringify([key, name]), name }));

export function edgeOf(record) {
  const key = record.key === undefined ? null : String(record.key);
  const members = record.members.map(String);
  // Lags that are all about zero put the members in an order that means nothing.
  if (record.lags && !isOrdered(record)) members.sort(byName);
  const nodes = nodesOf(key, members);
  const id = JSON.stringify([key, record.group ?? members]);
  const [contexts, strangers = []] = [record.contexts?.map(String), record.strangers?.map(String)];
  const leaders = record.leaders?.map(String) ?? [];
  return { notes: [], ...record, id, key, members, nodes, contexts, strangers, leaders };
}

/**
 * A life: the record's fields, with its `number`, its `edge`, the `nodes` of all who ever were its
 * members (the edge's first), and one span, {from, to}, whose open ends are infinite.
 */
export function lifeOf(record, edge = edgeOf(record.edge)) {
  const { life: number = null, members = [], began = null, ended = null } = record;
  const { appeared = null, disappeared = null } = record;
  const to = disappeared === null ? Infinity : (ended ?? disappeared);
  const spans = [{ from: Math.min(began ?? appeared ?? -Infinity, to), to }];
  const nodes = nodesOf(edge.key, [...edge.members, ...members.map(String)]);
  return { ...record, id: edge.id, number, appeared, disappeared, edge, nodes, spans };
}

/** Whether a life had appeared by `time`, and had not disappeared. */
export const stoodAt = ({ appeared, disappeared }, time) =>
  (appeared ?? -Infinity) <= time && (disappeared === null || time < disappeared);
