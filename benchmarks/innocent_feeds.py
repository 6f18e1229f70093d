"""Feeds with no group, whose sources share one innocent cause.

Each of `CAUSES` takes a random generator and a number of sources, and gives a feed and the options
of its `Detector`. Where only some sources share the cause, they are the first half, and at least
two. With many sources each is slower, so that a feed stays near `MOST_EVENTS`.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks.cases import Feed, appearances
from streamhoi import Detector

#: The length of every feed, in windows.
WINDOWS = 6
MOST_EVENTS = 300_000
HOUR, DAY, WEEK = 3600, 86400, 7 * 86400

Drawn = tuple[Feed, dict]
Events = tuple[np.ndarray, np.ndarray]


def wave(rng: Generator, sources: int) -> Drawn:
    """All rates rise and fall together, over some seconds."""
    times, symbols = _steady(rng, sources, rate=10, window=60)
    kept = rng.random(len(times)) < 0.5 + 0.45 * np.sin(2 * np.pi * times / rng.uniform(3, 10))
    return Feed(times[kept], symbols[kept]), {"within": "5ms", "window": 60}


def bursts(rng: Generator, sources: int) -> Drawn:
    """A third of all events come in bursts of about 100 ms, at random times."""
    times, symbols = _steady(rng, sources, rate=5, window=60)
    moved = rng.random(len(times)) < 1 / 3
    peaks = rng.uniform(0, WINDOWS * 60, WINDOWS * 30)
    times[moved] = rng.normal(rng.choice(peaks, moved.sum()), 0.03)
    return Feed(times, symbols), {"within": "5ms", "window": 60}


def auction(rng: Generator, sources: int) -> Drawn:
    """Each day, one order in fifty comes at the open, and as many at the close."""
    times, symbols = _steady(rng, sources, rate=300 / DAY, window=DAY, spread=1.3)
    session, draws = 6.5 * HOUR, rng.random(len(times))
    at_auction = session * (draws < 0.02) + rng.exponential(0.1, len(times))
    of_day = np.where(draws < 0.04, at_auction, rng.uniform(0, session, len(times)))
    return Feed(times // DAY * DAY + of_day, symbols), {"within": "100ms", "window": DAY}


def cue(rng: Generator, sources: int, *, regular: bool = False, kinds: int = 1) -> Drawn:
    """Some sources answer a cue, each by itself. Each kind of cue has its latency and gains."""
    times, symbols = _steady(rng, sources, rate=5, window=60)
    span = WINDOWS * 60
    onsets = np.arange(span) + rng.random() if regular else rng.uniform(0, span, span)
    kind, answered = rng.integers(kinds, size=span), rng.integers(span, size=len(times))
    gains = rng.uniform(0.1, 0.4, (sources, kinds))[symbols, kind[answered]]
    moved = _sharing(symbols, sources) & (rng.random(len(times)) < gains)
    times[moved] = rng.normal((onsets + 0.05 + 0.03 * kind)[answered[moved]], 0.005)
    feed = Feed(times, symbols).plus(Feed(onsets, sources + kind))
    return feed, {"within": "5ms", "window": 60, "cues": list(range(sources, sources + kinds))}


def timers(rng: Generator, sources: int, *, period: float) -> Drawn:
    """Some sources act on the ticks of one clock, each on its own choice of ticks."""
    times, symbols = _steady(rng, sources, rate=0.2, window=600)
    timed = _sharing(symbols, sources)
    times, symbols = _distinct(np.where(timed, times // period * period, times), symbols)
    times += rng.uniform(0, 0.004, len(times))
    return Feed(times, symbols), {"within": "20ms", "window": 600}


def whole_seconds(rng: Generator, sources: int) -> Drawn:
    """The stamps of some sources are rounded to a second."""
    times, symbols = _steady(rng, sources, rate=0.5, window=300)
    times = np.where(_sharing(symbols, sources), times.round(), times)
    return Feed(times, symbols), {"within": "5ms", "window": 300}


def frames(rng: Generator, sources: int) -> Drawn:
    """A camera scans up to four planes in turn, 7.5 times a second. No scale is given."""
    times, symbols = _steady(rng, sources, rate=0.5, window=300)
    planes = min(4, sources // 2)
    times = (np.floor(times * 7.5) + symbols % planes / planes) / 7.5
    return Feed(*_distinct(times.round(4), symbols)), {"window": 300}


def weekends(rng: Generator, sources: int) -> Drawn:
    """Moves of daily prices. Some sources have no weekend."""
    times, symbols = _steady(rng, sources, rate=0.3 / DAY, window=52 * WEEK)
    kept = ~_sharing(symbols, sources) | (times % WEEK < 5 * DAY)
    feed = Feed(*_distinct(times[kept] // DAY * DAY, symbols[kept]))
    return feed, {"within": "12h", "window": 52 * WEEK}


def office_hours(rng: Generator, sources: int) -> Drawn:
    """Some sources act only from nine to five, on weekdays."""
    times, symbols = _steady(rng, sources, rate=1 / HOUR, window=2 * WEEK)
    office = _sharing(symbols, sources)
    times = np.where(office, times // DAY * DAY + 9 * HOUR + times % DAY / 3, times)
    kept = ~office | (times % WEEK < 5 * DAY)
    return Feed(times[kept], symbols[kept]), {"within": "10min", "window": 2 * WEEK}


def pacemakers(rng: Generator, sources: int) -> Drawn:
    """Uncoupled sources whose periods differ by 1 %, and whose intervals vary by 2 %."""
    span = WINDOWS * 60
    beats = min(10 * span, MOST_EVENTS // sources)
    periods = span / beats * rng.normal(1, 0.01, (sources, 1))
    phases = rng.normal(1, 0.02, (sources, beats)).cumsum(axis=1) - rng.random((sources, 1))
    times, symbols = (periods * phases).ravel(), np.arange(sources).repeat(beats)
    return Feed(times[times < span], symbols[times < span]), {"within": "5ms", "window": 60}


def popular_links(rng: Generator, sources: int) -> Drawn:
    """A few links are very popular, and each fades over hours."""
    return _crowd(rng, sources), {"within": "1h", "window": WEEK}


def strangers(rng: Generator, sources: int, *, contexts: int, apart: float) -> Drawn:
    """Sets of up to five accounts pass on the same few contexts, `apart` seconds after each other.

    With no time between them, those are the tags of one post. No account is in two sets, since
    accounts that meet again and again are a group.
    """
    feed, accounts = _crowd(rng, sources), rng.permutation(sources)[: 50 * WINDOWS]
    sets, steps = np.arange(len(accounts)) // 5, np.arange(contexts)
    starts = rng.uniform(0, WINDOWS * WEEK, sets[-1] + 1)[sets] + rng.uniform(0, 40, len(sets))
    times, links = starts[:, None] + apart * steps, contexts * sets[:, None] + steps
    passed_on = Feed(times.ravel(), accounts.repeat(contexts), links.ravel())
    return feed.plus(passed_on), {"within": "60s", "window": WEEK}


CAUSES = {
    "wave": wave,
    "bursts": bursts,
    "auction": auction,
    "regular cue": partial(cue, regular=True),
    "random cue": cue,
    "two cues": partial(cue, kinds=2),
    "round timers": partial(timers, period=1.0),
    "odd timers": partial(timers, period=0.737),
    "whole seconds": whole_seconds,
    "frames": frames,
    "weekends": weekends,
    "office hours": office_hours,
    "pacemakers": pacemakers,
    "popular links": popular_links,
    "several tags": partial(strangers, contexts=4, apart=0),
    "threads": partial(strangers, contexts=6, apart=15),
}


def false_appearances(name: str, sources: int, seed: int) -> int:
    """The groups that appear in the `WINDOWS` windows of one feed."""
    feed, options = CAUSES[name](np.random.default_rng(seed), sources)
    return len(appearances(feed.watch(Detector(**options))))


def _steady(
    rng: Generator, sources: int, *, rate: float, window: float, spread: float = 0.5
) -> Events:
    """Poisson sources whose rates are log-normal, with a mean of `rate` at most."""
    span, shares = WINDOWS * window, rng.lognormal(0, spread, sources)
    counts = rng.poisson(min(rate * span * sources, MOST_EVENTS) * shares / shares.sum())
    return rng.uniform(0, span, counts.sum()), np.arange(sources).repeat(counts)


def _crowd(rng: Generator, sources: int) -> Feed:
    _, symbols = _steady(rng, sources, rate=20 / WEEK, window=WEEK, spread=1.2)
    reach = np.minimum(rng.pareto(1.1, len(symbols) // 5) + 1, 500)
    links = rng.choice(len(reach), len(symbols), p=reach / reach.sum())
    births = rng.uniform(0, WINDOWS * WEEK, len(reach))
    return Feed(births[links] + rng.exponential(4 * HOUR, len(links)), symbols, links)


def _sharing(symbols: np.ndarray, sources: int) -> np.ndarray:
    return symbols < max(2, sources // 2)


def _distinct(times: np.ndarray, symbols: np.ndarray) -> Events:
    times, symbols = np.unique([times, symbols], axis=1)
    return times, symbols.astype(np.int64)
