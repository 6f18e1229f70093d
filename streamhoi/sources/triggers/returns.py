"""From closing prices to returns: steps, the market and volatility, and what each remembers."""

from typing import Any, NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.state import State
from streamhoi.sources.triggers.bars import Ticks
from streamhoi.sources.triggers.market import Betas, MarketModel, Markets, without_market
from streamhoi.sources.triggers.second_factor import SecondFactor
from streamhoi.sources.triggers.steps import Calendars, Series, take_steps
from streamhoi.sources.triggers.volatility import Volatility, in_deviations

#: Each table has a row for each series, or else for each market.
_OF_SERIES = {"series": Series, "volatility": Volatility}
_OF_MARKETS = {"calendars": Calendars, "markets": Markets, "of_markets": Volatility}
_IF_RELATIVE = {
    "betas": Betas,
    "of_returns": Volatility,
    "of_residuals": Volatility,
    "second_factor": SecondFactor,
}


class Measured(NamedTuple):
    """For each close, the price before it and the size of the step. NaN if it can be no move."""

    before: Floats
    #: The logarithm of the prices' ratio, less the market's part, and in deviations, if so asked.
    returns: Floats


class Returns:
    """Measures the closes of bars of a `length`, which is 1 if there are no bars."""

    def __init__(self, length: int, *, relative: bool, scaled: bool) -> None:
        self._length, self._relative, self._scaled = length, relative, scaled
        self._kinds: dict[str, Any] = _OF_SERIES | _OF_MARKETS | (_IF_RELATIVE if relative else {})
        #: The prices that were older than their series' last.
        self.outdated = 0
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget every price."""
        self._tables: dict[str, Any] = {name: kind.fresh(0) for name, kind in self._kinds.items()}

    @property
    def bars(self) -> tuple[Integers, Integers]:
        """For each market, the bars that had enough instruments, and those that had too few."""
        return self._tables["markets"].bars, self._tables["markets"].thin

    def measure(self, closes: Ticks, markets: Integers) -> Measured:
        """Take closes in the order of their bars, each with the number of its market."""
        self._make_room(int(closes.slots.max()) + 1, int(markets.max()) + 1)
        tables = self._tables
        before, unchanged = take_steps(
            closes, markets, self._length, tables["series"], tables["calendars"]
        )
        self.outdated += int(np.count_nonzero(unchanged < 0))
        returns = np.log(closes.prices) - np.log(before)
        if self._relative:
            order = np.lexsort((markets, closes.bars)) if markets.any() else slice(None)
            rows = closes.bars[order], markets[order], closes.slots[order]
            model = MarketModel._make(tables[name] for name in MarketModel._fields)
            returns[order] = without_market(
                *rows, returns[order], unchanged[order], self._scaled, model
            )
        elif self._scaled:
            returns = in_deviations(closes.slots, returns, unchanged, tables["volatility"])
        # Halted instruments whose prices are repeated would all move against the market as one.
        returns[unchanged > 0] = np.nan
        return Measured(before, returns)

    def _make_room(self, series: int, markets: int) -> None:
        for name, table in self._tables.items():
            if len(table[0]) < (needed := markets if name in _OF_MARKETS else series):
                more = table.fresh(max(needed - len(table[0]), len(table[0]) // 2))
                self._tables[name] = table._make(map(np.concatenate, zip(table, more, strict=True)))

    def state(self) -> State:
        """What a checkpoint holds."""
        return {"outdated": self.outdated} | {
            name: {field: array.copy() for field, array in table._asdict().items()}
            for name, table in self._tables.items()
        }

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.outdated = state["outdated"]
        self._tables = {
            name: kind(**{field: array.copy() for field, array in state[name].items()})
            for name, kind in self._kinds.items()
        }
