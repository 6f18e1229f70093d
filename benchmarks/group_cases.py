"""The feeds on which `within` is measured, each made from a seed, with the settings that suit it.

`within` is the spread with which a group was planted. Where groups are planted, the window is as
long as the feed, so that the stream is given the same events as a peer that reads them whole.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks import cases
from benchmarks.cases import Feed, draw_groups, shifted, simulated
from benchmarks.verdicts import Verdict, judge_stream, timed
from streamhoi import Decay, Detector, Group, Rolling, Sources
from streamhoi.analysis.simulation import Crowd, Ring
from streamhoi.core.base.durations import SECOND, parse_duration

HOUR, WEEK = 3600, 7 * 86400


@dataclass(frozen=True)
class Case:
    """A feed for each seed, and the settings with which it is watched."""

    title: str
    feed: Callable[[int], Feed]
    within: str | tuple[str, ...]
    window: str
    max_lag: str | None = None

    @property
    def scales(self) -> list[float]:
        """`within`, in seconds."""
        given = [self.within] if isinstance(self.within, str) else self.within
        return [parse_duration(scale, "within") / SECOND for scale in given]

    @property
    def seconds(self) -> float:
        """`within`, where it is one scale."""
        (scale,) = self.scales
        return scale

    def detector(self, kind: type[Rolling | Decay] = Rolling, **options: Any) -> Detector:
        """Its detector. `options` replace its settings: `within=None` leaves the scales open."""
        settings = {"within": self.within, "max_lag": self.max_lag} | options
        given = {name: value for name, value in settings.items() if value is not None}
        return Detector(window=kind(self.window), **given)

    def verdict(self, seed: int, kind: type[Rolling | Decay] = Rolling, **options: Any) -> Verdict:
        """How the streaming detector fares on one feed."""
        feed, detector = self.feed(seed), self.detector(kind, **options)
        changes, taken = timed(feed.watch, detector)
        return taken + judge_stream(feed, detector.hypergraph(), changes)


def assemblies(
    seed: int, *, count: int, size: int, shared: int = 0, step: float = 0.0, **group: float
) -> Feed:
    """Groups in kilosort4, shifted. Each has `shared` members of the next, and lags of `step`."""
    feed, stride = shifted("kilosort4", seed), size - shared
    (units,) = draw_groups(np.unique(feed.symbols), [count * stride + shared], seed)
    lags = [step * place for place in range(size)]
    groups = [
        Group(units[start : start + size], lags=lags, **group)
        for start in range(0, count * stride, stride)
    ]
    return feed.plus(simulated(feed.times.max(), [], groups, seed))


def rings(seed: int, *, size: int, links: int, chance: float = 1.0) -> Feed:
    """Five rings of real accounts in link-shares, shifted, on its clock of whole seconds."""
    feed = shifted("link-shares", seed)
    drawn = draw_groups(np.unique(feed.symbols), [size] * 5, seed)
    extra = simulated(np.ptp(feed.times), [], [Ring(m, links, chance=chance) for m in drawn], seed)
    return feed.plus(replace(extra, times=(feed.times.min() + extra.times).round()))


def crowd(seed: int, *, sizes: Sequence[int] = (), weeks: int = 1) -> Feed:
    """Organic sharing, in which some of the accounts also form rings of these sizes."""
    organic = Crowd(links=Crowd().links * weeks)
    drawn = draw_groups(np.arange(organic.count), sizes, seed) if sizes else []
    return simulated(weeks * WEEK, [organic], [Ring(m, 5, chance=0.8) for m in drawn], seed)


def loose(seed: int, *, size: int, chance: float) -> Feed:
    """Four groups among 200 sources that all have one rate, so that no quiet member stands out."""
    drawn = draw_groups(np.arange(200), [size] * 4, seed)
    groups = [Group(members, 1, jitter=0.02, chance=chance) for members in drawn]
    return simulated(90, [Sources(200, 5)], groups, seed)


#: The groups of `five_kinds`, in the order of its `planted`.
KINDS = (
    "synchronous",
    "a fixed sequence",
    "a pattern with several events for each member",
    "a sequence of raised rates",
    "rates raised together",
)


def five_kinds(seed: int) -> Feed:
    """The five kinds of assembly of Russo and Durstewitz (2017), among 50 sources at 5 Hz.

    Each has five members, and is at work once in four seconds. The numbers are our own.
    """
    random = np.random.default_rng([seed, 1])
    members = draw_groups(np.arange(50), [5] * 5, seed)

    def steps(longest: float) -> list[float]:
        return [0.0, *random.uniform(0, longest, 4).cumsum().tolist()]

    # Many draws at a small chance are a Poisson count: 10 Hz more for 0.3 s, and 5 Hz more for 1 s.
    draws = 50
    group = partial(Group, rate=0.25)
    groups = [
        group(members[0]),
        group(members[1], lags=steps(0.1)),
        group(members[2] * 3, lags=random.uniform(0, 0.2, 15).tolist()),
        group(members[3] * draws, lags=steps(0.4) * draws, jitter=0.3, chance=3 / draws),
        group(members[4] * draws, jitter=1.0, chance=5 / draws),
    ]
    return simulated(1200, [Sources(50, 5)], groups, seed)


def synapses(seed: int) -> Feed:
    """20 sources at 2 Hz for an hour. Six drive one other each, after 2 to 8 ms, one time in 20."""
    feed, random = simulated(HOUR, [Sources(20, 2)], [], seed), np.random.default_rng([seed, 1])
    for leader, follower in draw_groups(np.arange(20), [2] * 6, seed):
        causes = feed.times[(feed.symbols == leader) & (random.random(len(feed.times)) < 0.05)]
        feed = feed.plus(
            Feed(
                causes + random.uniform(0.002, 0.008, len(causes)),
                np.full(len(causes), follower),
                planted=(frozenset((leader, follower)),),
                lags=({leader: 0.0, follower: 0.005},),
            )
        )
    return feed


#: When the group of `life` starts and stops, in seconds. It has ten windows of work.
LIFE_START, LIFE_END = 60, 660


def life(seed: int) -> Feed:
    """A group of ten among 100 sources, which starts, runs for ten windows and stops."""
    (members,) = draw_groups(np.arange(100), [10], seed)
    group = Group(members, 1, LIFE_START, LIFE_END, jitter=0.005, chance=0.8)
    return simulated(LIFE_END + 480, [Sources(100, 5, spread=0.8)], [group], seed)


def _in_kilosort4(title: str, ms: int, max_lag: str | None = None, **planted: Any) -> Case:
    feed = partial(assemblies, jitter=ms / 1000, **planted)
    return Case(title, feed, f"{ms}ms", "90s", max_lag)


def _in_link_shares(title: str, **planted: Any) -> Case:
    return Case(title, partial(rings, **planted), "60s", "45d")


ASSEMBLIES = {
    "A": _in_kilosort4("pairs, 1 ms, 0.5 Hz", 1, count=10, size=2, rate=0.5),
    "B": _in_kilosort4("triples, 1 ms, 0.5 Hz", 1, count=10, size=3, rate=0.5),
    "C": _in_kilosort4("pairs, 5 ms, 1 Hz", 5, count=10, size=2),
    "D": _in_kilosort4("five, 5 ms, 1 Hz, chance 0.8", 5, count=10, size=5, chance=0.8),
    "E": _in_kilosort4("ten, 10 ms, 1 Hz, chance 0.7", 10, count=10, size=10, chance=0.7),
    "F": _in_kilosort4("twenty, 25 ms, 1 Hz, chance 0.6", 25, count=5, size=20, chance=0.6),
    "G": _in_kilosort4(
        "eight, 5 ms, 1 Hz, chance 0.8, overlapping by two",
        5,
        count=5,
        size=8,
        shared=2,
        chance=0.8,
    ),
}
RINGS = {
    "H": _in_link_shares("five, 5 links", size=5, links=5),
    "I": _in_link_shares("ten, 10 links, chance 0.8", size=10, links=10, chance=0.8),
    "J": _in_link_shares("thirty, 5 links, chance 0.8", size=30, links=5, chance=0.8),
    "K": _in_link_shares("a hundred, 3 links, chance 0.9", size=100, links=3, chance=0.9),
    "L": Case(
        "10, 30, 100 and 200 in the crowd, 5 links, chance 0.8",
        partial(crowd, sizes=(10, 30, 100, 200)),
        "60s",
        "7d",
    ),
}
PLANTED = ASSEMBLIES | RINGS
#: These step over the edge of what can be found.
LOOSE = {
    letter: Case(
        f"25 of 200 alike sources, 20 ms, 1 Hz, chance {chance}",
        partial(loose, size=25, chance=chance),
        "20ms",
        "90s",
    )
    for letter, chance in {"M": 0.5, "N": 0.45, "O": 0.4, "P": 0.35}.items()
}

SEQUENCES = {
    f"{rate} Hz": _in_kilosort4(
        f"sequences of 8 units, 20 ms apart, {rate} Hz",
        3,
        "200ms",
        count=5,
        size=8,
        step=0.02,
        rate=rate,
        chance=0.8,
    )
    for rate in (2, 1)
}
FIVE_KINDS = Case(
    "five kinds at once", five_kinds, ("5ms", "25ms", "100ms", "500ms"), "20min", "2s"
)
SYNAPSES = Case("sources that drive others", synapses, "6ms", "1h", "20ms")
LIFE = Case("a group of ten, for ten windows", life, "5ms", "60s")


def _independent(title: str, sources: Sequence[Sources]) -> Case:
    return Case(title, partial(simulated, 600, sources, []), "3ms", "60s")


#: Simulated feeds with no group, each ten windows long, except for the crowd's three.
NO_GROUP = {name: _independent(name, sources) for name, sources in cases.NO_GROUP.items()} | {
    "the crowd": Case("the crowd", partial(crowd, weeks=3), "60s", "7d")
}
#: For each kind of source, feeds of 2 to 12 of them with no group.
FEW_SOURCES = {
    kind: [
        _independent(f"{count} {kind} sources", [Sources(count, 20, kind=kind, spread=0.5)])
        for count in range(2, 13)
    ]
    for kind in ("poisson", "regular", "bursty", "switching")
}
#: Both of those, as the rows of a table.
SIMULATED_WITH_NO_GROUP = {name: [case] for name, case in NO_GROUP.items()} | {
    f"2 to 12 {kind} sources": feeds for kind, feeds in FEW_SOURCES.items()
}
#: Real recordings with no group left in them.
SHIFTED = {
    name: Case(f"{name}, shifted", partial(shifted, name), recorded.within, recorded.window)
    for name, recorded in cases.RECORDED.items()
}
