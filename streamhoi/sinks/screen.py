"""What alerts are told when some groups are known, or too small."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from hashlib import blake2b
from itertools import groupby

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.state import State
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Hypergraph, identity, symbol_order
from streamhoi.history.known import is_ignored


class Screen:
    """Passes changes on as if a group stood only while it deserves an alert.

    That is while it is not ignored, and from when it has `min_size` members. So a known group
    appears when strangers join it, and disappears when the last has left. A group that shrinks
    keeps its alert, or one whose size wavers would raise a new alert each time.
    """

    def __init__(self, min_size: int = 2) -> None:
        self._min_size = min_size
        self.restore({})

    def restore(self, position: State) -> None:
        """Go on from a `position`. `revise` must follow if any group stands."""
        #: The identities of the groups that stand behind the screen.
        self._withheld = set[str](position.get("withheld", ()))
        self._revisions: int = position.get("revisions", 0)
        #: With `dt` and a `min_size`: each key's edges that stand and are not ignored.
        self._tuples: dict[Symbol | None, dict[str, Change]] = {}

    def position(self) -> State:
        """What a checkpoint holds of it."""
        return {"withheld": sorted(self._withheld), "revisions": self._revisions}

    def passing(self, changes: Iterable[Change]) -> Iterator[Change]:
        """The changes that are news on the far side."""
        for _, together in groupby(changes, lambda change: (change.time, change.key)):
            scoring = list(together)
            yield from filter(None, map(self._news_of, scoring))
            if scoring[0].within is None and self._min_size > 2:
                yield from self._connected(scoring)

    def revise(self, standing: Iterable[Change]) -> list[Change]:
        """The news under other known groups or another size, given a "changed" for each group."""
        by_key = sorted(standing, key=lambda change: symbol_order(change.key))
        turned = [change for change in self.passing(by_key) if change.type != "changed"]
        self._revisions += bool(turned)
        # A receiver drops an id that it has seen, and edits may come while event time stands still.
        return [replace(each, id=_id(each.id, each.type, self._revisions)) for each in turned]

    def _news_of(self, change: Change) -> Change | None:
        name, stands = identity(change), change.type != "disappeared"
        was_shown = change.type != "appeared" and name not in self._withheld
        is_large = was_shown or change.order >= self._min_size
        is_shown = stands and is_large and not is_ignored(change)
        self._withheld.discard(name)
        if stands and not is_shown:
            self._withheld.add(name)
        if was_shown == is_shown:
            return change if is_shown else None
        return replace(change, type="appeared" if is_shown else "disappeared")

    def _connected(self, scoring: list[Change]) -> Iterator[Change]:
        """With `dt` a group is a connected set of edges: those withheld appear once it is large."""
        now = scoring[0]
        edges = self._tuples.pop(now.key, {}) | {identity(change): change for change in scoring}
        edges = {
            name: edge
            for name, edge in edges.items()
            if edge.type != "disappeared" and not is_ignored(edge)
        }
        if edges:
            self._tuples[now.key] = edges
        for group in Hypergraph(edges.values()).components():
            withheld = [name for name in map(identity, group) if name in self._withheld]
            if len(group.nodes) < self._min_size and len(withheld) == len(group):
                continue
            self._withheld.difference_update(withheld)
            for name in withheld:
                edge = edges[name]
                if edge.time != now.time:
                    edge = replace(
                        edge, id=_id(name, now.time), time=now.time, datetime=now.datetime
                    )
                yield replace(edge, type="appeared")


def _id(*parts: object) -> str:
    return blake2b(" ".join(map(str, parts)).encode(), digest_size=16).hexdigest()
