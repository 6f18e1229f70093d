"""Whether the events of all of a source's tables are on clocks that let their symbols meet."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.durations import SECOND, format_duration
from streamhoi.sources.base.batches import coded, concatenate, take
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.base.source import Batch

_MINUTE, _DAY = 60 * SECOND, 86_400 * SECOND
#: Of each table this many events are kept, and one in eleven of the others, up to so many in all.
_FIRST, _MOST = 2_000, 300_000
#: Fewer events than this say nothing of a clock.
_TELLING = 10
_TRIAL = re.compile(r"(?:trial|sweep)[-_ =]?\d+", re.IGNORECASE)


def spans(times: NDArray[Any], groups: Coded) -> tuple[NDArray[Any], NDArray[Any]]:
    """The first and the last time of each group."""
    firsts, lasts = (np.full(len(groups.values), end) for end in (times.max(), times.min()))
    np.minimum.at(firsts, groups.codes, times)
    np.maximum.at(lasts, groups.codes, times)
    return firsts, lasts


def are_laid_over(times: NDArray[Any], periods: Coded) -> bool:
    """Whether time starts again in each period. End to end, they would add up to the whole."""
    firsts, lasts = spans(times.astype(np.float64), periods)
    return bool((lasts - firsts).sum() > 1.3 * (lasts.max() - firsts.min()))


def restart_doubt(times: NDArray[Any], symbols: Coded) -> str | None:
    """A warning, if time starts again for most symbols though no periods are known."""
    if (times[1:] >= times[:-1]).all():
        return None
    order = np.argsort(symbols.codes, kind="stable")
    codes, steps = symbols.codes[order], np.diff(times[order].astype(np.float64))
    steps[np.diff(codes) > 0] = 0
    again = steps < -np.ptp(times) / 2
    # Times that are merely shuffled step back at every other one.
    is_ordered = np.count_nonzero(times[1:] < times[:-1]) < len(times) / 5
    if is_ordered and again.sum() > 2 and len(np.unique(codes[1:][again])) > codes[-1] / 2:
        return (
            "each symbol's time starts again and again. If it does so with each trial or day, they "
            "are laid over each other: name what counts them with --context."
        )
    return None


class Meetings:
    """Gathers a sample of each table, and doubts what no one of them can show."""

    def __init__(self) -> None:
        self._samples: list[Batch] = []
        self._files: dict[frozenset[str], list[str]] = {}
        self._count, self._cure, self._reading = 0, "", Reading()

    def add(
        self, events: Batch, cure: str, file: str, columns: Sequence[str], reading: Reading
    ) -> None:
        """Keep some of a file's events. Each context is a venue or the file, as `cure` names it."""
        self._files.setdefault(frozenset(columns), []).append(file)
        if self._count < _MOST:
            rows = np.r_[: min(len(events), _FIRST), _FIRST : len(events) : 11]
            self._samples.append(take(replace(events, carried=None), rows))
            self._count, self._cure, self._reading = self._count + len(rows), cure, reading

    def doubts(self) -> list[str]:
        """The warnings. The events are then forgotten."""
        if not self._samples:
            return []
        events, self._samples = concatenate(self._samples), []
        times, symbols = events.times.view(np.int64), coded(events.symbols)
        by_day = events.times.dtype.kind == "M" and not self._reading.bar
        doubts = (
            self._odd_file(),
            self._trials(events),
            _in_other_periods(times, symbols)
            or (by_day and (_stamped(times, symbols) or _in_other_periods(times % _DAY, symbols))),
            _has_mixed_series(events)
            and "The prices of one symbol jump to and fro between venues or files, which makes "
            f"false moves. To keep each series apart, give {self._cure}.",
        )
        return [doubt for doubt in doubts if isinstance(doubt, str)]

    def _odd_file(self) -> str | None:
        (own, odd), *rest = sorted(self._files.items(), key=lambda each: len(each[1]))
        if len(rest) == len(odd) == 1 and len(rest[0][1]) > 1 and not own <= rest[0][0]:
            return (
                f"{odd[0]} has columns that the other files lack, and is read as events too. If it "
                "is a side file, name only the others."
            )
        return None

    def _trials(self, events: Batch) -> str | None:
        assert events.contexts is not None
        files, times = coded(events.contexts), events.times.view(np.int64)
        trials = {tuple(_TRIAL.findall(str(name))) for name in files.values}
        if len(trials) > 1 and not self._reading.context and are_laid_over(times, files):
            return "Time starts again in each trial's file. To part them, give --context file:path."
        return None


def _in_other_periods(times: NDArray[np.int64], symbols: Coded) -> str | None:
    """Some symbols have all ended well before any of the others begins."""
    firsts, lasts = spans(times, symbols)
    order = np.argsort(firsts)
    gaps = firsts[order][1:] - np.maximum.accumulate(lasts[order])[:-1]
    if not len(gaps) or gaps[cut := int(gaps.argmax())] <= 0:
        return None
    earlier = int(np.count_nonzero(times < firsts[order[cut + 1]]))
    # Symbols that hardly recur may well have no period in common.
    if min(earlier / (cut + 1), (len(times) - earlier) / (len(gaps) - cut)) < _TELLING:
        return None
    early, late = (symbols.values[order[i]] for i in (cut, cut + 1))
    return (
        f"Some symbols, such as {early!r:.60}, end before any of the others, such as {late!r:.60}, "
        "begins, in all or on each day, so they can never meet. If they should, write their times "
        "in one unit and one zone. If they are pieces of one source, pool them with --map."
    )


def _stamped(times: NDArray[np.int64], symbols: Coded) -> str | None:
    """Bars that each market stamps at its own times of day."""
    if (times % _MINUTE).any():
        return None
    order = np.argsort(symbols.codes, kind="stable")
    trains = np.split(times[order], np.flatnonzero(np.diff(symbols.codes[order])) + 1)
    bars = {
        name: train
        for name, train in zip(symbols.values, trains, strict=True)
        if len(train) >= _TELLING and len(train) >= 4 * len(np.unique(train % _DAY))
    }
    if 2 * sum(map(len, bars.values())) < len(times):
        return None
    longest = max(bars, key=lambda name: len(bars[name]))
    own = np.sort(bars[longest])
    for name, whole in bars.items():
        train = whole[(own[0] < whole) & (whole < own[-1])]
        after = np.searchsorted(own, train)
        gap = int(np.minimum(own[after] - train, train - own[after - 1]).min(initial=_DAY))
        # A sample may have missed the bars that two symbols of one market share.
        if (
            len(train) >= _TELLING
            and 0 < 2 * gap <= _DAY
            and not np.isin(train % _DAY, own % _DAY).all()
        ):
            return (
                f"{longest!r:.60} and {name!r:.60} are always stamped {format_duration(gap)} or "
                "more apart, so they never meet at a shorter scale. If each has its own zone's "
                "midnight, give --time-format day; if not, put prices into one --bar, such as 1d."
            )
    return None


def _has_mixed_series(events: Batch) -> bool:
    """Whether the symbols' values move much further than those of each venue do."""
    if events.values is None or events.contexts is None:
        return False
    series = [coded(column).codes for column in (events.symbols, events.keys) if column is not None]
    venues = coded(events.contexts).codes
    mixed, (later, earlier) = _travel(events, series)
    apart, (steps_apart, _) = _travel(events, [venues, *series])
    # Files of one day after another switch only once each.
    switches = np.count_nonzero(venues[later] != venues[earlier])
    return bool(switches >= 5 * (len(events) - len(steps_apart)) and mixed > 1.5 * apart)


def _travel(events: Batch, series: list[NDArray[Any]]) -> tuple[float, NDArray[Any]]:
    """The sum of the relative steps within each of the `series`, and the two rows of each step."""
    assert events.values is not None
    order = np.lexsort([events.times, *series])
    rows = np.array([order[1:], order[:-1]])[:, ~np.diff(np.array(series)[:, order]).any(axis=0)]
    after, before = events.values[rows]
    return np.nansum(np.abs(after - before) / (np.abs(after) + np.abs(before) + 1e-9)), rows
