"""Records as a small table, for a prompt or a notebook. Users' text stays text in both."""

import html
from collections.abc import Mapping, Sequence
from itertools import pairwise, repeat
from os.path import commonprefix
from typing import Any, NamedTuple

_MOST_ROWS, _MOST_NAMED, _LONGEST_NAME = 50, 12, 60
#: The columns, with the format of each.
_COLUMNS = {
    "key": "",
    "from": "",
    "to": "",
    "lag": "g",
    "lag_error": "g",
    "sign": "+d",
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


class RecordTable(NamedTuple):
    """The records of some edges or links, best first. Each is a `noun`."""

    records: Sequence[Mapping[str, Any]]
    noun: str
    #: What comes before their number in the caption, and after the table in HTML.
    title: str = ""
    notes: Sequence[str] = ()

    def as_text(self) -> str:
        """In aligned columns."""
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([self._caption(), *(lines if self.records else ())])

    def as_html(self) -> str:
        """As an HTML table."""
        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for number, row in enumerate(self._rows())
            for tag in ["td" if number else "th"]
        )
        # Notebooks would typeset what lies between two dollar signs.
        start = f'<table class="tex2jax_ignore mathjax_ignore"><caption>{self._caption()}</caption>'
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return start + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>" + notes

    def _caption(self) -> str:
        count = len(self.records)
        shown = f", of which the best {_MOST_ROWS} are shown" * (count > _MOST_ROWS)
        return f"{self.title}{count:,} {self.noun}{'s' * (count != 1)}{shown}"

    def _rows(self) -> list[list[str]]:
        shown = self.records[:_MOST_ROWS]
        names = [name for name in _COLUMNS if any(each.get(name, []) != [] for each in shown)]
        cells = [[_listed(each.get(name, [])) for name in names] for each in shown]
        texts = sorted({str(value) for row in cells for cell in row for value in cell})
        # Names that begin alike are cut only after they part.
        alike = max(map(len, map(commonprefix, pairwise(texts))), default=0)
        width = max(_LONGEST_NAME, alike + 8)
        return [names, *(list(map(_cell, names, row, repeat(width))) for row in cells)]


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _cell(column: str, values: Sequence[object], width: int) -> str:
    texts = [format(each, _COLUMNS[column]) for each in values[:_MOST_NAMED]]
    if column != "notes":
        texts = [text[:width] + "…" * (len(text) > width) for text in texts]
    more = f" and {len(values) - _MOST_NAMED:,} more" * (len(values) > _MOST_NAMED)
    return ", ".join(text if text.isprintable() else ascii(text) for text in texts) + more
