"""Links, ties and pairs that avoid each other, in the report and in the pictures."""

from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from matplotlib.patches import ArrowStyle, FancyArrowPatch

from streamhoi import Detector, InputError, Recording
from streamhoi.analysis import (
    Report,
    occurrence_table,
    plot_hypergraph,
    plot_occurrences,
    plot_raster,
    plot_structure,
)
from streamhoi.analysis.report.links import tell_links
from tests.analysis import circuits
from tests.analysis.circuits import FIRST, LAGGED, SECOND, THIRD
from tests.analysis.report.test_report import Page
from tests.sinks.receiving import group


def recorded(columns, **options):
    recording = Recording(**LAGGED | options)
    recording.add(*columns)
    [edge] = recording.hypergraph()
    return recording, edge


@pytest.fixture(scope="module")
def chain():
    recording, edge = recorded(circuits.chain())
    return recording, edge, recording.structure(edge.members)


def test_the_report_draws_a_chain_and_its_names_stay_text(chain):
    page = Page(Report().html(chain[0]))
    assert f"{FIRST} → {SECOND}after " in page.text
    assert f"{SECOND} → {THIRD}after " in page.text
    assert sum(name.startswith("The correlogram of") for name in page.pictures) == 2
    diagram = page.pictures["2 links and no tuple among 3 members"]
    assert SECOND in diagram
    assert "an unrecorded source may drive both ends" in " ".join(diagram)


def test_a_correlogram_has_the_links_counts_and_marks_the_tested_bins(chain):
    structure = chain[2]
    _, first, _ = plot_structure(structure).axes[0].child_axes
    _, observed, tested, expected = first.patches
    link = structure.links[0]
    assert tuple(observed.get_data().values) == link.correlogram.observed
    assert tuple(expected.get_data().values) == link.correlogram.expected
    assert tested.get_data().values.sum() == pytest.approx(link.observed)
    assert tested.get_data().edges[0] < 1000 * link.lag < tested.get_data().edges[-1]


def test_only_a_link_with_a_lag_has_an_arrow_and_a_suppression_has_a_bar(chain):
    link = chain[2].links[0]
    links = link, replace(link, lag=0), replace(link, sign=-1)
    figure = plot_structure(replace(chain[2], links=links), ax=Figure().subplots())
    lines = [p for p in figure.axes[0].child_axes[0].patches if isinstance(p, FancyArrowPatch)]
    styles = [ArrowStyle.CurveFilledB, ArrowStyle.Curve, ArrowStyle.BarAB]
    assert [type(line.get_arrowstyle()) for line in lines] == styles


def test_of_hundreds_of_links_the_strongest_are_drawn_and_the_rest_counted(chain):
    _, edge, structure = chain
    pairs = [(first, second) for first in range(30) for second in range(first)]
    links = tuple(replace(structure.links[0], members=pair) for pair in pairs)
    crowded = replace(structure, members=tuple(range(30)), links=links, notes=("<b>Partial.",))
    page = Page("".join(tell_links(edge, crowded, "blue", correlograms=2)))
    diagram, *correlograms = page.pictures.values()
    assert "strongest 24 links, and leaves out 411" in " ".join(diagram)
    assert len(correlograms) == 2
    assert all(each in page.text for each in ("433 more links", "And 333 more", "<b>Partial."))


def test_a_picture_says_what_it_needs_and_when_it_is_empty(chain):
    recording, edge, structure = chain
    with pytest.raises(InputError, match=r"structure\(members\)"):
        plot_structure(edge)
    with pytest.raises(InputError, match="1 or more"):
        plot_structure(structure, links=0)
    [words] = plot_structure(recording.structure(["u1", "u2"])).axes[0].texts
    assert words.get_text() == "No link among 2 members."


def test_tied_members_have_no_arrow_and_a_higher_order_is_marked():
    recording, edge = recorded(circuits.assembly({"a": 0, "b": 0, "c": 0.008}))
    page = Page(Report().html(recording))
    assert "Sequence of 3 higher order a b → c" in page.text
    assert "Group 1 is of higher order." in page.text
    assert "a, b, c act all at once" in page.text
    assert "a bar is a tie" in page.pictures["The occurrences of group 1"]
    marks = plot_hypergraph([edge]).axes[0].texts[:2]
    assert [mark.arrowprops["arrowstyle"] for mark in marks] == ["-", "-|>"]


def test_a_leader_is_named():
    assert f"Leader: {FIRST}." in Page(Report().html(recorded(circuits.followers())[0])).text


def test_a_suppression_has_its_correlogram_and_no_occurrences():
    columns = circuits.inhibition()
    recording, edge = recorded(columns, **circuits.UNDER)
    page = Page(Report().html(recording))
    assert f"Suppression {FIRST} ⊣ {SECOND}" in page.text
    assert list(page.pictures)[1:] == [f"The correlogram of {FIRST} suppresses {SECOND}"]
    assert not any(word in page.text for word in ("together", "occurrence", "equence"))
    assert occurrence_table(recording).empty
    assert "no occurrences" in plot_occurrences(edge, []).axes[0].texts[0].get_text()
    assert "less often" in plot_raster(*columns, edge).axes[0].get_title("left")


def test_a_group_that_cannot_be_asked_says_so():
    report = Report()
    report.record([group("ab", name="gone"), group("ab", "disappeared", 2, "gone")])
    page = Page(report.html(Detector(within="5ms", window="60s")))
    assert "This group has gone, so its links can no longer be told." in page.text
