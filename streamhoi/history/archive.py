"""What groups did, kept for when they have gone and the window has moved on."""

import math
from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from streamhoi.core.base.durations import SECOND
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, identity
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.history.activity import Activity

#: A standing group is asked about this many times in a window.
_VISITS = 4


class Archive:
    """Keeps about the last `each` events of every group's occurrences, and `total` in all."""

    def __init__(self, each: int = 5_000, total: int = 250_000) -> None:
        self._each, self._room = each, total
        #: Each group's occurrences, and how many events they hold. The oldest go first.
        self._kept = OrderedDict[str, tuple[list[Occurrence], int]]()
        #: The groups to ask about: each with when it is next due, and when it went, in seconds.
        self._followed: dict[str, tuple[Edge, float, float]] = {}

    def follow(self, edges: Iterable[Edge]) -> None:
        """Hear of changes, or of the groups that stand after a restart."""
        for edge in (edge for edge in edges if edge.group):
            name = identity(edge)
            if not (isinstance(edge, Change) and edge.type == "disappeared"):
                self._followed[name] = edge, -math.inf, math.inf
            elif name in self._followed:
                self._followed[name] = self._followed[name][0], -math.inf, edge.time

    def collect(self, detector: Any) -> None:
        """Ask the detector what the groups that are due have done since it was last asked."""
        now = (detector.scored_at or 0) / SECOND
        for name, (group, due, end) in list(self._followed.items()):
            if due > now:
                continue
            found = Activity.of(group, detector).occurrences
            self._keep(name, [each for each in found if each.time < end])
            self._followed[name] = group, now + detector.settings.span / SECOND / _VISITS, end
            if end < math.inf:
                del self._followed[name]

    def _keep(self, name: str, found: Sequence[Occurrence]) -> None:
        kept, before = self._kept.pop(name, ([], 0))
        # The last that was kept may have been under way.
        since = kept[-1].time if kept else -math.inf
        if fresh := [each for each in found if each.time >= since]:
            kept[bisect_left(kept, fresh[0].time, key=lambda each: each.time) :] = fresh
        events, start = 0, len(kept)
        while start and events < self._each:
            start -= 1
            events += len(kept[start].members)
        self._room += before - events
        if events:
            self._kept[name] = kept[start:], events
        while self._room < 0:
            self._room += self._kept.popitem(last=False)[1][1]

    def recall(self, group: Edge, run: Any, *, stands: bool) -> Activity:
        """What a group did: by `run` while it stands, and afterwards as far as it was kept."""
        if stands:
            return Activity.of(group, run)
        members, occurrences = set(group.members), []
        for each in self._kept.get(identity(group), ((), 0))[0]:
            events = [
                event for event in zip(each.members, each.times, strict=True) if event[0] in members
            ]
            if len(events) > 1:
                who, times = zip(*events, strict=True)
                occurrences.append(replace(each, members=who, times=times))
        return Activity(group, occurrences)
