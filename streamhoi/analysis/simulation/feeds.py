"""Simulated feeds: a background, and groups planted in it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from streamhoi.analysis.simulation.background import Crowd, Sources, shares_of, trains_of
from streamhoi.analysis.simulation.planted import Group, Ring, events_of
from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.occurrences import Occurrence

_NONE = -1


@dataclass(frozen=True, slots=True)
class Simulation:
    """Events in order of time. Iterating gives them as `Detector.run` takes them.

    Attributes:
        contexts: With a crowd or a ring, the link of each event.
        origins: Two rows: the place among the groups of the one that planted each event, and the
            number of its occurrence. Both are −1 for an event of the background.
    """

    times: Floats
    symbols: Integers
    contexts: Integers | None = None
    origins: Integers | None = None

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        contexts = [] if self.contexts is None else [self.contexts.tolist()]
        return zip(self.times.tolist(), self.symbols.tolist(), *contexts, strict=True)

    def occurrences(self, group: int) -> list[Occurrence]:
        """What was planted for the group at this place among those given, earliest first.

        An occurrence that all but one member missed is none.
        """
        if self.origins is None:
            return []
        rows_of: dict[int, list[int]] = {}
        for row in np.flatnonzero(self.origins[0] == group).tolist():
            rows_of.setdefault(int(self.origins[1, row]), []).append(row)
        return [
            Occurrence(
                time=float(self.times[rows[0]]),
                members=tuple(self.symbols[rows].tolist()),
                times=tuple(self.times[rows].tolist()),
                context=None if self.contexts is None else int(self.contexts[rows[0]]),
            )
            for rows in rows_of.values()
            if len(set(self.symbols[rows].tolist())) > 1
        ]


class _Part(NamedTuple):
    """Some of a feed's events. One number stands for all of them."""

    times: Floats
    symbols: Integers | int
    contexts: Integers | int = _NONE
    group: int = _NONE
    occurrences: Integers | int = _NONE


def simulate(
    duration: float,
    sources: Iterable[Sources | Crowd] = (),
    groups: Iterable[Group | Ring] = (),
    *,
    seed: int = 0,
) -> Simulation:
    """`duration` seconds of events. Sources and links are numbered from 0, in the order given.

    The events of a `Crowd` and a `Ring` have contexts, so these do not mix with the others.

    Args:
        sources: The background, which is independent.
        groups: What is planted in it. Their members are numbers of those sources.
        seed: Each gives another feed.

    >>> feed = simulate(3600, [Crowd(500, links=50)], [Ring(range(20), links=3, chance=0.8)])
    >>> sorted(occurrence.context for occurrence in feed.occurrences(0))
    [50, 51, 52]
    """
    if not 0 < duration < math.inf:
        raise InputError(f"duration must be a positive number of seconds, not {duration!r}.")
    sources, groups = list(sources), list(groups)
    linked = {isinstance(each, Crowd | Ring) for each in (*sources, *groups)}
    if len(linked) > 1:
        raise InputError(
            "The events of a Crowd or a Ring have contexts, and those of Sources or a Group have "
            "none. Plant a Ring in a Crowd, and a Group among Sources."
        )
    parts = [_Part(np.empty(0), _NONE), *_parts(duration, sources, groups, seed)]
    times = np.concatenate([part.times for part in parts])
    order = times.argsort()
    order = order[slice(*times[order].searchsorted([0, duration]))]
    symbols, contexts, *origins = (
        np.concatenate([np.broadcast_to(part[field], len(part.times)) for part in parts])[order]
        for field in range(1, len(_Part._fields))
    )
    return Simulation(times[order], symbols, contexts if any(linked) else None, np.stack(origins))


def _parts(
    duration: float, sources: list[Sources | Crowd], groups: list[Group | Ring], seed: int
) -> Iterator[_Part]:
    random = np.random.default_rng(seed)
    first_source = first_link = 0
    for kind in sources:
        if isinstance(kind, Crowd):
            times, accounts, links = shares_of(kind, duration, random)
            yield _Part(times, first_source + accounts, first_link + links)
            first_link += kind.links
        else:
            for source, train in enumerate(trains_of(kind, duration, random), first_source):
                yield _Part(train, source)
        first_source += kind.count
    for place, group in enumerate(groups):
        times, members, occurrences = events_of(group, duration, random)
        if isinstance(group, Ring):
            yield _Part(times, members, first_link + occurrences, place, occurrences)
            first_link += group.links
        else:
            yield _Part(times, members, _NONE, place, occurrences)
