import csv
import io
import json
from itertools import combinations

import pytest

from streamhoi import Change, Edge
from streamhoi.sinks.formats import csv_lines, json_lines
from streamhoi.sinks.standing import Standing
from streamhoi.sinks.table import Table

HOSTILE = ["\x1b]0;title\x07", "a\nb", "\x9b2J", "\u202eevil", "=1+1", "@SUM(A1)"]


def edge(*members, key=None):
    return Edge(members=members, score=0.7, observed=9, expected=0.5, p_value=1e-9, key=key)


RING = [edge(*members) for order in (2, 3) for members in combinations("abcde", order)]


def test_a_ring_of_five_is_one_row():
    _, ring, pair = Table()([*RING, edge("x", "y")], first=True).splitlines()
    assert ring.endswith("a, b, c, d, e  (group of 5: 10 pairs, 10 triples)")
    assert pair.split() == ["0.700", "9", "0.5", "1.0e-09", "x,", "y"]
    changes = [Change.of(each, "appeared", 2 * 10**9, dated=False) for each in RING]
    assert Table()(changes, first=False).split()[:2] == ["2s", "appeared"]
    assert Table()(changes, first=False).count("\n") == 1


def test_a_ring_that_forms_edge_by_edge_is_named_as_one_group():
    table = Table(standing=Standing())

    def members_column(kind, *members, key=None):
        change = Change.of(edge(*members, key=key), kind, 0, dated=False)
        return table([change], first=False).partition("1.0e-09")[2].strip()

    assert members_column("appeared", "a", "b") == "a, b"
    assert members_column("appeared", "c", "d") == "c, d"
    assert members_column("appeared", "b", "e", key="other") == "[other] b, e"
    assert members_column("appeared", "b", "c") == "b, c  in a group of 4: a, b, c, d"
    assert members_column("disappeared", "a", "b") == "a, b  in a group of 4: a, b, c, d"
    assert members_column("disappeared", "b", "c") == "b, c  in a group of 3: b, c, d"
    assert members_column("disappeared", "c", "d") == "c, d"


def test_a_large_group_lists_its_best_edges_or_all():
    chain = [edge(n, n + 1) for n in range(30)]
    assert "25 more pairs" in Table()(chain, first=False)
    assert Table(every_edge=True)(chain, first=False).count("\n") == 31


@pytest.mark.parametrize("lines", [Table(), json_lines, csv_lines])
def test_control_codes_stay_text(lines):
    text = lines([edge(symbol, "z", key=symbol) for symbol in HOSTILE], first=False)
    assert text.count("\n") == len(HOSTILE)
    assert text.replace("\n", "").isprintable()


def test_formulas_stay_text_in_csv_and_members_read_back():
    edges = [edge(symbol, 'é,"', key=symbol) for symbol in HOSTILE]
    rows = list(csv.DictReader(io.StringIO(csv_lines(edges, first=True))))
    assert [tuple(json.loads(row["members"])) for row in rows] == [each.members for each in edges]
    assert not any(cell.startswith(("=", "+", "-", "@")) for row in rows for cell in row.values())
