"""Feeds in which a group starts, stops, pauses or changes at known times, each made from a seed.

Each has one planted group, and comes with the options of its `Detector`.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import Feed, draw_groups, recorded, shifted, simulated
from benchmarks.innocent_feeds import DAY, HOUR, WEEK, Drawn
from benchmarks.scenes import shared
from streamhoi import Decay, Group, Rolling, Sources

#: When a passing group starts and stops, and when the members of a changing one change.
START, STOP = 400, 700


class Kind(NamedTuple):
    """A group that acts once a second, within `spread` seconds."""

    size: int
    chance: float
    spread: float

    def of(self, members: Any, **more: Any) -> Group:
        return Group(list(members), jitter=self.spread, chance=self.chance, **more)


KINDS = {"pair": Kind(2, 1.0, 0.002), "five": Kind(5, 0.8, 0.005), "ten": Kind(10, 0.7, 0.005)}
WINDOWS = {
    "60s": Rolling("60s"),
    "300s": Rolling("300s"),
    "1h": Rolling("1h"),
    "half-life": Decay("120s"),
}


def passing(kind: Kind, seed: int) -> Drawn:
    rng = np.random.default_rng(seed)
    return _drawn(shared().passing(rng, **kind._asdict(), start=START, stop=STOP))


def with_lags(kind: Kind, seed: int) -> Drawn:
    """The passing group's members act 20 ms after each other."""
    lags = [0.02 * place for place in range(kind.size)]
    group = kind.of(range(kind.size), start=START, end=STOP, lags=lags)
    feed = _probe(2 * STOP, seed).plus(simulated(2 * STOP, [], [group], seed))
    return feed, {"within": kind.spread, "max_lag": "200ms"}


def slow_feed(kind: Kind, seed: int) -> Drawn:
    """The group passes among ten sources at 1 Hz."""
    group = kind.of(range(kind.size), start=START, end=STOP)
    return simulated(2 * STOP, [Sources(10, 1)], [group], seed), {"within": kind.spread}


def steady(kind: Kind, seed: int) -> Drawn:
    group = simulated(HOUR, [], [kind.of(range(kind.size))], seed)
    return _probe(HOUR, seed).plus(group), {"within": kind.spread}


def steady_in_kilosort4(kind: Kind, seed: int) -> Drawn:
    """The recording is laid end to end for an hour, each time with fresh shifts."""
    span = recorded("kilosort4").times.max()
    count = round(HOUR / span)
    tiles = [shifted("kilosort4", seed * count + n) for n in range(count)]
    times = np.concatenate([tile.times + n * span for n, tile in enumerate(tiles)])
    feed = Feed(times, np.concatenate([tile.symbols for tile in tiles]))
    (members,) = draw_groups(np.unique(tiles[0].symbols), [kind.size], seed)
    return feed.plus(simulated(count * span, [], [kind.of(members)], seed)), {"within": kind.spread}


def regular_bouts(seed: int) -> Drawn:
    return _drawn(shared().bouts(np.random.default_rng(seed)))


def random_bouts(seed: int, *, on: float = 20, off: float = 40) -> Drawn:
    """As `scenes.bouts`, but the lengths of bouts and pauses are exponential, with these means."""
    rng, scenes = np.random.default_rng(seed), shared()
    switches = rng.exponential([on, off], (HOUR, 2)).cumsum()
    moments = rng.uniform(0, HOUR, HOUR)
    moments = moments[switches.searchsorted(moments) % 2 == 0]
    parts = [scenes.steady(rng, [4] * 60, HOUR), scenes.acting(rng, range(6), moments, 0.005, 0.8)]
    return _drawn(scenes.scene(parts, [range(6)], within="5ms", window="300s"))


def nights(seed: int, *, session: float = 900) -> Drawn:
    """Three sessions, a day apart, with no event between them. The five act in all three."""
    feed = simulated(3 * session, [Sources(60, 4)], [KINDS["five"].of(range(5))], seed)
    times = feed.times // session * DAY + feed.times % session
    return replace(feed, times=times), {"within": "5ms", "window": "300s"}


def quiet_members(seed: int) -> Drawn:
    """The five are silent twice, for three windows each time, while the other sources go on."""
    feed = simulated(4500, [Sources(60, 4)], [KINDS["five"].of(range(5))], seed)
    kept = (feed.symbols >= 5) | (feed.times // 900 % 2 == 0)
    feed = replace(feed, times=feed.times[kept], symbols=feed.symbols[kept])
    return feed, {"within": "5ms", "window": "300s"}


#: The members of the ten from `START` on. Source 100 is new: it is source 0 under another name.
TEN = set(range(10))
CHANGES = {"renamed": TEN - {0} | {100}, "joins": TEN | {10}, "leaves": TEN - {0}}


def changing(how: str, seed: int) -> Drawn:
    """One who joins was firing before, and one who leaves goes on firing."""
    ten, span = KINDS["ten"], START + 600
    groups = [ten.of(TEN, end=START), ten.of(CHANGES[how], start=START)]
    probe = _probe(span, seed)
    if how == "renamed":
        probe.symbols[(probe.symbols == 0) & (probe.times >= START)] = 100
    return probe.plus(simulated(span, [], groups, seed)), {"within": ten.spread}


RING = range(9000, 9008)


def ring(seed: int) -> Drawn:
    """Eight accounts share ten links in a week, among 5,000 others."""
    return _week(np.random.default_rng(seed), 0, ring=True), {"within": "60s", "window": WEEK}


def returning_ring(seed: int, *, empty: bool) -> Drawn:
    """The ring is away for two windows, in which the feed is `empty` or the others go on."""
    rng = np.random.default_rng(seed)
    feed = _week(rng, 0, ring=True)
    for week in [3] if empty else [1, 2, 3]:
        feed = feed.plus(_week(rng, week, ring=week == 3))
    return feed, {"within": "60s", "window": WEEK}


def _week(rng: np.random.Generator, number: int, *, ring: bool) -> Feed:
    scenes = shared()
    links = scenes.acting(rng, RING, rng.uniform(DAY, 6 * DAY, 10 * ring), 50, links=10**6)
    feed, _ = _drawn(scenes.scene([scenes.crowd(rng, 5000), links], [RING]))
    return replace(feed, times=feed.times + number * WEEK)


def _probe(span: float, seed: int) -> Feed:
    """The background of `scenes.passing`: 100 Poisson sources, with the rates of a real probe."""
    rng, real = np.random.default_rng([seed, 1]), recorded("kilosort4")
    rates = np.bincount(real.symbols) / np.ptp(real.times)
    return Feed(*shared().steady(rng, rng.choice(rates[rates > 0.5], 100), span))


def _drawn(scene: Any) -> Drawn:
    planted = tuple(map(frozenset, scene.truth))
    return Feed(scene.times, scene.symbols, scene.contexts, planted), scene.options
