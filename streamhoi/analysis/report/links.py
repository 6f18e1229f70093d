"""A report's account of what is inside a group: its links and its tuples."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from streamhoi.analysis.plots.correlogram import (
    against_expected,
    link_delay,
    link_name,
    link_verb,
    plot_correlogram,
)
from streamhoi.analysis.plots.structure import CAUTION, TUPLES_DRAWN, census, plot_structure
from streamhoi.analysis.report.markup import (
    FIGURE,
    WORDS,
    MemberNames,
    folded,
    left_out,
    table,
    text,
)
from streamhoi.analysis.report.pictures import Drawn
from streamhoi.core.results.hypergraph import Edge
from streamhoi.core.results.structure import Link, Structure
from streamhoi.presentation.words import counted

EXPORT = "<code>analyze --links</code>"
#: The correlograms that are not folded away, and the links or tuples that a table lists.
_AT_FIRST, _ROWS = 6, 100
_MEMBERS_NAMED = 12
_MARKS = (
    "An arrow leaves the member that leads, and a plain line joins two whose order is not known. A "
    "bar marks a member that is suppressed, a shaded patch a tuple, and a ring a leader."
)
_KEY = (
    "Bars count the second member's events at each delay after the first's. The line is what "
    "chance and the other links would give. The shaded bins were tested."
)


def tell_links(group: Edge, structure: Structure, colour: str, correlograms: int) -> Iterator[str]:
    """The HTML. Each picture is small and apart, so that a narrow screen need not shrink it."""
    links, tuples = structure.links, structure.tuples
    names = MemberNames(structure.members)
    drawn = len(structure.members) > 2 and bool(links or tuples)
    if drawn:
        figure = plot_structure(
            replace(structure, notes=()), leaders=group.leaders, correlograms=0, colour=colour
        )
        image = Drawn.of(census(structure), "", figure).image
        yield f'<figure class="diagram">{image}<figcaption>{_MARKS}</figcaption></figure>'
    else:
        yield f"<p>{census(structure)}. {CAUTION * bool(links)}</p>"
    yield from (f'<p class="caution">{text(note, 1_000)}</p>' for note in structure.notes)
    for each in tuples[:TUPLES_DRAWN]:
        yield (
            f"<p>{names(each.members, _MEMBERS_NAMED)} act all at once more often than "
            f"their lower orders imply: {_counts(each)}.</p>"
        )
    if weaker := tuples[TUPLES_DRAWN:]:
        rows = [[names(t.members, _MEMBERS_NAMED), _counts(t)] for t in weaker[:_ROWS]]
        listed = table({"tuple": WORDS, "all at once": WORDS}, rows)
        more = left_out(len(weaker) - _ROWS, "tuple", "<code>structure(members)</code>")
        yield folded(counted(len(weaker), "more tuple"), listed + more)
    if not links:
        return
    figures = [_figure(link, names, colour) for link in links[:correlograms]]
    yield f"{_grid(figures[:_AT_FIRST])}<p>{_KEY}</p>"
    if others := len(links) - min(_AT_FIRST, len(figures)):
        plain = links[correlograms:]
        rows = [[_name(link, names), link_delay(link), _counts(link)] for link in plain[:_ROWS]]
        listed = table({"weaker links": WORDS, "lag": FIGURE, "coincidences": WORDS}, rows) * bool(
            rows
        )
        more = listed + left_out(len(plain) - _ROWS, "link", EXPORT)
        yield folded(counted(others, "more link"), _grid(figures[_AT_FIRST:]) + more)


def _grid(figures: Sequence[str]) -> str:
    return f'<div class="correlograms">{"".join(figures)}</div>'


def _figure(link: Link, names: MemberNames, colour: str) -> str:
    heading = f"The correlogram of {link_name(link, 60)}"
    image = Drawn.of(heading, "", plot_correlogram(link, colour)).image
    caption = f"{_name(link, names)}<small>{link_delay(link)}</small><small>{_counts(link)}</small>"
    return f"<figure><figcaption>{caption}</figcaption>{image}</figure>"


def _name(link: Link, names: MemberNames) -> str:
    return names(link.members, 2, f" {link_verb(link)} ")


def _counts(tested: Link | Edge) -> str:
    return text(against_expected(tested.observed, tested.expected, tested.p_value))
