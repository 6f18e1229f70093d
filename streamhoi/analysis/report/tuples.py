"""A report's list of the hyperedges that `dt` finds, group by group."""

from collections.abc import Iterator, Sequence

from streamhoi.analysis.plots.style import tint
from streamhoi.analysis.report.markup import (
    FIGURE,
    TIME,
    WORDS,
    left_out,
    p_value,
    table,
    text,
)
from streamhoi.analysis.report.past import Past
from streamhoi.core.results.hypergraph import Edge
from streamhoi.history.known import is_ignored
from streamhoi.history.lives import Life
from streamhoi.presentation.words import census, counted

_MOST_ROWS, _MOST_GROUPS, _MEMBERS_NAMED = 10_000, 1_000, 12
#: The rows are shared out among the groups, but each has at least so many.
_FEWEST_ROWS = 100
#: So many groups are open at first.
_OPEN = 6


def list_tuples(past: Past) -> Iterator[str]:
    """The HTML."""
    if not (groups := past.graph.components()):
        yield (
            '<p class="empty">No hyperedges were found.</p><p>Either nothing here acts together, '
            "or Δt does not suit it, or it did so too seldom to tell.</p>"
        )
        return
    yield (
        "<p>A group is a set of sources that hyperedges connect. <i>Observed</i> counts the times "
        "that an edge's members came one after another, and <i>expected</i> is what chance would "
        f"give. Scores run from 0 to {past.settings.scoring.top:.3g}. "
    )
    if past.settings.span:
        yield (
            "An edge's figures are of one window, which ends at the time under <i>as of</i>: the "
            "last window if the edge still stands, and else one in which it appeared.</p>"
        )
    else:
        yield "All figures are of the whole recording.</p>"
    rows = max(_FEWEST_ROWS, _MOST_ROWS // len(groups))
    for number, group in enumerate(groups[:_MOST_GROUPS]):
        best, names = group.edges[0], past.names(group.nodes, _MEMBERS_NAMED, " ", past.labels)
        key = "" if best.key is None else f"key {text(best.key)} · "
        yield (
            f'<details style="--tint:{tint(number)}"{" open" * (number < _OPEN)}>'
            f'<summary><span class="number">{number + 1}</span> {names} '
            f"<small>{key}{census(group)}</small></summary>"
            f"{_table(group.edges[:rows], past)}"
            f"{left_out(len(group) - rows, 'hyperedge', past.listing())}</details>\n"
        )
    yield left_out(len(groups) - _MOST_GROUPS, "group", past.listing())


def _table(edges: Sequence[Edge], past: Past) -> str:
    windowed = bool(past.settings.span)
    rows = [
        [
            past.names(edge.members, edge.order, " → " if past.settings.ordered else ", ")
            + " <mark>ignored</mark>" * is_ignored(edge),
            f"{edge.score:.3f}",
            f"{edge.observed:,.1f}".removesuffix(".0"),
            f"{edge.expected:,.1f}" if edge.expected >= 1 else f"{edge.expected:.2g}",
            p_value(None, edge.p_value),
            *[past.time(past.tested_at(edge)), _stood(past.lives[edge], past)] * windowed,
        ]
        for edge in edges
    ]
    figures = dict.fromkeys(("score", "observed", "expected", "p-value"), FIGURE)
    times = {"as of": TIME, "stood": WORDS} if windowed else {}
    return table({"members": WORDS} | figures | times, rows)


def _stood(lives: Sequence[Life], past: Past) -> str:
    if not lives:
        return "at the end"
    until = "the end" if lives[-1].ended is None else past.time(lives[-1].ended)
    before = f" (and {counted(len(lives) - 1, 'time')} before)" * (len(lives) > 1)
    return f"{past.time(lives[-1].began)} to {until}{before}"
