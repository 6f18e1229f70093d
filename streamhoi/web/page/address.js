// The page's address, which holds what is on view, so that a reload or a link brings it back.

export const asked = new URLSearchParams(location.search);

/** A query from {name: a value, several, or null for none}. */
export function queryOf(parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, values]) =>
    [values ?? []].flat().map((value) => [name, value]),
  );
  return new URLSearchParams(pairs);
}

export function remember(parameters) {
  const url = new URL(location);
  for (const name of Object.keys(parameters)) url.searchParams.delete(name);
  for (const [name, value] of queryOf(parameters)) url.searchParams.append(name, value);
  history.replaceState(null, "", url);
}

/** What names an edge: a whole group's id, or else its members. */
export const naming = ({ group = null, members = null }) => ({
  group,
  member: group ? null : members,
});
