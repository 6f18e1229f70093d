"""The moves of --bar, --relative and 1.5sd. It is apart so that numba is imported only for them."""

from collections.abc import Collection
from dataclasses import replace
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import NO_EVENTS, pooled, take
from streamhoi.sources.base.notes import WarnOnce
from streamhoi.sources.triggers.bars import NO_TICKS, Bars, Ticks
from streamhoi.sources.triggers.returns import Returns
from streamhoi.sources.triggers.sizes import Size
from streamhoi.sources.triggers.trigger import Rises
from streamhoi.sources.triggers.tuning import FEWEST_INSTRUMENTS, FIRST_BETA, WARM_UP

#: The key and the symbol of each series, in the order of their numbers.
Names: TypeAlias = Collection[tuple[Symbol | None, Symbol]]

#: A live feed is told of a trouble once it has come so many times.
_WORTH_A_WARNING = 20


class Moves:
    """Picks the returns that are events. Durations are in nanoseconds, and a `bar` of 0 is none."""

    def __init__(self, size: Size, bar: int, lateness: int, leap: int, *, relative: bool) -> None:
        self._size, self._bar, self._relative = size, bar, relative
        # The market's move needs all the prices of one time, so those are a bar too.
        self._bars = Bars(bar or 1, lateness, leap) if bar or relative else None
        self._returns = Returns(bar or 1, relative=relative, scaled=size.unit == "sd")
        self._names: list[tuple[Symbol | None, Symbol]] = []
        #: Each key has a market of its own. These are the number of each, and each series' market.
        self._keys: dict[Symbol | None, int] = {}
        self._markets = np.empty(0, np.int64)
        self._time_type = "m8[ns]"
        self._counts = {"prices": 0, "not_positive": 0, "measured": 0}
        self._warn = WarnOnce()

    def usable(self, rows: Batch) -> Batch:
        """The rows whose prices are known and positive."""
        if rows.values is None or not len(rows):
            return take(rows, slice(0))
        if self._bars and rows.contexts is not None:
            raise InputError(
                "--context cannot go with --bar or --relative, whose moves come from many rows. "
                "Leave it out, or give that column as --key."
            )
        self._time_type = rows.times.dtype.str
        self._counts["prices"] += len(rows)
        self._counts["not_positive"] += int(np.count_nonzero(rows.values <= 0))
        usable = (rows.values > 0) & (rows.values < np.inf)
        return rows if usable.all() else take(rows, usable)

    def select(self, rows: Batch, slots: Integers, names: Names) -> tuple[Batch, Rises]:
        """The events that some `usable` rows bring, and which of them are rises."""
        if not len(rows) and rows.until is None:
            return NO_EVENTS, np.empty(0, np.bool_)
        self._learn_names(names)
        times = rows.times.view(np.int64)
        ticks = NO_TICKS if rows.values is None else Ticks(times, slots, rows.values, times)
        if self._bars is None:
            directions = self._directions(NO_TICKS.then(ticks))
            fired = np.flatnonzero(directions)
            return replace(take(rows, fired), values=None), directions[fired] > 0
        until = None if rows.until is None else int(rows.until.astype(np.int64))
        closes = self._bars.add(ticks, until)
        directions = self._directions(closes)
        while self._bars.wrong:
            self._warn("clock", "The ticks' clock went far back, so their bars start afresh.")
            self._bars.start_afresh()
            self._returns.start_afresh()
            more = self._bars.add(NO_TICKS, None)
            closes, directions = closes.then(more), np.append(directions, self._directions(more))
        self._review(_WORTH_A_WARNING)
        events, rises = self._events(closes, directions)
        # Time passes with the ticks, so a feed whose bar is still open is not taken for silent.
        settled: Any = self._bars.settled
        reached = None if settled is None else np.int64(settled).view(self._time_type)
        return replace(events, until=reached), rises

    def end(self, names: Names) -> tuple[Batch, Rises]:
        """The events that the end of the input brings."""
        self._learn_names(names)
        closes = self._bars.end() if self._bars else NO_TICKS
        found = self._events(closes, self._directions(closes))
        self._review(1)
        return found

    def _learn_names(self, names: Names) -> None:
        if len(names) > len(self._names):
            new = list(islice(names, len(self._names), None))
            markets = [self._keys.setdefault(key, len(self._keys)) for key, _ in new]
            self._names, self._markets = self._names + new, np.append(self._markets, markets)

    def _directions(self, closes: Ticks) -> NDArray[np.int8]:
        if not len(closes.slots):
            return np.empty(0, np.int8)
        before, returns = self._returns.measure(closes, self._markets[closes.slots])
        self._counts["measured"] += int(np.count_nonzero(~np.isnan(returns)))
        if self._size.unit == "sd":
            return (returns > self._size.number).astype(np.int8) - (returns < -self._size.number)
        with np.errstate(over="ignore"):
            after = before * np.exp(returns) if self._relative else closes.prices
        return self._size.directions(before, after)

    def _events(self, closes: Ticks, directions: NDArray[np.int8]) -> tuple[Batch, Rises]:
        fired = np.flatnonzero(directions)
        if not len(fired):
            return NO_EVENTS, np.empty(0, np.bool_)
        bars = closes.bars[fired]
        times: Any = ((bars + 1) * self._bar if self._bar else bars).view(self._time_type)
        slots, codes = np.unique(closes.slots[fired], return_inverse=True)
        keys, symbols = zip(*(self._names[slot] for slot in slots.tolist()), strict=True)
        keyed = None if keys[0] is None else pooled(codes, keys)
        return Batch(times, pooled(codes, symbols), keys=keyed), directions[fired] > 0

    def _review(self, least: int) -> None:
        """Warn of late ticks, and of a market that is mostly too thin, after `least` of them."""
        if self._bars and self._bars.left_out[0] >= max(least, self._counts["prices"] / 100):
            self._warn("late", "Many ticks come after their bar has closed. Raise --lateness.")
        enough, thin = self._returns.bars
        if len(markets := np.flatnonzero((thin >= least) & (thin > enough))):
            key = list(self._keys)[markets[0]]
            where = "" if key is None else f" under the key {key!r}"
            longer = "a longer --bar" if self._bar else "--bar if their times differ"
            self._warn(
                "thin",
                f"--relative has too few instruments{where}: the market is taken from "
                f"{FEWEST_INSTRUMENTS} or more with a price at once, and without it there is no "
                f"move. Give more instruments, or {longer}, or leave --relative out.",
            )

    def assumptions(self) -> list[str]:
        """What became of the prices that could make no move, for the closing summary."""
        late, wild = self._bars.left_out if self._bars else (self._returns.outdated, 0)
        lateness = (
            "that came after {its} bar had closed {is} taken into the next (raise --lateness)"
            if self._bars
            else "that came after a later one of {its} instrument {is} no move"
        )
        counts = [
            (self._counts["not_positive"], "price", "of zero or less {is} no move"),
            (late, "price", lateness),
            (wild, "price", "far ahead of all others in time {is} passed over"),
            (int(self._returns.bars[1].sum()), "bar", "with too few instruments {has} no move"),
        ]
        notes = [_counted(*each) for each in counts if each[0]]
        unmeasured = self._counts["prices"] and not self._counts["measured"]
        if unmeasured and self._size.unit == "sd" and "thin" not in self._warn.topics:
            needed = WARM_UP + FIRST_BETA * self._relative
            notes.append(f"no instrument's volatility is known yet, which takes {needed} returns")
        return notes

    def state(self) -> State:
        """What a checkpoint holds."""
        return {
            "bars": self._bars and self._bars.state(),
            "returns": self._returns.state(),
            "time_type": self._time_type,
            "counts": dict(self._counts),
        }

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        if self._bars:
            self._bars.restore(state["bars"])
        self._returns.restore(state["returns"])
        self._time_type, self._counts = state["time_type"], dict(state["counts"])
        self._names, self._keys, self._markets = [], {}, self._markets[:0]


def _counted(count: int, noun: str, rest: str) -> str:
    forms = ("its", "is", "has") if count == 1 else ("their", "are", "have")
    words = dict(zip(("its", "is", "has"), forms, strict=True))
    return f"{count:,} {noun}{'s' * (count != 1)} {rest.format_map(words)}"
