"""A field is declared once, and every form of record has it."""

import csv
from dataclasses import dataclass
from typing import Annotated

from streamhoi import Change, Edge
from streamhoi.core.results.records import Only, record_of
from streamhoi.presentation.formats import csv_lines

NEWEST = ",higher_order,leaders,log10_p,lag_errors,sign"


@dataclass(frozen=True, kw_only=True)
class Ending(Change):
    reason: Annotated[str | None, Only.GROUPS] = None

    def to_dict(self):
        return record_of(self, Ending)


def ending(**fields):
    figures = {"score": 0.7, "observed": 9, "expected": 1.0, "p_value": 0.0}
    return Ending(id="x", type="disappeared", time=1.0, members=("a", "b"), **figures, **fields)


def test_a_new_field_of_groups_is_in_json_when_filled_and_always_in_csv():
    filled, empty = ending(within=0.1, reason="faded"), ending(within=0.1)
    assert filled.to_dict() == empty.to_dict() | {"reason": "faded"}
    assert "reason" not in empty.to_dict()
    rows = csv.DictReader(csv_lines([filled, empty], first=True).splitlines())
    assert [row["reason"] for row in rows] == ["faded", ""]


def test_inside_and_the_id_of_an_edge_move_no_released_column():
    figures = {"score": 0.7, "observed": 9, "expected": 1.0, "p_value": 0.0, "within": 0.1}
    edge = Edge(members=("a", "b"), group="small", inside="large", **figures)
    change = Change.of(edge, "appeared", 0, dated=False)
    assert edge.to_dict()["inside"] == change.to_dict()["inside"] == "large"
    header, row = csv_lines([edge], first=True).splitlines()
    assert header.startswith("members,")
    assert header.endswith(",notes,group,inside" + NEWEST)
    assert row.endswith(",small,large,,,,,")
    header, row = csv_lines([change], first=True).splitlines()
    assert header.startswith("id,type,time,group,members,")
    assert header.endswith(",notes,joined,left,inside,began,ended,reason,into,previous" + NEWEST)
    assert row.endswith(",large,,,,,,,,,,")


def test_it_leaves_the_records_of_dt_alone():
    assert "reason" not in csv_lines([ending(reason="faded")], first=True)
