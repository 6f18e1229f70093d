"""Edges as a small table, for a prompt or a notebook. Users' text stays text in both."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

_MOST_ROWS, _MOST_NAMED, _LONGEST_NAME = 50, 12, 60
#: The columns, with the format of each.
_COLUMNS = {
    "key": "",
    "order": "",
    "score": ".3f",
    "observed": ".6g",
    "expected": ".3g",
    "p_value": ".1e",
    "within": "g",
    "members": "",
    "lags": "g",
    "notes": "",
}


def as_text(records: Sequence[Mapping[str, Any]]) -> str:
    """The edges' records in aligned columns."""
    rows = _rows(records)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([_caption(records), *(lines if records else ())])


def as_html(records: Sequence[Mapping[str, Any]]) -> str:
    """The edges' records as an HTML table."""
    rows = (
        "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
        for number, row in enumerate(_rows(records))
        for tag in ["td" if number else "th"]
    )
    # Notebooks would typeset what lies between two dollar signs.
    start = f'<table class="tex2jax_ignore mathjax_ignore"><caption>{_caption(records)}</caption>'
    return start + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _caption(records: Sequence[Mapping[str, Any]]) -> str:
    shown = f", of which the best {_MOST_ROWS} are shown" * (len(records) > _MOST_ROWS)
    return f"Hypergraph of {len(records):,} edge{'s' * (len(records) != 1)}{shown}"


def _rows(records: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    shown = records[:_MOST_ROWS]
    names = [name for name in _COLUMNS if any(record.get(name, []) != [] for record in shown)]
    return [names, *([_cell(name, record.get(name, [])) for name in names] for record in shown)]


def _cell(column: str, value: object) -> str:
    values = value if isinstance(value, list) else [value]
    texts = [format(each, _COLUMNS[column]) for each in values[:_MOST_NAMED]]
    if column != "notes":
        texts = [text[:_LONGEST_NAME] + "…" * (len(text) > _LONGEST_NAME) for text in texts]
    more = f" and {len(values) - _MOST_NAMED:,} more" * (len(values) > _MOST_NAMED)
    return ", ".join(text if text.isprintable() else ascii(text) for text in texts) + more
