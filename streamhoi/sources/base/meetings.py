"""Whether the events of all of a source's tables are on clocks that let their symbols meet."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.durations import SECOND, format_duration
from streamhoi.sources.base.batches import coded, concatenate, take
from streamhoi.sources.base.source import Batch

_MINUTE, _DAY = 60 * SECOND, 86_400 * SECOND
#: Of each table this many events are kept, and one in eleven of the others, up to so many in all.
_FIRST, _MOST = 2_000, 300_000
#: Fewer events than this say nothing of a clock.
_TELLING = 10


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
        self._count, self._cure, self._keeps_stamps = 0, "", False

    def add(self, events: Batch, venues: Coded, cure: str, *, barred: bool) -> None:
        """Keep some events, each with its venue or file. `cure` is the flag that names those."""
        self._keeps_stamps = events.times.dtype.kind == "M" and not barred
        if self._count < _MOST:
            rows = np.r_[: min(len(events), _FIRST), _FIRST : len(events) : 11]
            self._samples.append(take(replace(events, contexts=venues, carried=None), rows))
            self._count, self._cure = self._count + len(rows), cure

    def doubts(self) -> Iterator[tuple[str, str]]:
        """The topic and the text of each warning. The events are then forgotten."""
        events, self._samples = concatenate(self._samples), []
        if len(events) >= 2 * _TELLING:
            times, symbols = events.times.view(np.int64), coded(events.symbols)
            doubts = {
                "periods": _in_other_periods(times, symbols),
                "stamps": self._keeps_stamps and _stamped(times, symbols),
                "venues": _has_mixed_series(events)
                and "The prices of one symbol jump to and fro between venues or files, which makes "
                f"false moves. To keep each series apart, give {self._cure}.",
            }
            yield from ((topic, text) for topic, text in doubts.items() if text)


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
        "begins, so they can never meet. If they are of one period, write their times in one unit "
        "and one zone. If they are pieces of one source, give them its name with --map."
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
