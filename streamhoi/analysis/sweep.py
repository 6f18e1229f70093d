"""Choosing Δt: the gaps between events, and what each of a range of values finds."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from scipy.special import kl_div

from streamhoi.analysis.measures import jaccard
from streamhoi.core.arrays import CONTEXT, KEY, SYMBOL, TIME, Events, Integers
from streamhoi.core.coded import Coded
from streamhoi.core.columns import Column, read_events
from streamhoi.core.durations import (
    DURATION_LIMIT,
    SECOND,
    Duration,
    format_duration,
    parse_duration,
)
from streamhoi.core.errors import InputError, StreamhoiWarning
from streamhoi.core.hypergraph import Hypergraph
from streamhoi.core.labels import NAMED, Names
from streamhoi.core.settings import RecordingOptions, Settings
from streamhoi.runtime.recordings import Recordings
from streamhoi.sources.base import Batch

_MINUTE, _HOUR, _DAY = 60 * SECOND, 3_600 * SECOND, 86_400 * SECOND
#: Round durations, each some twice the last.
_ROUND = (
    *(digit * 10**power for power in range(10) for digit in (1, 2, 5)),
    *(count * SECOND for count in (10, 30)),
    *(count * _MINUTE for count in (1, 2, 5, 10, 30)),
    *(count * _HOUR for count in (1, 2, 6, 12)),
    *(count * _DAY for count in (1, 2, 5, 10, 30, 100, 365, 1_000, 3_650)),
)
#: The values tried run from this share of the gaps to all but this share.
_TAIL = 0.005
#: A value is as good as the best if it has this share of the best one's evidence.
_NEARLY = 0.95


@dataclass(frozen=True, slots=True)
class Trial:
    """What one Δt finds. `neighbours` is the share of the gaps that are shorter than it."""

    dt: str
    seconds: float
    neighbours: float
    graph: Hypergraph

    @property
    def edges(self) -> Counter[int]:
        """The number of hyperedges of each order."""
        return Counter(edge.order for edge in self.graph)

    @property
    def evidence(self) -> float:
        """The standard deviations by which each edge departs from chance, summed over the edges."""
        deviances = [2 * kl_div(edge.observed, max(edge.expected, 1e-3)) for edge in self.graph]
        return float(np.sqrt(np.maximum(deviances, 0)).sum())


@dataclass(frozen=True, slots=True)
class Sweep:
    """The `trials`, smallest Δt first, and the `dt` that is suggested, with its `reason`.

    `gaps` holds the nanoseconds between consecutive events of one context and key, sorted.
    """

    dt: str
    reason: str
    trials: tuple[Trial, ...]
    orders: tuple[int, ...]
    gaps: Integers

    def to_dict(self) -> dict[str, Any]:
        """The record that `streamhoi sweep` prints as JSON. Gaps are in seconds."""
        percents = (1, 10, 25, 50, 75, 90, 99)
        gaps = np.percentile(self.gaps, percents, method="lower") / SECOND
        kept = map(jaccard, [Hypergraph(), *(each.graph for each in self.trials)], self._graphs)
        return {
            "dt": self.dt,
            "reason": self.reason,
            "ties": float(np.mean(self.gaps == 0)),
            "gap_percentiles": dict(zip(map(str, percents), gaps.tolist(), strict=True)),
            "trials": [
                {
                    "dt": trial.dt,
                    "seconds": trial.seconds,
                    "neighbours": trial.neighbours,
                    "edges": {str(order): trial.edges[order] for order in self.orders},
                    "evidence": round(trial.evidence, 2),
                    "jaccard": None if math.isnan(alike) or not row else alike,
                }
                for row, (trial, alike) in enumerate(zip(self.trials, kept, strict=True))
            ],
        }

    @property
    def _graphs(self) -> list[Hypergraph]:
        return [trial.graph for trial in self.trials]


def sweep_dt(
    times: Column,
    symbols: Column,
    dts: Iterable[Duration] | None = None,
    *,
    contexts: Column | None = None,
    keys: Column | None = None,
    on_progress: Callable[[float], None] | None = None,
    **options: Unpack[RecordingOptions],
) -> Sweep:
    """Analyze a recording at each of `dts`, or at round values that span its gaps.

    The options are those of `analyze`.
    """
    settings = Settings.of(1, None, **options)
    names = Names(settings.limits.symbol_length)
    columns = {"symbols": symbols, "contexts": contexts} | ({} if keys is None else {"keys": keys})
    events = read_events(names, settings.unit, times, **columns)[0]
    events = events.take(events[TIME].argsort(kind="stable"), axis=1)
    gaps = _gaps(events)
    if not len(gaps):
        raise InputError("There are no gaps to measure. Give two events or more of one context.")
    if isinstance(dts, str) or (dts is not None and not (dts := list(dts))):
        raise InputError(f"dts is {dts!r}. Give a list, such as ['1ms', '2ms', '5ms'].")
    tried = sorted({parse_duration(dt, "dt", settings.unit) for dt in dts or ()}) or _spanning(gaps)
    batch, trials = _as_batch(events, names, contextual=contexts is not None), []
    for nanoseconds in tried:
        dt = format_duration(nanoseconds)
        with warnings.catch_warnings(action="ignore", category=StreamhoiWarning):
            recordings = Recordings(dt, **options)
            recordings.add(batch)
            graph = recordings.hypergraph()
        neighbours = int(gaps.searchsorted(nanoseconds)) / len(gaps)
        trials.append(Trial(dt, nanoseconds / SECOND, neighbours, graph))
        if on_progress:
            on_progress(len(trials) / len(tried))
    return Sweep(*_suggest(trials), tuple(trials), settings.orders, gaps)


def _gaps(events: Events) -> Integers:
    apart = events[CONTEXT:]
    events = events.take(np.lexsort(apart), axis=1) if apart.any() else events
    together = ~np.diff(events[CONTEXT:]).any(axis=0)
    return np.sort(np.diff(events[TIME])[together])


def _as_batch(events: Events, names: Names, *, contextual: bool) -> Batch:
    def named(labels: Integers) -> Coded:
        distinct, codes = np.unique(labels, return_inverse=True)
        return Coded(codes, [names[label] for label in distinct.tolist()])

    contexts = events[CONTEXT] % NAMED if contextual else None
    keys = named(events[KEY]) if len(events) > KEY else None
    return Batch(events[TIME].view("m8[ns]"), named(events[SYMBOL]), contexts, keys)


def _spanning(gaps: Integers) -> list[int]:
    """Round values that span the gaps, but for one that equals the clock's tick."""
    positive = gaps[gaps > 0]
    if not len(positive):
        return [SECOND]
    tick = int(np.gcd.reduce(positive))
    low, high = np.searchsorted(_ROUND, np.quantile(positive, [_TAIL, 1 - _TAIL]), side="right")
    values = {dt for dt in _ROUND[max(0, low - 1) : high + 1] if dt >= 2 * tick}
    if np.mean(gaps <= tick) >= _TAIL:
        # The gap rule is strict: half a tick joins only ties, and one and a half joins ticks.
        values |= {tick * 3 // 2 + (tick == 1), *([max(1, tick // 2)] if gaps[0] == 0 else [])}
    return sorted(min(dt, DURATION_LIMIT) for dt in values or {2 * tick})


def _suggest(trials: list[Trial]) -> tuple[str, str]:
    evidence = [trial.evidence for trial in trials]
    if not max(evidence):
        middle = min(trials, key=lambda trial: abs(trial.neighbours - 0.5))
        return middle.dt, (
            "No Δt finds a hyperedge, so this is only a guess from the gaps: "
            f"{middle.neighbours:.0%} of them are shorter, the nearest to half. Choose Δt by how "
            "close a group's events should be, or sweep a longer recording."
        )
    row = next(row for row, each in enumerate(evidence) if each >= _NEARLY * max(evidence))
    best, count = trials[row], len(trials[row].graph)
    reason = (
        f"It is the smallest Δt with at least {_NEARLY:.0%} of the strongest evidence. It finds "
        f"{count:,} hyperedge{'s' * (count != 1)}, and {best.neighbours:.0%} of gaps are shorter."
    )
    if row == 0 and best.neighbours and len(trials) > 1:
        reason += " Nothing smaller was tried."
    elif best.neighbours > 1 - 2 * _TAIL:
        reason += " With so few longer gaps, it is the order of events that counts."
    return best.dt, reason
