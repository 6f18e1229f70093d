"""The sweep: the gaps between events, over what each value of Δt or `within` finds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.analysis.plots.style import FAINT, INK, RULE, SOFT, WIDTH, axes, figure_of, tint
from streamhoi.analysis.tuning.sweep import Sweep
from streamhoi.core.base.durations import SECOND, parse_duration
from streamhoi.presentation.words import order_name


def plot_sweep(sweep: Sweep, *, ax: Axes | None = None, width: float = WIDTH) -> Figure:
    """Draw what `sweep_within` or `sweep_dt` gives.

    Args:
        sweep: That result.
        ax, width: Where to draw. By default a new figure is made, `width` inches wide.
    """
    if not isinstance(sweep, Sweep):
        raise wrong_kind("sweep", sweep, "what sweep_dt() or sweep_within() returns")
    frame = axes(ax, 5.2, width=width)
    frame.set_axis_off()
    gaps, evidence, edges = (
        axes(frame.inset_axes((0, bottom, 1, height)), 0)
        for bottom, height in ((0.78, 0.22), (0.52, 0.21), (0, 0.47))
    )
    seconds = [trial.seconds for trial in sweep.trials]
    limits = seconds[0] / 1.5, seconds[-1] * 1.5
    _draw_gaps(gaps, sweep, np.geomspace(*limits, 50))
    evidence.plot(seconds, [trial.evidence for trial in sweep.trials], "o-", color=SOFT, ms=4)
    for number, (label, counts) in enumerate(_counts(sweep).items()):
        edges.plot(seconds, counts, "o-", color=tint(number), ms=4, label=label)
    counted, setting = ("hyperedges", "Δt") if sweep.setting == "dt" else ("found", "within")
    suggested = parse_duration(sweep.dt, "dt") / SECOND
    for panel, name in ((gaps, "gaps"), (evidence, "evidence"), (edges, counted)):
        panel.set(xscale="log", xlim=limits, ylabel=name)
        panel.set_xticks(seconds, [trial.dt if panel is edges else "" for trial in sweep.trials])
        panel.minorticks_off()
        panel.grid(color=RULE, lw=0.6)
        panel.axvline(suggested, color=INK, lw=1, ls="--")
    for panel in (evidence, edges):
        top = max(1.05, panel.get_ylim()[1])
        panel.set_ylim(-0.04 * top, 1.05 * top)
        panel.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    edges.set_xlabel(setting)
    edges.tick_params(axis="x", labelrotation=90 if len(seconds) > 1.4 * width else 0)
    edges.legend(frameon=False, fontsize=9)
    gaps.set_title(f"suggested: {sweep.dt}", x=0.5, color=INK, fontsize=9.5, pad=4).set_x(
        float(np.log(suggested / limits[0]) / np.log(limits[1] / limits[0]))
    )
    return figure_of(frame)


def _counts(sweep: Sweep) -> dict[str, list[int]]:
    if sweep.setting == "dt":
        return {order_name(n): [trial.edges[n] for trial in sweep.trials] for n in sweep.orders}
    graphs = [trial.graph for trial in sweep.trials]
    return {"groups": [*map(len, graphs)], "members": [len(graph.nodes) for graph in graphs]}


def _draw_gaps(ax: Axes, sweep: Sweep, bins: np.ndarray) -> None:
    shares = np.diff(sweep.gaps.searchsorted(bins * SECOND)) / len(sweep.gaps)
    ax.stairs(shares, bins, fill=True, color=FAINT)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if (ties := np.mean(sweep.gaps == 0)) >= 0.005:
        note = f"{ties:.0%} of gaps are zero"
        ax.set_ylim(top=1.3 * shares.max() or None)
        ax.text(0.01, 0.99, note, va="top", color=SOFT, size=9, transform=ax.transAxes)
