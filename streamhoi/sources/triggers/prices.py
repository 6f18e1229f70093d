"""Events from prices: each move that is larger than a given change."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.durations import Duration, parse_duration, unit_size
from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import take
from streamhoi.sources.parsing.placeholders import is_largest
from streamhoi.sources.triggers.sizes import Size, takes_returns
from streamhoi.sources.triggers.trigger import Rises, Trigger

if TYPE_CHECKING:
    from streamhoi.sources.triggers.moves import Moves


class PriceMoves(Trigger):
    """Makes an event of each move from a symbol's previous value that is larger than `change`.

    The largest integer stands for no price, and so does 0 unless `change` is an amount. With "sd",
    `bar` or `relative`, a gap and a price below zero make no move either. With the last two, an
    event comes once its bar has closed.

    Args:
        change: A share ("2%", "25bp"), a multiple of the symbol's recent volatility ("1.5sd") or,
            as a plain number, an amount in the values' own unit.
        signed: Name rises of AAPL "AAPL+", and its falls "AAPL-".
        time_unit: The unit of times and durations that are plain numbers.
        bar: Take moves between the last prices of bars of this length.
        relative: Take what the market did out of each move.
        lateness: How long a bar stays open after its end.
        leap: A tick that is this far ahead of all others must be confirmed by another symbol's.

    >>> moves = PriceMoves("2%", signed=True)
    >>> moves.update([1, 2, 3], ["a", "a", "a"], [100, 101, 97]).symbols.tolist()
    ['a-']
    """

    def __init__(
        self,
        change: float | str,
        *,
        signed: bool = False,
        time_unit: str = "s",
        bar: Duration | None = None,
        relative: bool = False,
        lateness: Duration = 0,
        leap: Duration | None = None,
    ) -> None:
        self._size, self._change, unit = Size.of(change), change, unit_size(time_unit)
        self.is_relative = self._size.unit == "share"
        self.saw_negative = False
        self._no_prices = 0
        self._moves: Moves | None = None
        if takes_returns(change, bar, relative):
            from streamhoi.sources.triggers import moves

            self._moves = moves.Moves(
                self._size,
                0 if bar is None else parse_duration(bar, "--bar", unit),
                parse_duration(lateness, "--lateness", unit, zero=True),
                0 if leap is None else parse_duration(leap, "leap", unit),
                relative=relative,
            )
        super().__init__({} if self._moves else {"previous": math.nan}, signed, time_unit)

    def select(self, rows: Batch) -> tuple[Batch, Rises]:
        if rows.values is not None:
            none = is_largest(rows.values)
            if self.is_relative and not self._moves:
                none |= rows.values == 0
            self._no_prices += int(np.count_nonzero(none))
            rows = take(rows, ~none) if none.any() else rows
        if self._moves is None:
            return super().select(rows)
        rows = self._moves.usable(rows)
        slots = self._slots_of(rows) if len(rows) else np.empty(0, np.int64)
        return self._moves.select(rows, slots, self._slots)

    def flush(self) -> Batch:
        """Say that the input has ended. With `relative` and no `bar`, the last time's events."""
        return self._named(*self.end())

    def end(self) -> tuple[Batch, Rises]:
        return self._moves.end(self._slots) if self._moves else super().end()

    def assumptions(self) -> list[str]:
        notes = self._moves.assumptions() if self._moves else []
        if self._no_prices:
            notes.append(f"0 and the largest integer mean no price, {self._no_prices:,} times")
        if self._size.unit == "amount":
            share = "2% would be a share, for which 0 is no price"
            return [f"--change {self._change} is an amount ({share})", *notes]
        cure = "--where COLUMN!=-1 drops one that means none; returns need --above and --below"
        return notes + [f"values below zero are prices too ({cure})"] * self.saw_negative

    def state(self) -> State:
        return super().state() | ({"moves": self._moves.state()} if self._moves else {})

    def restore(self, state: State) -> None:
        super().restore(state)
        if self._moves:
            self._moves.restore(state["moves"])

    def _directions(
        self, slots: NDArray[np.int64], times: NDArray[np.int64], values: NDArray[np.float64]
    ) -> NDArray[np.int8]:
        self.saw_negative |= bool((values < 0).any())
        order = np.argsort(slots, kind="stable")
        slots, values = slots[order], values[order]
        starts = np.flatnonzero(np.diff(slots, prepend=-1))
        ends = np.flatnonzero(np.diff(slots, append=-1))
        previous = np.roll(values, 1)
        previous[starts] = self._memory["previous"][slots[starts]]
        self._memory["previous"][slots[ends]] = values[ends]

        directions = np.empty(len(values), np.int8)
        directions[order] = self._size.directions(previous, values)
        return directions
