"""Each group or tuple once, however often it has returned."""

from collections.abc import Iterable

from streamhoi.core.results.hypergraph import Edge, identity
from streamhoi.history.lives import Life, lineages


def lives_by_edge(lives: Iterable[Life], standing: Iterable[Edge] = ()) -> dict[Edge, list[Life]]:
    """Each lineage under one edge: as it is `standing` now, or else as it stood longest."""
    present, found = {identity(edge): edge for edge in standing}, {}
    for lineage in lineages(lives):
        edge = max(lineage, key=_stood_for).edge
        found[present.pop(identity(lineage[-1].edge), edge)] = lineage
    return found | {edge: [] for edge in present.values()}


def _stood_for(life: Life) -> float:
    return float("inf") if life.disappeared is None else life.disappeared - life.appeared
