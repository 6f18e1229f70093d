"""A report's pictures, each with a heading and a caption."""

import base64
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from matplotlib.figure import Figure

from streamhoi.analysis.occurrences import find_occurrences
from streamhoi.analysis.plots.beliefs import plot_beliefs
from streamhoi.analysis.plots.hypergraph import plot_hypergraph
from streamhoi.analysis.plots.raster import plot_raster
from streamhoi.analysis.plots.style import svg_of, tint
from streamhoi.analysis.plots.sweep import plot_sweep
from streamhoi.analysis.plots.timeline import plot_lives
from streamhoi.analysis.report.markup import text
from streamhoi.analysis.report.past import Past
from streamhoi.analysis.report.runs import Run
from streamhoi.analysis.tuning.sweep import sweep_dt
from streamhoi.core.base.durations import format_duration
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings
from streamhoi.core.keys.detector import KeyedDetector
from streamhoi.core.results.bjs import Beta, Scorer
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.presentation.words import edge_name, short
from streamhoi.runtime.recordings import Recordings
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import coded, take

#: With keys, a sweep takes a recording for each key and Δt, so it looks at the busiest few.
_SWEPT_KEYS = 10
#: In inches: what a sheet of A4 has between its margins, and what a phone has.
_PAGE, _PHONE = 7.4, 3.6


@dataclass(frozen=True, slots=True)
class Drawn:
    """A picture as a data URL, and perhaps another for a `narrow` screen."""

    heading: str
    caption: str
    url: str
    narrow: str | None = None

    @classmethod
    def of(cls, heading: str, caption: str, figure: Figure) -> Self:
        """The figure, rendered. It must be small enough for any screen."""
        return cls(heading, caption, _url(figure))

    @classmethod
    def twice(cls, heading: str, caption: str, plot: Callable[..., Figure]) -> Self:
        """What `plot` draws at two widths, since a picture that is shrunk cannot be read."""
        return cls(heading, caption, *(_url(plot(width=width)) for width in (_PAGE, _PHONE)))

    @property
    def image(self) -> str:
        """The picture as HTML. With `<picture>`, a phone would also print the narrow one."""
        alt = f'alt="{text(self.heading)}"'
        if self.narrow is None:
            return f'<img {alt} src="{self.url}">'
        forms = {"wide": self.url, "narrow": self.narrow}
        return "".join(f'<img {alt} class="{form}" src="{url}">' for form, url in forms.items())


def _url(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg_of(figure)).decode()}"


def draw(past: Past) -> Iterator[Drawn]:
    """The map of all that was found, and its timeline."""
    graph, settings, stats = past.graph, past.settings, past.stats
    if not len(graph):
        return
    ordered, followed = settings.ordered, any(past.lives.values())
    if settings.whole_groups:
        heading = (
            "Who avoids whom" if settings.scoring.direction == "under" else "Who acts together"
        )
        caption = "An outline is a group, and a black dot belongs to several groups. "
        caption += "Numbers and names are written where there is room."
        caption += followed * (
            " A group has the members that it had at the end or, if it has gone, longest."
        )
        when = "group", "Each bar runs from when the group began to when it ended."
    else:
        heading = "The hypergraph"
        caption = (
            "A line is a pair, a patch or a hub is a larger hyperedge, and a colour is a group."
        )
        caption += " Names are written where there is room."
        caption += " Hyperedges that have gone are drawn too." * followed
        when = (
            "edge",
            "Each edge stands until its occurrences have left the window, not until they end.",
        )
    yield Drawn.twice(heading, caption, partial(plot_hypergraph, graph, ordered=ordered))
    if followed:
        start = None if past.gaps else stats.first_time
        plot = partial(plot_lives, past.lives, start, past.end, ordered=ordered)
        yield Drawn.twice(f"When each {when[0]} stood", when[1], plot)


def draw_tuple(past: Past, scenes: Sequence[tuple[Edge, Batch]]) -> Iterator[Drawn]:
    """A closer look at the first of `scenes` whose edge occurs in its events."""
    groups, settings = past.graph.components(), past.settings
    numbers = {(e.key, e.members): number for number, group in enumerate(groups) for e in group}
    scenes = [(edge, events) for edge, events in scenes if (edge.key, edge.members) in numbers]
    for edge, events in scenes:
        number = numbers[edge.key, edge.members]
        if raster := _raster(_of_keys(events, [edge.key]), groups[number], number, settings):
            yield raster
            break
    for edge, _ in scenes[:1]:
        if beliefs := _beliefs(past.run, edge):
            name = short(edge_name(edge, ordered=settings.ordered), 50)
            title = f"{name}: seen {edge.observed:,.0f} times, {edge.expected:,.1f} expected"
            colour = tint(numbers[edge.key, edge.members])
            caption = (
                f"The score, {edge.score:.3f}, is the distance between these two beliefs. "
                f"All is of {past.period_of(edge)}."
            )
            plot = partial(plot_beliefs, beliefs, title=title, colour=colour)
            yield Drawn.twice("What a score measures", caption, plot)


def _raster(events: Batch, group: Hypergraph, number: int, settings: Settings) -> Drawn | None:
    columns, dt = (events.times, events.symbols), format_duration(settings.dt)
    options: dict[str, Any] = {
        "contexts": events.contexts,
        "ordered": settings.ordered,
        "seed": settings.seed,
    }
    kept = set(coded(events.symbols).values)
    edges = [edge for edge in group if kept.issuperset(edge.members)]
    if not any(len(find_occurrences(*columns, e.members, dt, **options)) for e in edges[:5]):
        return None
    caption = (
        f"A tick is an event, and a dot is one that is part of a hyperedge of group {number + 1}. "
        f"This is a typical stretch of the {len(events):,} events that the report kept. "
        "Other sources are below, in grey."
    )
    plot = partial(plot_raster, *columns, Hypergraph(edges), dt, colour=tint(number), **options)
    return Drawn.twice(f"Group {number + 1} at work", caption, plot)


def _beliefs(run: Run, edge: Edge) -> tuple[Beta, Beta] | None:
    if isinstance(edge, Change):
        # The window has moved on. An adaptive score needs only the counts, if tuples are many.
        scorer = Scorer(1e9, 1e9, run.settings.scoring)
        adaptive = run.settings.method == "adaptive"
        return scorer.beliefs(edge.observed, edge.expected) if adaptive else None
    if isinstance(run, Recordings):
        return run.by_key[edge.key].beliefs(edge.members)
    if isinstance(run, KeyedDetector):
        return None if edge.key is None else run.beliefs(edge.members, edge.key)
    return run.beliefs(edge.members)


def draw_sweep(events: Batch, settings: Settings) -> Iterator[Drawn]:
    """What other values of Δt would have found in these events."""
    if events.keys is not None:
        keys = coded(events.keys)
        busiest = np.argsort(-np.bincount(keys.codes), kind="stable")[:_SWEPT_KEYS]
        events = _of_keys(events, [keys.values[code] for code in busiest])
    dt = format_duration(settings.dt)
    try:
        sweep = sweep_dt(
            events.times,
            events.symbols,
            contexts=events.contexts,
            keys=events.keys,
            orders=settings.orders,
            method=settings.method,
            threshold=settings.thresholds,
            false_alarms=settings.false_alarms,
            ordered=settings.ordered,
            repeats=settings.repeats,
            seed=settings.seed,
            scoring=settings.scoring,
            limits=settings.limits,
        )
    except InputError:  # No gaps, or too many tuples for one look: the page does without.
        return
    caption = (
        f"This run had Δt = {dt}. One look at {len(events):,} of its latest events, "
        f"for each of these values, suggests {sweep.dt}. {sweep.reason}"
    )
    yield Drawn.twice("Other values of Δt", caption, partial(plot_sweep, sweep))


def _of_keys(events: Batch, keys: Sequence[object]) -> Batch:
    if events.keys is None:
        return events
    column = coded(events.keys)
    return take(events, np.array([value in keys for value in column.values], bool)[column.codes])
