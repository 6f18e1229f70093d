"""The look that all the pictures share."""

import io
import warnings
from collections.abc import Sequence
from datetime import UTC
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from streamhoi.core.base.arrays import Floats
from streamhoi.core.results.hypergraph import Edge
from streamhoi.history.known import is_ignored

INK, SOFT, FAINT, RULE = "#131a28", "#566176", "#aab3c2", "#dde2ea"
#: The live page's tints, in its order.
TINTS = ("#1f66e0", "#d2590b", "#0b8a6a", "#c72c82", "#7444dd", "#977500", "#0783a8", "#54860f")
IGNORED = "#8792a6"
#: The colour of what comes less often than by chance.
AGAINST = "#c22739"
#: In inches: a picture's usual width, and the width below which panels are stacked.
WIDTH, NARROW = 10.0, 5.0
#: In points: no text is smaller.
SMALL_PRINT = 8.0
#: More marks than this are drawn as pixels, which keeps a file small.
MOST_STROKES = 600
#: For any text that holds a symbol: matplotlib would take `$x$` for mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
TITLE: dict[str, Any] = {"color": INK, "fontsize": 10, "pad": 8, "wrap": True, **LITERAL}


class Picture(Figure):
    """A figure that a notebook shows, though pyplot knows nothing of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def tint(number: int) -> str:
    """The colour of the group or the series of this number."""
    return TINTS[number % len(TINTS)]


def tint_of(edge: Edge, number: int) -> str:
    """The colour of the group of this number, unless the edge is ignored."""
    return IGNORED if is_ignored(edge) else tint(number)


def axes(ax: Axes | None, height: float, title: str = "", *, width: float = WIDTH) -> Axes:
    """The user's axes, or new ones so many inches high, in the house style."""
    # A browser sets text a little wider than it is measured here.
    layout = ConstrainedLayoutEngine(w_pad=0.08)
    ax = ax or Picture((width, height), dpi=130, layout=layout).subplots()
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(FAINT)
    ax.tick_params(which="both", color=FAINT, labelcolor=SOFT, labelsize=9)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set(color=SOFT, fontsize=9.5)
    ax.set_axisbelow(True)
    ax.set_title(title, loc="left", **TITLE)
    return ax


def figure_of(ax: Axes) -> Figure:
    """The whole figure that the axes are in."""
    return ax.figure.figure


def svg_of(figure: Figure) -> bytes:
    """The figure with its text as text, so that a browser's fonts can show any script."""
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        if layout := figure.get_layout_engine():
            # Laid out beforehand, it is drawn once and not twice.
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None})
    return svg.getvalue()


def nothing_to_show(ax: Axes | None, message: str) -> Figure:
    """A picture that says why it is empty."""
    ax = axes(ax, 1.2)
    ax.set_axis_off()
    ax.text(0.5, 0.5, message, ha="center", va="center", color=SOFT, transform=ax.transAxes)
    return figure_of(ax)


def name_rows(ax: Axes, rows: Sequence[float], names: Sequence[str]) -> None:
    """Put names in place of the vertical axis."""
    ax.set_yticks(rows, names, **LITERAL)
    ax.tick_params(axis="y", length=0, labelcolor=INK)
    ax.spines["left"].set_visible(False)


def name_room(ax: Axes) -> int:
    """The characters that a row's name may have, so that most of the width is left to the rest."""
    return round(1 + 3.6 * figure_of(ax).get_figwidth())


def mark_ties(ax: Axes, lags: Sequence[float]) -> None:
    """Join the rows of a sequence that have the same lag, lest their order be read as one."""
    steps = ([*rows] for _, rows in groupby(range(len(lags)), lags.__getitem__))
    for rows in (rows for rows in steps if len(rows) > 1):
        ends = rows[0] - 0.3, rows[-1] + 0.3
        ax.plot((0, 0), ends, color=INK, lw=2, clip_on=False, transform=ax.get_yaxis_transform())
        ax.set_ylabel("a bar is a tie")


def on_time_axis(ax: Axes, seconds: ArrayLike, *, dated: bool) -> Floats:
    """Make the horizontal axis one of time, and say where `seconds` fall on it."""
    # The date of the ticks stands at the right.
    ax.set_xlabel("UTC" if dated else "time (s)", loc="left" if dated else "center")
    ax.xaxis.offsetText.set(color=SOFT, fontsize=9)
    ticks = int(np.clip(figure_of(ax).get_figwidth(), 4, 9))
    if dated:
        locator = AutoDateLocator(UTC, minticks=2, maxticks=ticks)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, UTC))  # type: ignore[no-untyped-call]
    else:
        ax.xaxis.set_major_locator(MaxNLocator(ticks - 1, steps=[1, 2, 5]))
    return np.asarray(seconds, np.float64) / (86_400 if dated else 1)


def map_axes(
    ax: Axes | None, low: Floats, size: Floats, inches: tuple[float, float], title: str
) -> tuple[Axes, float]:
    """Bare axes for a layout of `size` from the corner `low`, and the points in a step of it."""
    room = np.array(inches) - (0.16, 0)
    if ax is not None:
        room = figure_of(ax).get_size_inches() * np.array(ax.get_position().size)
    ax = axes(ax, room[1] + 0.4, title, width=inches[0])
    ax.set(xlim=(low[0], low[0] + size[0]), ylim=(low[1] + size[1], low[1]), aspect="equal")
    ax.set_anchor("NW")
    ax.set_axis_off()
    return ax, float(72 * (room / size).min())
