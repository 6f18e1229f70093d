"""The feeds on which speed is measured."""

import numpy as np

from benchmarks import cases
from benchmarks.harness import DT, EVERY, WINDOW, reference_workload
from benchmarks.players import Workload
from streamhoi import Group, Sources

RECORDINGS = ("kilosort4", "trades", "link-shares", "troll-posts")
REFERENCE = {"window": WINDOW, "every": EVERY}
#: The settings of slow keys, and how long they run: three windows.
KEY_SCALE, KEY_WINDOW, KEY_SECONDS = "5ms", 60, 180
_SOURCES_IN_A_KEY = 10


def in_order(batch: int = 100_000, **columns: np.ndarray | None) -> Workload:
    """The columns that are given, sorted by time."""
    given = {name: column for name, column in columns.items() if column is not None}
    return Workload(given, batch).where(given["times"].argsort(kind="stable"))


def of_feed(feed: cases.Feed) -> Workload:
    return in_order(times=feed.times, symbols=feed.symbols, contexts=feed.contexts)


def reference(windows: int = 3, **options: int) -> Workload:
    times, symbols = reference_workload(windows, **options)
    return Workload({"times": times, "symbols": symbols})


def ten_pairs(windows: int = 3) -> Workload:
    """The reference workload, where a fifth of one member's events are joined by the other's."""
    times, symbols = reference_workload(windows)
    leads = np.flatnonzero(np.isin(symbols, range(0, 20, 2)))[::5]
    return in_order(
        times=np.append(times, times[leads] + DT / 10),
        symbols=np.append(symbols, symbols[leads] + 1),
    )


def slow_keys(count: int, rate: float, paired: float = 0.01) -> Workload:
    """Keys of ten sources and `rate` events a second, given a second at a time.

    The share of them that is `paired`, evenly spaced, also has a pair that acts every 4 seconds.
    """
    random = np.random.default_rng(0)
    size = round(count * rate * KEY_SECONDS)
    owners = np.arange(0, count, round(1 / paired)).repeat(KEY_SECONDS // 4)
    onsets = random.uniform(0, KEY_SECONDS, len(owners))
    return in_order(
        max(1, size // KEY_SECONDS),
        times=np.concatenate([random.uniform(0, KEY_SECONDS, size), onsets, onsets + 0.001]),
        symbols=np.append(
            random.integers(0, _SOURCES_IN_A_KEY, size), np.repeat([0, 1], len(owners))
        ),
        keys=np.concatenate([random.integers(0, count, size), owners, owners]),
    )


def busy_keys(count: int = 4) -> Workload:
    """Two windows of the reference workload under each key."""
    times, symbols = reference_workload(2)
    return in_order(
        300_000 * count,
        times=np.concatenate([times + key * 1e-5 for key in range(count)]),
        symbols=np.tile(symbols, count),
        keys=np.arange(count).repeat(len(times)),
    )


def assemblies(
    seconds: float, sources: int, rate: float, groups: int, size: int = 5, pace: float = 2
) -> Workload:
    """`rate` events a second in all, with groups that act within 1 ms, `pace` times a second."""
    members = np.arange(groups * size).reshape(groups, size).tolist()
    planted = [Group(each, rate=pace) for each in members]
    return of_feed(cases.simulated(seconds, [Sources(sources, rate / sources)], planted, seed=0))
