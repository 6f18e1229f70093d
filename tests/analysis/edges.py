"""Hypergraphs that are written down, not detected."""

import numpy as np

from streamhoi import Edge, Hypergraph

AWKWARD = ["<script>alert(1)</script>", "$x$", "a&b", r"$\frac{$", "\"q\" 'r'", "名前"]


def edge(*members, score=0.7, key=None):
    return Edge(members=members, score=score, observed=20, expected=2.5, p_value=1e-9, key=key)


def graph_of(*tuples):
    """The first tuple scores highest."""
    return Hypergraph(edge(*each, score=0.8 - row / 1e4) for row, each in enumerate(tuples))


def random_graph(edges, nodes, seed=0):
    random, tuples = np.random.default_rng(seed), {}
    while len(tuples) < edges:
        tuples[tuple(sorted(random.choice(nodes, random.integers(2, 5), False).tolist()))] = None
    return graph_of(*tuples)
