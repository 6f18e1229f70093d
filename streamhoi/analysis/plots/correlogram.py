"""A link's correlogram, and the words that go with it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from streamhoi.analysis.plots.style import AGAINST, FAINT, INK, SOFT, axes, figure_of
from streamhoi.core.results.structure import Link
from streamhoi.presentation.words import rough_duration, shortened


def plot_correlogram(link: Link, colour: str, ax: Axes | None = None, title: str = "") -> Figure:
    """Bars for what was observed, a line for what was expected, and a band on the tested bins."""
    counts, colour = link.correlogram, colour if link.sign > 0 else AGAINST
    bounds = counts.start + counts.width * np.arange(len(counts.observed) + 1)
    unit, size = ("ms", 1e-3) if np.abs(bounds).max() < 1 else ("s", 1.0)
    bounds, (first, after) = bounds / size, counts.tested
    ax = axes(ax, 1.55, title, width=3.1)
    ax.axvspan(bounds[first], bounds[after], color=colour, alpha=0.15, lw=0)
    ax.stairs(counts.observed, bounds, fill=True, color=FAINT)
    if first < after:
        ax.stairs(counts.observed[first:after], bounds[first : after + 1], fill=True, color=colour)
    ax.stairs(counts.expected, bounds, baseline=None, color=INK, lw=1)
    ax.axvline(0, color=SOFT, lw=0.6, ls=":")
    ax.set(xlim=bounds[[0, -1]], ylim=(0, None), xlabel=f"delay ({unit})")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))
    ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5], integer=True))
    return figure_of(ax)


def link_verb(link: Link) -> str:
    """What stands between the names of the two members."""
    if link.sign > 0:
        return "→" if link.lag else "with"
    return "suppresses" if link.lag else "avoids"


def link_name(link: Link, width: int) -> str:
    """As in "a → b"."""
    return f" {link_verb(link)} ".join(shortened(link.members, width).values())


def link_delay(link: Link) -> str:
    """As in "after 3ms ± 20us"."""
    error = rough_duration(float(f"{link.lag_error:.2g}"))
    return f"after {rough_duration(link.lag)} ± {error}" if link.lag else "order not known"


def against_expected(observed: float, expected: float, p_value: float) -> str:
    """As in "40 seen, 2.5 expected, p = 1.0e-09"."""
    due = f"{expected:,.0f}" if expected >= 100 else f"{expected:.3g}"
    chance = f"p = {p_value:.1e}" if p_value else "p < 1e-300"
    return f"{observed:,.0f} seen, {due} expected, {chance}"
