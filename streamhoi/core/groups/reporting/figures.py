"""Figures as records give them: to the digits that mean something."""

import math
from typing import TypedDict

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.groups.structure.lags import Lag
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.window.timeline import Timeline


class Figures(TypedDict):
    """The fields of an edge that give its test."""

    observed: float
    expected: float
    p_value: float
    log10_p: float


class Order(TypedDict):
    """Those that say who is in it, and when each acts."""

    members: tuple[Symbol, ...]
    lags: tuple[float, ...] | None
    lag_errors: tuple[float, ...] | None


def figures_of(view: View, observed: float, expected: float, surprise: float) -> Figures:
    """Those of a count. It is whole, except in a decaying window."""
    return Figures(
        observed=float(f"{observed:.10g}") if view.settings.decays else round(observed),
        expected=float(f"{expected:.10g}"),
        p_value=float(f"{math.exp(-surprise):.4g}"),
        log10_p=round(-surprise / math.log(10), 3) or 0.0,
    )


def in_seconds(lag: Lag, line: Timeline, finest: float = math.inf) -> tuple[float, float]:
    """A lag and its error, to the second digit of that or of a `finest` error."""
    unit = line.quantum / SECOND
    digits = 1 - math.floor(math.log10(max(min(lag.error or finest, finest, 1e18) * unit, 1e-8)))
    return round(lag.delay * unit, digits), float(f"{lag.error * unit:.2g}")
