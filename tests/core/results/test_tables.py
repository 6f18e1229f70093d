from streamhoi import Edge, Hypergraph

FIGURES = {"score": 0.8, "observed": 40, "expected": 2.0, "p_value": 1e-30}


def test_a_hypergraph_shows_itself_as_a_table_in_which_names_stay_text():
    graph = Hypergraph(
        [Edge(members=("<script>", "a\x1b[2J", *range(200)), within=60.0, **FIGURES)]
    )
    caption, header, row = str(graph).splitlines()
    assert (caption, header.split()[:2]) == ("Hypergraph of 1 edge", ["order", "score"])
    assert row.endswith("and 190 more")
    assert "\x1b" not in row
    assert "&lt;script&gt;" in graph._repr_html_()


def test_a_long_table_says_what_it_leaves_out():
    graph = Hypergraph(Edge(members=(0, other), **FIGURES) for other in range(1, 80))
    assert "79 edges, of which the best 50 are shown" in graph._repr_html_()
    assert str(Hypergraph()) == "Hypergraph of 0 edges"
