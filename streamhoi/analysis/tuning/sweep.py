"""Choosing `within` or Δt: what each of a range of values finds."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np
from scipy.special import kl_div

from streamhoi.analysis.events import as_batch, cue_numbers
from streamhoi.analysis.measures import jaccard
from streamhoi.analysis.tuning.gaps import TAIL, around, dts_to_try, gaps_between, withins_to_try
from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.durations import SECOND, Duration, format_duration, parse_duration
from streamhoi.core.base.errors import InputError, StreamhoiWarning
from streamhoi.core.base.settings import MOST_LAG_STEPS, RecordingOptions, Settings, cue_symbols
from streamhoi.core.events.columns import ColumnLike
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.presentation.words import counted
from streamhoi.runtime.recordings import Recordings
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import in_time_order, take

Setting: TypeAlias = Literal["dt", "within"]

#: A value is as good as the best if it has this share of the best one's evidence.
_NEARLY = 0.98
#: Two values of `within` have found the same group if its members have this Jaccard index.
_ALIKE = 0.75


@dataclass(frozen=True, slots=True)
class Trial:
    """What one value, `dt`, finds. `neighbours` is the share of the gaps that are shorter."""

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
    """The `trials`, smallest value first, and the one that is `suggested`, with its `reason`.

    Attributes:
        dt: The same as `suggested`.
        orders: The sizes of tuple that were sought. `within` has none.
        gaps: The nanoseconds between consecutive events of one context and key, sorted.
        setting: What the values are of.
    """

    dt: str
    reason: str
    trials: tuple[Trial, ...]
    orders: tuple[int, ...]
    gaps: Integers
    setting: Setting = "dt"

    @property
    def suggested(self) -> str:
        """The value to use."""
        return self.dt

    def to_dict(self) -> dict[str, Any]:
        """The record that `streamhoi sweep` prints as JSON. Gaps are in seconds."""
        percents = (1, 10, 25, 50, 75, 90, 99)
        gaps = np.percentile(self.gaps, percents, method="lower") / SECOND
        alike = 1.0 if self.setting == "dt" else _ALIKE
        likeness = [jaccard(a.graph, b.graph, alike=alike) for a, b in pairwise(self.trials)]
        return {
            f"suggested_{self.setting}": self.suggested,
            "reason": self.reason,
            "ties": float(np.mean(self.gaps == 0)),
            "gap_percentiles": dict(zip(map(str, percents), gaps.tolist(), strict=True)),
            "trials": [
                {
                    self.setting: trial.dt,
                    "seconds": trial.seconds,
                    "neighbours": trial.neighbours,
                    **self._found(trial),
                    "evidence": round(trial.evidence, 2),
                    "jaccard": None if math.isnan(index) else index,
                }
                for trial, index in zip(self.trials, [math.nan, *likeness], strict=True)
            ],
        }

    def _found(self, trial: Trial) -> dict[str, Any]:
        if self.setting == "dt":
            return {"edges": {str(order): trial.edges[order] for order in self.orders}}
        members, largest = len(trial.graph.nodes), max(trial.edges, default=0)
        return {"groups": len(trial.graph), "members": members, "largest": largest}


def sweep_within(
    times: ColumnLike,
    symbols: ColumnLike,
    values: Iterable[Duration] | None = None,
    *,
    near: Duration | None = None,
    contexts: ColumnLike | None = None,
    keys: ColumnLike | None = None,
    on_progress: Callable[[float], None] | None = None,
    **options: Unpack[RecordingOptions],
) -> Sweep:
    """Analyze a recording at each of some values of `within`, and suggest one.

    Args:
        times, symbols, contexts, keys: The events, as columns.
        values: Those to try. By default they are round ones that suit the recording.
        near: In place of `values`, try round ones from a tenth of this to ten times it.
        on_progress: Called with the share of the work that is done.
        options: Those of `analyze`, such as `max_lag`.
    """
    if options.get("within") is not None or not (values is None or near is None):
        raise InputError("Say what to try with either `values` or `near`, and not with `within`.")
    settings = Settings.of(None, None, **options)
    batch, gaps = _events_and_gaps(times, symbols, contexts, keys, options)
    if values is not None:
        tried = _listed(values, "values", settings.unit)
    else:
        tried = (
            withins_to_try(gaps, gaps_between(batch, batch.symbols, batch.keys))
            if near is None
            else around(parse_duration(near, "within", settings.unit))
        )
        if lag := settings.max_lag:
            tried = [each for each in tried if each <= lag <= MOST_LAG_STEPS * each] or [lag]
    trials = _trials("within", tried, batch, gaps, on_progress, options)
    return Sweep(*_suggest("within", trials), trials, (), gaps, "within")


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

    The other arguments are those of `sweep_within`.
    """
    settings = Settings.of(1, None, **options)
    batch, gaps = _events_and_gaps(times, symbols, contexts, keys, options)
    tried = dts_to_try(gaps) if dts is None else _listed(dts, "dts", settings.unit)
    trials = _trials("dt", tried, batch, gaps, on_progress, options)
    return Sweep(*_suggest("dt", trials), trials, settings.orders, gaps)


def _events_and_gaps(
    times: ColumnLike,
    symbols: ColumnLike,
    contexts: ColumnLike | None,
    keys: ColumnLike | None,
    options: RecordingOptions,
) -> tuple[Batch, Integers]:
    batch = in_time_order(as_batch(times, symbols, contexts, keys, options.get("time_unit", "s")))
    sources = take(batch, cue_numbers(batch, cue_symbols(options.get("cues"))) < 0)
    gaps = gaps_between(sources, sources.contexts, sources.keys)
    if not len(gaps):
        raise InputError("There are no gaps to measure. Give two events or more of one context.")
    return batch, gaps


def _listed(values: Iterable[Duration], place: str, unit: int) -> list[int]:
    if isinstance(values, str) or not (values := list(values)):
        raise InputError(f"{place} is {values!r}. Give a list, such as ['1ms', '2ms', '5ms'].")
    return sorted({parse_duration(value, place, unit) for value in values})


def _trials(
    setting: Setting,
    tried: list[int],
    batch: Batch,
    gaps: Integers,
    on_progress: Callable[[float], None] | None,
    options: Mapping[str, Any],
) -> tuple[Trial, ...]:
    trials = []
    for nanoseconds in tried:
        value = format_duration(nanoseconds)
        with warnings.catch_warnings(action="ignore", category=StreamhoiWarning):
            recordings = Recordings(**{**options, setting: value})
            recordings.add(batch)
            graph = recordings.hypergraph()
        neighbours = int(gaps.searchsorted(nanoseconds)) / len(gaps)
        trials.append(Trial(value, nanoseconds / SECOND, neighbours, graph))
        if on_progress:
            on_progress(len(trials) / len(tried))
    return tuple(trials)


def _suggest(setting: Setting, trials: tuple[Trial, ...]) -> tuple[str, str]:
    name, noun = ("Δt", "hyperedge") if setting == "dt" else ("value", "group")
    strongest = max(trial.evidence for trial in trials)
    if not strongest:
        middle = min(trials, key=lambda trial: abs(trial.neighbours - 0.5))
        return middle.dt, (
            f"No {name} finds a {noun}, so this is only a guess from the gaps: "
            f"{middle.neighbours:.0%} of them are shorter, the nearest to half. Choose by how "
            "close a group's events should be, or sweep a longer recording."
        )
    best = next(trial for trial in trials if trial.evidence >= _NEARLY * strongest)
    reason = (
        f"It is the smallest {name} with at least {_NEARLY:.0%} of the strongest evidence. "
        f"It finds {counted(len(best.graph), noun)}"
    )
    if setting == "within":
        reason += f", with {counted(len(best.graph.nodes), 'member')} in all."
        if best is trials[-1] and len(trials) > 1:
            reason += " It is also the largest that was tried, so looser ties may be stronger yet."
        return best.dt, reason
    reason += f", and {best.neighbours:.0%} of gaps are shorter."
    if best.neighbours > 1 - 2 * TAIL:
        reason += " With so few longer gaps, it is the order of events that counts."
    return best.dt, reason
