from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from streamhoi import Change, Hypergraph, Recording
from streamhoi.analysis import (
    curves,
    find_occurrences,
    plot_beliefs,
    plot_curves,
    plot_hypergraph,
    plot_raster,
    plot_sweep,
    plot_timeline,
    sweep_dt,
)
from streamhoi.analysis.plots.style import svg_of
from tests.analysis.edges import AWKWARD, edge, graph_of, random_graph
from tests.sinks.receiving import group

NAMES = ["<script>", *AWKWARD[1:4]]


def texts(figure):
    """The strings of the picture, as its SVG has them."""
    return [text.text for text in ElementTree.fromstring(svg_of(figure)).findall(".//{*}text")]


def assert_legible(figure, labels):
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in labels]
    assert all(label.get_fontsize() >= 6 for label in labels)
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def change(members, kind, seconds, dated=False):
    return Change.of(edge(*members), kind, seconds * 10**9, dated=dated)


@pytest.mark.parametrize(("edges", "nodes", "named"), [(5, 12, 1), (500, 100, 1), (500, 500, 0.6)])
def test_names_in_the_hypergraph_do_not_collide(edges, nodes, named):
    graph = random_graph(edges, nodes)
    figure = plot_hypergraph(graph)
    assert len(figure.axes[0].texts) >= named * len(graph.nodes)
    assert_legible(figure, figure.axes[0].texts)


def test_long_names_keys_repeats_and_arrows():
    long = [f"{'account-' * 9}{number}" for number in range(3)]
    graph = Hypergraph([edge(*long), edge(*long[:2]), edge("a", "a"), edge("a", "b", key="k")])
    shown = texts(plot_hypergraph(graph, ordered=True))
    assert {name[-1] for name in shown if name.startswith("account")} == set("012")
    assert "k" in shown


def test_a_huge_hypergraph_says_what_it_leaves_out():
    title = plot_hypergraph(random_graph(2000, 60)).axes[0].get_title("left")
    assert "the best 600 are drawn" in title


@pytest.mark.parametrize("edges", [5, 500])
def test_names_in_the_timeline_do_not_collide(edges):
    graph = random_graph(edges, 300)
    figure = plot_timeline(change(e.members, "appeared", t, True) for t, e in enumerate(graph))
    assert len(figure.axes[0].collections[0].get_paths()) == edges
    assert_legible(figure, figure.axes[0].get_yticklabels())


@pytest.mark.parametrize("width", [3.6, 7.4])
def test_many_groups_with_keys_and_long_names_that_are_alike_stay_legible(width):
    pages = [f"https://social.example/pages/{n}/community/timeline" for n in range(200)]
    changes = [
        replace(group(pages[2 * n :][: 2 + n % 4], time=n, name=f"{n}"), key=f"forum-{n % 2}")
        for n in range(50)
    ]
    timeline = plot_timeline(changes, width=width)
    assert_legible(timeline, timeline.axes[0].get_yticklabels())
    assert timeline.axes[0].get_position().width > 0.3
    for count in (3, 50):
        ax = plot_hypergraph(Hypergraph(changes[:count]), width=width).axes[0]
        assert_legible(ax.figure, ax.texts)
        written = [text.get_text() for text in ax.texts]
        assert {str(n + 1) for n in range(count)} <= {each.split()[0] for each in written}
    few = [text.get_text() for text in plot_hypergraph([changes[0]], width=width).axes[0].texts]
    assert len(set(few)) == 3


def test_the_timelines_bars_are_the_times_that_edges_stood():
    kinds = {1: "disappeared", 10: "appeared", 20: "disappeared", 50: "appeared"}
    figure = plot_timeline([change("ab", kind, time) for time, kind in kinds.items()], end=60)
    bars = [
        bar.get_extents().intervalx.tolist() for bar in figure.axes[0].collections[0].get_paths()
    ]
    assert bars == [[10, 20], [50, 60]]


def test_the_raster_marks_the_occurrences(feed):
    figure = plot_raster(feed.times, feed.symbols, (0, 1), "1ms", start=10, end=15)
    found = find_occurrences(feed.times, feed.symbols, (0, 1), "1ms")
    wanted = found[(found[:, 0] >= 10) & (found[:, 1] <= 15)]
    dots = [c.get_offsets().data[:, 0] for c in figure.axes[0].collections if c.zorder == 3]
    assert len(wanted) > 5
    assert np.sort(np.concatenate(dots)) == pytest.approx(np.unique(wanted))


def test_the_beliefs_peak_where_they_should(feed):
    recording = Recording("2ms")
    recording.add(feed.times, feed.symbols)
    evidence = recording.explain((0, 1))
    lines = plot_beliefs(recording.beliefs((0, 1))).axes[0].lines
    peaks = [line.get_xdata()[line.get_ydata().argmax()] for line in lines]
    halfway = (evidence.observed + evidence.expected) / 2
    assert peaks == pytest.approx([evidence.expected, halfway], rel=0.05)


def test_symbols_stay_text(feed):
    symbols = [NAMES[each - 2] if 2 <= each < 6 else str(each) for each in feed.symbols]
    assert set(NAMES) <= set(texts(plot_hypergraph(graph_of(NAMES[:2], NAMES[1:]))))
    assert ", ".join(NAMES) in texts(plot_timeline([change(NAMES, "appeared", 1)]))
    assert set(NAMES) <= set(texts(plot_raster(feed.times, symbols, NAMES, "2ms")))
    assert "$x$" in texts(plot_beliefs(((1, 99), (9, 191)), title="$x$"))
    assert "_$x$ (1.000)" in texts(plot_curves({"_$x$": curves({(1, 2): 1}, [(1, 2)])}))


def test_empty_pictures_say_so():
    assert texts(plot_hypergraph(Hypergraph())) == ["No hyperedges."]
    assert texts(plot_timeline([])) == ["No hyperedge ever stood."]
    assert texts(plot_raster([], [], (1, 2), 1)) == ["No events."]
    assert "No occurrence" in texts(plot_raster([1], ["a"], ("a", "b"), 1))


def test_pictures_go_on_the_users_own_axes(feed):
    figure = Figure((12, 5))
    left, right = figure.subplots(1, 2)
    assert plot_hypergraph(graph_of("ab"), ax=left) is figure
    assert plot_sweep(sweep_dt(feed.times, feed.symbols, ["1ms", "9ms"]), ax=right) is figure
    assert {"a", "b", "suggested: 1ms", "pairs", "triples"} <= set(texts(figure))
