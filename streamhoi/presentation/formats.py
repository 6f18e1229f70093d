"""Edges, changes and occurrences as lines of text, for programs."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Protocol

from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge
from streamhoi.core.results.records import OF_WHOLE_GROUPS, trailing
from streamhoi.history.activity import COLUMNS, Activity, rows_of
from streamhoi.presentation.escaping import inert, printable, printable_json


class Format(Protocol):
    """Gives whole lines for `edges`, under a header if they are the `first`."""

    def __call__(self, edges: Sequence[Edge], *, first: bool) -> str: ...


def json_lines(edges: Sequence[Edge], *, first: bool = False) -> str:
    """One JSON object a line."""
    return "".join(json.dumps(edge.to_dict()) + "\n" for edge in edges)


def csv_lines(edges: Sequence[Edge], *, first: bool, columns: Sequence[str] = ()) -> str:
    """The same fields as CSV, or just the `columns` that a file already has.

    The members are a JSON array, so any symbol reads back whole.
    """
    rows = ({at: row.get(at) for at in columns} if columns else row for row in map(_row, edges))
    return csv_text(rows, header=first)


def csv_text(records: Iterable[Mapping[str, object]], *, header: bool = True) -> str:
    """Records that all have the same fields, as CSV that a spreadsheet may safely open."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for number, record in enumerate(records):
        if header and not number:
            writer.writerow(record)
        writer.writerow(map(_cell, record.values()))
    return text.getvalue()


def _row(edge: Edge) -> dict[str, object]:
    """The record of an edge. That of a group has every column, though some may be empty."""
    record = edge.to_dict()
    if edge.within is None:
        return record
    kind: type = type(edge)
    columns = trailing(kind, OF_WHOLE_GROUPS)
    if not isinstance(edge, Change):
        # The columns of `analyze` were released without an id, and keep their positions.
        place = columns.index("inside")
        columns = (*columns[:place], "group", *columns[place:])
        if edge.began is None:  # Only a stream's edges have it.
            columns = tuple(name for name in columns if name != "began")
    always = {name: value for name, value in record.items() if name not in columns}
    return always | {name: record.get(name) for name in columns}


def _cell(value: object) -> object:
    if isinstance(value, list):
        return printable_json(value)
    return inert(printable(value)) if isinstance(value, str) else value


def occurrences_csv(activities: Iterable[Activity]) -> Iterator[str]:
    """The groups' occurrences as CSV, a piece at a time, under a header even if there are none."""
    return csv_table(rows_of(activities), COLUMNS)


def csv_table(rows: Iterator[Mapping[str, object]], columns: Sequence[str]) -> Iterator[str]:
    """The rows as CSV, a piece at a time. If there are none, the header names the `columns`."""
    yield csv_text(islice(rows, 1)) or ",".join(columns) + "\n"
    while piece := csv_text(islice(rows, 10_000), header=False):
        yield piece
