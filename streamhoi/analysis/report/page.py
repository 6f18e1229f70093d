"""A report as HTML."""

from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files

from streamhoi import __version__
from streamhoi.analysis.history import History
from streamhoi.analysis.plots.style import tint
from streamhoi.analysis.report.findings import findings
from streamhoi.analysis.report.markup import (
    chips,
    facts,
    left_out,
    moment,
    section,
    stood,
    table,
    text,
)
from streamhoi.analysis.report.pictures import Drawn
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.intake import Stats
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.history.known import is_ignored
from streamhoi.presentation.words import census, counted, rough_duration

_MOST_ROWS, _MOST_GROUPS, _MEMBERS_NAMED = 10_000, 1_000, 12
#: The rows are shared out among the groups, but each has at least so many.
_FEWEST_ROWS = 100
#: So many groups are open at first. A list that is longer than `_SHORT` comes after the pictures.
_OPEN, _SHORT = 6, 30
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(
    title: str,
    settings: Settings,
    stats: Stats,
    graph: Hypergraph,
    standing: int,
    history: History,
    pictures: Sequence[Drawn],
    *,
    listing: str | None = None,
    warnings: Sequence[str] = (),
) -> str:
    """The page. `graph` holds every edge that stood, of which so many are still `standing`.

    `listing` is the HTML that lists whole groups.
    """
    groups = graph.components()
    tiles = {"groups": f"{len(groups):,}", "hyperedges": f"{len(graph):,}"}
    if settings.whole_groups:
        del tiles["hyperedges"]
    if settings.span:
        tiles["still standing"] = f"{standing:,}"
    tiles["events"] = f"{stats.read:,}"
    if stats.first_time is not None and stats.last_time is not None:
        tiles["span of time"] = rough_duration(stats.last_time - stats.first_time)
    sections = [_figure(picture) for picture in pictures]
    place = min(1, len(groups)) if listing or len(groups) <= _SHORT else len(sections)
    listing = listing or "".join(_groups(groups, settings, stats, history))
    found = " ".join(text(each) for each in findings(settings, stats, graph, standing))
    warned = "".join(f'<p class="caution">{text(each, 1_000)}</p>' for each in warnings)
    sections.insert(place, section("Groups and their evidence", listing))
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{text(title)} · streamhoi</title>
<style>{files(__package__).joinpath("page.css").read_text("utf-8")}</style>
<header><p>streamhoi {__version__}</p><h1>{text(title)}</h1></header>
<section class="findings"><h2>Findings</h2><p>{found}</p></section>
{section("Warnings", warned) if warned else ""}
{facts(tiles, "tiles")}
{"".join(sections)}
{section("Settings", facts(_settings(settings), "facts"))}
{section("Input", facts(_input(stats), "facts"))}
</html>
"""


def _groups(
    groups: Sequence[Hypergraph], settings: Settings, stats: Stats, history: History
) -> Iterator[str]:
    if not groups:
        yield (
            '<p class="empty">No hyperedges were found.</p><p>Either nothing here acts together, '
            "or Δt does not suit it, or it did so too seldom to tell.</p>"
        )
        return
    yield (
        "<p>A group is a set of sources that hyperedges connect. <i>Observed</i> counts the times "
        "that an edge's members came one after another, and <i>expected</i> is what chance would "
        f"give. Scores run from 0 to {settings.scoring.top:.3g}."
    )
    if history.lives:
        yield " An edge that has gone has the figures with which it last appeared."
    if history.forgotten:
        yield f" The earliest {counted(history.forgotten, 'appearance')} are no longer remembered."
    yield "</p>"
    rows = max(_FEWEST_ROWS, _MOST_ROWS // len(groups))
    for number, group in enumerate(groups[:_MOST_GROUPS]):
        best, names = group.edges[0], chips(group.nodes, _MEMBERS_NAMED)
        key = "" if best.key is None else f"key {text(best.key)} · "
        yield (
            f'<details style="--tint:{tint(number)}"{" open" * (number < _OPEN)}>'
            f'<summary><span class="number">{number + 1}</span> {names} '
            f"<small>{key}{census(group)}</small></summary>"
            f"{_table(group.edges[:rows], settings, stats, history)}"
            f"{left_out(len(group) - rows, 'hyperedge')}</details>\n"
        )
    yield left_out(len(groups) - _MOST_GROUPS, "group")


def _table(edges: Iterable[Edge], settings: Settings, stats: Stats, history: History) -> str:
    heads = ["members", "score", "observed", "expected", "p-value"]
    rows = (
        [
            (" → " if settings.ordered else ", ").join(map(text, edge.members))
            + " <mark>ignored</mark>" * is_ignored(edge),
            f"{edge.score:.3f}",
            f"{edge.observed:,.1f}".removesuffix(".0"),
            f"{edge.expected:,.1f}" if edge.expected >= 1 else f"{edge.expected:.2g}",
            f"{edge.p_value:.1e}" if edge.p_value else "&lt; 1e-300",
            *([stood(life, stats)] if (life := history.life_of(edge)) else []),
        ]
        for edge in edges
    )
    return table(heads + ["stood"] * bool(history.lives), rows)


def _settings(settings: Settings) -> dict[str, object]:
    options = settings.to_dict()
    scoring = options.pop("scoring") | {
        "base": f"{settings.scoring.base:g}".replace("2.71828", "e")
    }
    del options["limits"]
    if settings.whole_groups:
        options["within"] = options["within"] or "chosen from the events"
    return {
        name: ", ".join(map(str, value)) if isinstance(value, list) else str(value).lower()
        for name, value in (options | scoring).items()
    }


def _input(stats: Stats) -> dict[str, object]:
    counts = {name: f"{getattr(stats, name):,}" for name in ("read", "late", "wild", "duplicates")}
    ends = {"first event": stats.first_time, "last event": stats.last_time}
    return {**counts, **{end: moment(at, stats) for end, at in ends.items() if at is not None}}


def _figure(picture: Drawn) -> str:
    return section(picture.heading, f"<p>{text(picture.caption)}</p>{picture.image}")
