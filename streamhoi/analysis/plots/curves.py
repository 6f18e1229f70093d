"""ROC and precision-recall curves, side by side."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.analysis.plots.style import LITERAL, RULE, axes, figure_of, tint
from streamhoi.analysis.tuning.evaluation import Curves


def plot_curves(curves: Mapping[str, Curves], *, ax: Axes | None = None) -> Figure:
    """Draw each of the named results of `curves`, with its areas in the legends.

    Args:
        curves: What `curves` gave, under a name for each method.
        ax: Where to draw. By default a new figure is made.
    """
    if not (isinstance(curves, Mapping) and all(isinstance(c, Curves) for c in curves.values())):
        raise wrong_kind("curves", curves, "a name for each result, as in {'BJS': curves(...)}")
    frame = axes(ax, 4.4)
    frame.set_axis_off()
    roc = axes(frame.inset_axes((0, 0, 0.45, 1)), 0, "ROC")
    pr = axes(frame.inset_axes((0.55, 0, 0.45, 1)), 0, "Precision and recall")
    for number, each in enumerate(curves.values()):
        recall, precision = np.append(0, each.recall), np.append(each.precision[0], each.precision)
        roc.plot(np.append(0, each.false_positive_rate), recall, color=tint(number))
        pr.step(recall, precision, color=tint(number))
    roc.set(xlabel="false positive rate", ylabel="recall")
    pr.set(xlabel="recall", ylabel="precision")
    for panel, area in ((roc, "roc_area"), (pr, "pr_area")):
        panel.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        panel.grid(color=RULE, lw=0.6)
        names = [f"{name} ({getattr(each, area):.3f})" for name, each in curves.items()]
        for text in panel.legend(panel.lines, names, fontsize=9, edgecolor=RULE).get_texts():
            text.set(**LITERAL)
    return figure_of(frame)
