"""Choosing Δt: the gaps between events, and what each of a range of values finds."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
from scipy.special import kl_div

from streamhoi.analysis.events import as_batch
from streamhoi.analysis.measures import jaccard
from streamhoi.analysis.words import counted
from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.durations import SECOND, Duration, format_duration, parse_duration
from streamhoi.core.base.errors import InputError, StreamhoiWarning
from streamhoi.core.base.settings import RecordingOptions, Settings
from streamhoi.core.events.columns import ColumnLike
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.runtime.recordings import Recordings
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import coded, in_time_order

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
_NEARLY = 0.98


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
        likeness = [math.nan, *(jaccard(a.graph, b.graph) for a, b in pairwise(self.trials))]
        return {
            "suggested_dt": self.dt,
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
                    "jaccard": None if math.isnan(alike) else alike,
                }
                for trial, alike in zip(self.trials, likeness, strict=True)
            ],
        }


def sweep_dt(
    times: ColumnLike,
    symbols: ColumnLike,
    dts: Iterable[Duration] | None = None,
    *,
    contexts: ColumnLike | None = None,
    keys: ColumnLike | None = None,
    on_progress: Callable[[float], None] | None = None,
    **options: Unpack[RecordingOptions],
) -> Sweep:
    """Analyze a recording at each of `dts`, or at round values that span its gaps.

    The options are those of `analyze`.
    """
    settings = Settings.of(1, None, **options)
    unit = options.get("time_unit", "s")
    batch = in_time_order(as_batch(times, symbols, contexts, keys, unit))
    gaps = _gaps(batch)
    if not len(gaps):
        raise InputError("There are no gaps to measure. Give two events or more of one context.")
    if isinstance(dts, str) or (dts is not None and not (dts := list(dts))):
        raise InputError(f"dts is {dts!r}. Give a list, such as ['1ms', '2ms', '5ms'].")
    tried = sorted({parse_duration(dt, "dt", settings.unit) for dt in dts or ()}) or _spanning(gaps)
    trials = []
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


def _gaps(batch: Batch) -> Integers:
    times = batch.times.view(np.int64)
    apart = np.array(
        [coded(each).codes for each in (batch.contexts, batch.keys) if each is not None]
    )
    if not len(apart):
        return np.sort(np.diff(times))
    rows = np.lexsort(apart)
    return np.sort(np.diff(times[rows])[~np.diff(apart[:, rows]).any(axis=0)])


def _spanning(gaps: Integers) -> list[int]:
    """Round values that span the gaps, but for one that equals the clock's tick."""
    positive = gaps[gaps > 0]
    if not len(positive):
        return [SECOND]
    low, high = np.searchsorted(_ROUND, np.quantile(positive, [_TAIL, 1 - _TAIL]), side="right")
    values, tick = list(_ROUND[max(0, low - 1) : high + 1]), int(positive[0])
    if np.mean(positive < 1.5 * tick) < _TAIL or tick > _ROUND[-1]:
        return values
    # The clock is coarse, and the gap rule strict: half a tick joins only ties, 1.5 joins ticks.
    shares = (0.5, 1.5) if gaps[0] == 0 else (1.5,)
    unit = next(unit for unit in (_HOUR, _MINUTE, 1) if tick % (2 * unit) == 0 or unit == 1)
    near = {math.ceil(float(f"{share * tick / unit:.3g}")) * unit for share in shares}
    return [*sorted(near), *(dt for dt in values if dt > 2 * tick)]


def _suggest(trials: list[Trial]) -> tuple[str, str]:
    strongest = max(trial.evidence for trial in trials)
    if not strongest:
        middle = min(trials, key=lambda trial: abs(trial.neighbours - 0.5))
        return middle.dt, (
            "No Δt finds a hyperedge, so this is only a guess from the gaps: "
            f"{middle.neighbours:.0%} of them are shorter, the nearest to half. Choose Δt by how "
            "close a group's events should be, or sweep a longer recording."
        )
    best = next(trial for trial in trials if trial.evidence >= _NEARLY * strongest)
    reason = (
        f"It is the smallest Δt with at least {_NEARLY:.0%} of the strongest evidence. It finds "
        f"{counted(len(best.graph), 'hyperedge')}, and {best.neighbours:.0%} of gaps are shorter."
    )
    if best.neighbours > 1 - 2 * _TAIL:
        reason += " With so few longer gaps, it is the order of events that counts."
    return best.dt, reason
