"""Edges and changes as lines of text, for programs."""

import csv
import io
import json
from collections.abc import Sequence
from typing import Protocol

from streamhoi.core.results.hypergraph import Edge
from streamhoi.sinks.escaping import inert, printable


class Format(Protocol):
    """Gives whole lines for `edges`, under a header if they are the `first`."""

    def __call__(self, edges: Sequence[Edge], *, first: bool) -> str: ...


def json_lines(edges: Sequence[Edge], *, first: bool = False) -> str:
    """One JSON object a line."""
    return "".join(json.dumps(edge.to_dict()) + "\n" for edge in edges)


def csv_lines(edges: Sequence[Edge], *, first: bool) -> str:
    """The same fields as CSV. The members are a JSON array, so any symbol reads back whole."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    records = [edge.to_dict() for edge in edges]
    if first and records:
        writer.writerow(records[0])
    writer.writerows(map(_cell, record.values()) for record in records)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, list):
        text = json.dumps(value, ensure_ascii=False)
        return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in text)
    return inert(printable(value)) if isinstance(value, str) else value
