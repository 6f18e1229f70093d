"""Prior against posterior: the two distributions whose distance is a tuple's score."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.analysis.plots.style import (
    NARROW,
    SOFT,
    TINTS,
    WIDTH,
    axes,
    figure_of,
    nothing_to_show,
)
from streamhoi.core.results.bjs import Beta


def plot_beliefs(
    beliefs: tuple[Beta, Beta],
    *,
    title: str = "",
    colour: str = TINTS[0],
    ax: Axes | None = None,
    width: float = WIDTH,
) -> Figure:
    """Draw what `beliefs(members)` of a detector or a recording gives.

    The tuple's probability is shown as a count: it is multiplied by the number of tuples seen.

    Args:
        title, colour: The heading, and the posterior's colour.
        ax, width: Where to draw. By default a new figure is made, `width` inches wide.
    """
    if not (isinstance(beliefs, Sequence) and [np.shape(each) for each in beliefs] == [(2,)] * 2):
        raise wrong_kind("beliefs", beliefs, "what a detector's beliefs(members) returns")
    prior, posterior = beliefs
    trials = sum(posterior) - sum(prior)
    if min(trials, *prior, *posterior) <= 0:
        return nothing_to_show(ax, "There are too few tuples to form a belief.")
    ax = axes(ax, 3.0, title, width=width)
    curves = [stats.beta(*shape, scale=trials) for shape in beliefs]
    # Each is sampled over its own bulk: they can be spikes, far apart.
    counts = np.unique([np.linspace(each.ppf(1e-4), each.isf(1e-4), 200) for each in curves])
    names = "prior: what chance leads one to expect", "posterior: after the occurrences seen"
    for curve, name, shade in zip(curves, names, (SOFT, colour), strict=True):
        density = curve.pdf(counts)
        ax.plot(counts, density / density.max(), color=shade, lw=1.8, label=name)
        ax.fill_between(counts, density / density.max(), color=shade, alpha=0.15, lw=0)
    ax.set(xlabel="the tuple's probability × the tuples seen", ylabel="density, to its peak")
    ax.set(ylim=(0, 1.35), yticks=[])
    ax.legend(
        frameon=False,
        fontsize=9,
        ncols=1 if width < NARROW else 2,
        loc="upper left",
        borderaxespad=0.2,
    )
    return figure_of(ax)
