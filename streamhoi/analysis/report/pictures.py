"""A report's pictures, each with a heading and a caption."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.figure import Figure

from streamhoi.analysis.history import History
from streamhoi.analysis.occurrences import find_occurrences
from streamhoi.analysis.plots.beliefs import plot_beliefs
from streamhoi.analysis.plots.hypergraph import plot_hypergraph
from streamhoi.analysis.plots.raster import plot_raster
from streamhoi.analysis.plots.style import svg_of, tint
from streamhoi.analysis.plots.sweep import plot_sweep
from streamhoi.analysis.plots.timeline import plot_timeline
from streamhoi.analysis.report.markup import text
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


@dataclass(frozen=True, slots=True)
class Drawn:
    """A picture as a data URL."""

    heading: str
    caption: str
    url: str

    @classmethod
    def of(cls, heading: str, caption: str, figure: Figure) -> Self:
        """The figure, rendered."""
        encoded = base64.b64encode(svg_of(figure)).decode()
        return cls(heading, caption, f"data:image/svg+xml;base64,{encoded}")

    @property
    def image(self) -> str:
        """The picture as HTML."""
        return f'<img alt="{text(self.heading)}" src="{self.url}">'


def draw(
    run: Run, graph: Hypergraph, history: History, scenes: Sequence[tuple[Edge, Batch]]
) -> Iterator[Drawn]:
    """The pictures of the edges. The first of `scenes` whose edge occurs in it is looked into."""
    if not len(graph):
        return
    caption = "A line is a pair, a patch or a hub is a larger hyperedge, and a colour is a group."
    caption += " Every hyperedge that stood at some time is drawn." * bool(history.lives)
    yield Drawn.of("The hypergraph", caption, plot_hypergraph(graph, ordered=run.settings.ordered))
    if history.lives:
        yield _timeline(run, history)
    groups = graph.components()
    numbers = {(e.key, e.members): number for number, group in enumerate(groups) for e in group}
    scenes = [(edge, events) for edge, events in scenes if (edge.key, edge.members) in numbers]
    for edge, events in scenes:
        number = numbers[edge.key, edge.members]
        if raster := _raster(_of_keys(events, [edge.key]), groups[number], number, run.settings):
            yield raster
            break
    for edge, _ in scenes[:1]:
        if beliefs := _beliefs(run, edge):
            name = short(edge_name(edge, ordered=run.settings.ordered), 50)
            title = f"{name}: seen {edge.observed:,.0f} times, {edge.expected:,.1f} expected"
            figure = plot_beliefs(
                beliefs, title=title, colour=tint(numbers[edge.key, edge.members])
            )
            caption = f"The score, {edge.score:.3f}, is the distance between these two beliefs."
            yield Drawn.of("What a score measures", caption, figure)


def draw_groups(run: Run, graph: Hypergraph, history: History) -> Iterator[Drawn]:
    """The pictures of whole groups, all together."""
    if len(graph):
        caption = "An outline is a group, under its number. A black dot belongs to several groups."
        caption += " Every group that stood at some time is drawn." * bool(history.lives)
        under = run.settings.scoring.direction == "under"
        yield Drawn.of(
            "Who avoids whom" if under else "Who acts together", caption, plot_hypergraph(graph)
        )
    if history.lives:
        yield _timeline(run, history)


def _timeline(run: Run, history: History) -> Drawn:
    stats = run.stats
    start = None if history.forgotten else stats.first_time
    end = max(
        (time for time in (stats.last_time, stats.scored_at) if time is not None), default=None
    )
    figure = plot_timeline(history, start=start, end=end, ordered=run.settings.ordered)
    if run.settings.whole_groups:
        caption = "Each bar runs from when the group began to when it ended."
        return Drawn.of("When each group stood", caption, figure)
    caption = "Each edge stands until its occurrences have left the window, not until they end."
    return Drawn.of("When each edge stood", caption, figure)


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
    figure = plot_raster(*columns, Hypergraph(edges), dt, colour=tint(number), **options)
    return Drawn.of(f"Group {number + 1} at work", caption, figure)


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
    yield Drawn.of("Other values of Δt", caption, plot_sweep(sweep))


def _of_keys(events: Batch, keys: Sequence[object]) -> Batch:
    if events.keys is None:
        return events
    column = coded(events.keys)
    return take(events, np.array([value in keys for value in column.values], bool)[column.codes])
