"""A field is declared once, and every form of record has it."""

from dataclasses import dataclass
from typing import Annotated

from streamhoi import Change
from streamhoi.core.results.records import Only, record_of
from streamhoi.presentation.formats import csv_lines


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
    lines = csv_lines([filled, empty], first=True).splitlines()
    assert [line.rpartition(",")[2] for line in lines] == ["reason", "faded", ""]


def test_it_leaves_the_records_of_dt_alone():
    assert "reason" not in csv_lines([ending(reason="faded")], first=True)
