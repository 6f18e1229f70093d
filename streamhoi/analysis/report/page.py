"""A report as HTML. Users' text enters it only through `_text`."""

import html
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.resources import files

from streamhoi import __version__
from streamhoi.analysis.history import History
from streamhoi.analysis.plots.style import tint
from streamhoi.analysis.report.pictures import Drawn
from streamhoi.analysis.words import census, counted, rough_duration, short
from streamhoi.core.base.durations import SECOND, format_datetime, to_datetime
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.intake import Stats
from streamhoi.core.results.hypergraph import Edge, Hypergraph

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
) -> str:
    """The page. `graph` holds every edge that stood, of which so many are still `standing`."""
    groups = graph.components()
    tiles = {"groups": f"{len(groups):,}", "hyperedges": f"{len(graph):,}"}
    if settings.span:
        tiles["still standing"] = f"{standing:,}"
    tiles["events"] = f"{stats.read:,}"
    if stats.first_time is not None and stats.last_time is not None:
        tiles["span of time"] = rough_duration(stats.last_time - stats.first_time)
    sections = [_figure(picture) for picture in pictures]
    listing = "".join(_groups(groups, settings, stats, history))
    place = min(1, len(groups)) if len(groups) <= _SHORT else len(sections)
    sections.insert(place, _section("Groups and their evidence", listing))
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{_text(title)} · streamhoi</title>
<style>{files(__package__).joinpath("page.css").read_text("utf-8")}</style>
<header><p>streamhoi {__version__}</p><h1>{_text(title)}</h1>{_facts(tiles, "tiles")}</header>
{"".join(sections)}
{_section("Settings", _facts(_settings(settings), "facts"))}
{_section("Input", _facts(_input(stats), "facts"))}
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
        best, nodes = group.edges[0], group.nodes
        names = [f"<b>{_text(node, 60)}</b>" for node in nodes[:_MEMBERS_NAMED]]
        names += [f"and {len(nodes) - len(names):,} more"] * (len(nodes) > len(names))
        key = "" if best.key is None else f"key {_text(best.key)} · "
        yield (
            f'<details style="--tint:{tint(number)}"{" open" * (number < _OPEN)}>'
            f'<summary><span class="number">{number + 1}</span> {" ".join(names)} '
            f"<small>{key}{census(group)}</small></summary>"
            f"{_table(group.edges[:rows], settings, stats, history)}"
            f"{_left_out(len(group) - rows, 'hyperedge')}</details>\n"
        )
    yield _left_out(len(groups) - _MOST_GROUPS, "group")


def _table(edges: Iterable[Edge], settings: Settings, stats: Stats, history: History) -> str:
    heads = ["members", "score", "observed", "expected", "p-value"] + ["stood"] * bool(
        history.lives
    )
    rows = ["".join(f"<th>{head}</th>" for head in heads)]
    for edge in edges:
        cells = [
            (" → " if settings.ordered else ", ").join(map(_text, edge.members)),
            f"{edge.score:.3f}",
            f"{edge.observed:,.1f}".removesuffix(".0"),
            f"{edge.expected:,.1f}" if edge.expected >= 1 else f"{edge.expected:.2g}",
            f"{edge.p_value:.1e}" if edge.p_value else "&lt; 1e-300",
        ]
        if life := history.lives.get((edge.key, edge.members)):
            start, end = life.spans[-1]
            until = "the end" if life.stands else _moment(end, stats)
            before = f" (and {counted(len(life.spans) - 1, 'time')} before)" * (len(life.spans) > 1)
            cells.append(f"{_moment(start, stats)} to {until}{before}")
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    return f'<div class="rows"><table>{"".join(f"<tr>{row}</tr>" for row in rows)}</table></div>'


def _left_out(count: int, noun: str) -> str:
    note = f"<p>And {counted(count, f'more {noun}')}: the command's own output has them all.</p>"
    return note if count > 0 else ""


def _settings(settings: Settings) -> dict[str, object]:
    options = settings.to_dict()
    scoring = options.pop("scoring") | {
        "base": f"{settings.scoring.base:g}".replace("2.71828", "e")
    }
    del options["limits"]
    return {
        name: ", ".join(map(str, value)) if isinstance(value, list) else str(value).lower()
        for name, value in (options | scoring).items()
    }


def _input(stats: Stats) -> dict[str, object]:
    counts = {name: f"{getattr(stats, name):,}" for name in ("read", "late", "wild", "duplicates")}
    ends = {"first event": stats.first_time, "last event": stats.last_time}
    return {**counts, **{end: _moment(at, stats) for end, at in ends.items() if at is not None}}


def _moment(seconds: float, stats: Stats) -> str:
    if stats.dated:
        return format_datetime(to_datetime(round(seconds * 1000) * SECOND // 1000))
    return f"{round(seconds, 3):.15g}s"


def _facts(facts: Mapping[str, object], kind: str) -> str:
    items = (f"<div><dt>{name}</dt><dd>{_text(value)}</dd></div>" for name, value in facts.items())
    return f'<dl class="{kind}">{"".join(items)}</dl>'


def _figure(picture: Drawn) -> str:
    image = f'<img alt="{_text(picture.heading)}" src="{picture.url}">'
    return _section(picture.heading, f"<p>{_text(picture.caption)}</p>{image}")


def _section(heading: str, body: str) -> str:
    return f"<section><h2>{_text(heading)}</h2>{body}</section>\n"


def _text(value: object, width: int = 500) -> str:
    return html.escape(short(str(value), width))
