"""Feeds whose true groups are known. The benchmark of alarms runs them long, the tests short."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from benchmarks.harness import RECORDINGS
from streamhoi import Change, Detector, Edge, Group, Sources, SpeedUp, shift_sources, simulate
from streamhoi.analysis.simulation import Crowd, Ring
from streamhoi.sources import Reading, read_events

SURGE = SpeedUp(factor=41, length=1, period=10)

#: Sources with no group, watched at Δt = 3 ms.
NO_GROUP = {
    "steady": [Sources(100, 5, spread=0.8)],
    "steady, few and unequal": [Sources(2, 150), Sources(4, 20)],
    "regular": [Sources(100, 5, kind="regular", spread=0.5)],
    "regular, few and fast": [Sources(4, 100, kind="regular")],
    "bursty": [Sources(100, 5, kind="bursty", spread=0.5)],
    "bursty, in long bursts": [Sources(30, 3, kind="bursty", burst_size=30, burst_gap=0.01)],
    "bursty among steady": [Sources(15, 10, kind="bursty", burst_gap=0.002), Sources(30, 3)],
    "switching on and off": [Sources(100, 5, kind="switching")],
    "switching, few and briefly": [Sources(20, 5, kind="switching", dwell=0.5, duty=0.05)],
    "speeding up together": [Sources(100, 5), Sources(20, 1, speed_up=SURGE)],
    "speeding up together, briefly": [
        Sources(20, 2),
        Sources(10, 1, speed_up=SpeedUp(40, 0.5, 10)),
    ],
}


@dataclass(frozen=True)
class Recorded:
    """A recording in ../shared/data, with settings that suit it."""

    path: str
    dt: str
    within: str
    window: str
    reading: Reading = Reading()  # noqa: RUF009


RECORDED = {
    "kilosort4": Recorded("kilosort4", "1.5ms", "5ms", "30s"),
    "mc-maze": Recorded("mc-maze.nwb", "5ms", "5ms", "20s"),
    "trades": Recorded("trades.csv.gz", "5ms", "5ms", "30min"),
    "stock-moves": Recorded("stock-moves.csv", "36h", "12h", "1500d"),
    "prices": Recorded("prices", "36h", "12h", "1500d", Reading(value="Close", change="2%")),
    "enron-senders": Recorded("enron-senders.csv.gz", "1h", "1h", "180d", Reading(symbol="sender")),
    "link-shares": Recorded(
        "link-shares.csv.gz", "60s", "60s", "7d", Reading(symbol="account_id", context="url_id")
    ),
    "troll-posts": Recorded(
        "troll-posts.csv.gz", "90s", "90s", "7d", Reading(symbol="account", context="text")
    ),
}


@dataclass(frozen=True)
class Feed:
    """Events as plain numbers, and the groups that were planted in them.

    `lags` has, for each planted group, the delay of each member. `names` are the symbols' own.
    """

    times: np.ndarray
    symbols: np.ndarray
    contexts: np.ndarray | None = None
    planted: tuple[frozenset[int], ...] = ()
    lags: tuple[Mapping[int, float], ...] = ()
    names: Sequence[object] = ()

    def plus(self, other: "Feed") -> "Feed":
        """With the events and the groups of `other`, whose contexts are its own."""
        contexts = self.contexts
        if contexts is not None:
            contexts = np.append(contexts, contexts.max() + 1 + other.contexts)
        return Feed(
            np.append(self.times, other.times),
            np.append(self.symbols, other.symbols),
            contexts,
            self.planted + other.planted,
            self.lags + other.lags,
        )

    def watch(self, detector: Detector) -> list[Change]:
        """Every change that `detector` finds."""
        order = self.times.argsort()
        contexts = None if self.contexts is None else self.contexts[order]
        detector.on_warning = lambda message: None
        changes = detector.update_many(self.times[order], self.symbols[order], contexts)
        return changes + detector.flush()

    def found(self, edges: Iterable[Edge], order: int | None = None) -> int:
        """How many planted groups are among `edges`."""
        reported = {frozenset(edge.members) for edge in edges}
        return sum(group in reported for group in self.planted if order in (None, len(group)))

    def false(self, edges: Iterable[Edge]) -> int:
        """How many `edges` lie within no planted group."""
        return sum(not any(set(edge.members) <= group for group in self.planted) for edge in edges)


def appearances(changes: Iterable[Change]) -> list[Change]:
    return [change for change in changes if change.type == "appeared"]


def simulated(
    duration: float, sources: Sequence[Sources | Crowd], groups: Sequence[Group | Ring], seed: int
) -> Feed:
    events = simulate(duration, sources, groups, seed=seed)
    planted = tuple(frozenset(group.members) for group in groups)
    lags = tuple(
        dict(zip(group.members, group.lags or [0.0] * len(group.members), strict=True))
        for group in groups
    )
    return Feed(events.times, events.symbols, events.contexts, planted, lags)


@cache
def recorded(name: str) -> Feed:
    """A real recording as it is."""
    events = read_events([RECORDINGS / RECORDED[name].path], RECORDED[name].reading)
    symbols, contexts = (
        getattr(column, "codes", column) for column in (events.symbols, events.contexts)
    )
    names = getattr(events.symbols, "values", ())
    return Feed(events.times.view(np.int64) / 1e9, symbols, contexts, names=names)


def shifted(name: str, seed: int) -> Feed:
    """A real recording with no group left in it."""
    feed = recorded(name)
    return Feed(shift_sources(feed.times, feed.symbols, seed=seed), feed.symbols, feed.contexts)


def draw_groups(symbols: np.ndarray, sizes: Sequence[int], seed: int) -> list[list[int]]:
    """Groups of these sizes, which share no member."""
    drawn = np.random.default_rng(seed).choice(symbols, sum(sizes), replace=False)
    return [members.tolist() for members in np.split(drawn, np.cumsum(sizes)[:-1])]


def peers_case(seed: int, *, surge: bool, rate: float = 0.3) -> Feed:
    """Five pairs and five triples among 100 sources; with `surge`, 20 more that speed up."""
    groups = [Group(members, rate) for members in draw_groups(np.arange(100), [2, 3] * 5, seed)]
    return simulated(
        200, [Sources(100, 5), *[Sources(20, 1, speed_up=SURGE)] * surge], groups, seed
    )


def planted_spikes(seed: int, rate: float) -> Feed:
    """Ten pairs and ten triples, planted within 1 ms in kilosort4, shifted."""
    feed = shifted("kilosort4", seed)
    groups = [
        Group(members, rate) for members in draw_groups(np.unique(feed.symbols), [2, 3] * 10, seed)
    ]
    return feed.plus(simulated(feed.times.max(), [], groups, seed))


def triangles(seed: int, count: int) -> tuple[Feed, list[frozenset[int]]]:
    """Triangles of pairs that never fire as three, among 100 sources; and the triangles."""
    corners = draw_groups(np.arange(100), [3] * count, seed)
    sides = [Group(pair, rate=1) for members in corners for pair in combinations(members, 2)]
    return simulated(180, [Sources(100, 5)], sides, seed), list(map(frozenset, corners))


def planted_rings(seed: int) -> Feed:
    """Five rings of five accounts, each sharing 20 links within 30 s, in link-shares, shifted."""
    feed, random = shifted("link-shares", seed), np.random.default_rng(seed)
    rings = draw_groups(np.unique(feed.symbols), [5] * 5, seed)
    accounts = np.repeat(rings, 20, axis=0)
    onsets = random.uniform(feed.times.min(), feed.times.max() - 30, (len(accounts), 1))
    times = (onsets + random.uniform(0, 30, accounts.shape)).round()
    links = np.arange(len(accounts)).repeat(5)
    return feed.plus(Feed(times.ravel(), accounts.ravel(), links, tuple(map(frozenset, rings))))
