"""The groups that have ended, so that one which comes back can name its earlier id."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.changes import Change

MOST_EARLIER_GROUPS = 10_000


class _Ended(NamedTuple):
    id: str
    key: Symbol | None
    members: tuple[Symbol, ...]


class EarlierGroups:
    """Reads the changes alone, so it outlives an empty window, an idle key and a clock's reset."""

    def __init__(self, saved: Iterable[tuple[str, Symbol | None, Iterable[Symbol]]] = ()) -> None:
        #: By their place in the order of ending.
        self._groups: dict[int, _Ended] = {}
        self._places = count()
        self._of: dict[tuple[Symbol | None, Symbol], set[int]] = defaultdict(set)
        for id, key, members in saved:
            self._remember(_Ended(id, key, tuple(members)))

    def follow(self, change: Change) -> Change:
        """The next change, with its `previous` if it has one."""
        if change.group is not None and change.type == "disappeared":
            self._remember(_Ended(change.group, change.key, change.members))
        elif change.type == "appeared" and (place := self._most_alike(change)) is not None:
            return replace(change, previous=self._forget(place).id)
        return change

    def _most_alike(self, change: Change) -> int | None:
        """Of the groups that have most members in common with it; the latest wins a tie."""
        ours = set(change.members)
        # Such a group has one of any half of the members, so a hub's many need not be read.
        places = sorted((self._of.get((change.key, member), ()) for member in ours), key=len)
        shares = [
            (len(ours.intersection(theirs)) / len(ours.union(theirs)), place)
            for place in set[int]().union(*places[: (len(ours) + 1) // 2])
            for theirs in [self._groups[place].members]
        ]
        share, place = max(shares, default=(0.0, 0))
        return place if share > 1 / 2 else None

    def _remember(self, group: _Ended) -> None:
        self._groups[place := next(self._places)] = group
        for member in group.members:
            self._of[group.key, member].add(place)
        if len(self._groups) > MOST_EARLIER_GROUPS:
            self._forget(next(iter(self._groups)))

    def _forget(self, place: int) -> _Ended:
        group = self._groups.pop(place)
        for member in group.members:
            self._of[group.key, member].remove(place)
            if not self._of[group.key, member]:
                del self._of[group.key, member]
        return group

    def state(self) -> list[list[object]]:
        """What a checkpoint holds: the argument that makes it again."""
        return [list(group) for group in self._groups.values()]
