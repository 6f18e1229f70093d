"""A feed whose inner structure is known, and the ways to ask streamhoi about it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.cases import Feed
from streamhoi import Change, Detector, Recording

if TYPE_CHECKING:
    from streamhoi.core.results.structure import Link, Structure


class Tie(NamedTuple):
    """A link without its figures. If it is not `ordered`, its members are sorted."""

    first: int
    second: int
    sign: int = 1
    ordered: bool = True


def tie_of(link: "Link") -> Tie:
    return Tie(*link.members, link.sign, link.lag > 0)


@dataclass(frozen=True)
class Case:
    """Events, the options of a `Recording`, the members to ask about, and the truth."""

    feed: Feed
    options: dict[str, Any]
    members: tuple[int, ...]
    links: frozenset[Tie] = field(default_factory=frozenset)
    tuples: frozenset[frozenset[int]] = field(default_factory=frozenset)
    leaders: tuple[int, ...] = ()

    def recording(self, **options: Any) -> Recording:
        """All of the feed. These `options` go before the case's own."""
        recording = Recording(on_warning=lambda message: None, **self.options | options)
        recording.add(self.feed.times, self.feed.symbols, self.feed.contexts)
        return recording

    def structure(self, **options: Any) -> "Structure":
        return self.recording(**options).structure(self.members)

    def changes(self, window: float | str, **options: Any) -> list[Change]:
        """What a stream reports."""
        return self.feed.watch(Detector(window=window, **self.options | options))


def poisson_times(rng: Generator, rate: float, span: float) -> np.ndarray:
    return np.sort(rng.uniform(0, span, rng.poisson(rate * span)))


def since_last(times: np.ndarray, events: np.ndarray) -> np.ndarray:
    """How long before each of `times` the last of `events` came."""
    events = np.sort(np.append(events, -np.inf))
    return times - events[events.searchsorted(times) - 1]


def feed_of(trains: dict[int, np.ndarray], **truth: Any) -> Feed:
    """The times of each source, merged in order."""
    times = np.concatenate(list(trains.values()))
    symbols = np.repeat(list(trains), [len(train) for train in trains.values()])
    order = times.argsort(kind="stable")
    return Feed(times[order], symbols[order], **truth)
