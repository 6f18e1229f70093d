"""A column of contexts, whose cells may each hold one, a list of them, or none."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.parsing.cells import Cells, Faults, distinct_cells, quoted, ranks
from streamhoi.sources.parsing.json_text import decoded
from streamhoi.sources.parsing.labels import joined, to_labels
from streamhoi.sources.parsing.paths import too_many_items
from streamhoi.sources.parsing.placeholders import ERASED

#: How R, pandas, spreadsheets and databases write that there is nothing.
_NOTHING = frozenset(["NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "null", "NULL", "None", "\\N"])
_NOTHING |= ERASED
_EMPTY = frozenset(["", "character(0)", "set()", "list()", "c()", "()"])
_SEPARATORS = {"space": " ", "tab": "\t", "\\t": "\t", "newline": "\n", "\\n": "\n"}
_SEPARATORS |= {"comma": ",", "semicolon": ";", "bar": "|"}

_QUOTED = r"""u?'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ITEM = re.compile(rf"{_QUOTED}|[^\s,]+", re.DOTALL)
#: JSON's and Python's lists, sets and tuples, numpy's arrays, R's vectors and SQL's arrays.
_BRACKETED = re.compile(
    r"\[(.*)\]|\{(.*)\}|(?:c|list)\((.*)\)|\((['\"].*|.*,)\)|array\(\[(.*)\].*\)", re.DOTALL
)
_QUOTED_ITEMS = re.compile(rf"(?:(?:{_QUOTED}|[^\s,'\"\[\]{{}}]++)(?:\s*,\s*|\s+|$))*+", re.DOTALL)
_GUID = re.compile(r"\{[0-9a-fA-F-]{36}\}")
_LINKS = re.compile(r"https?://\S+(?:\s+https?://\S+)*+")
_TWO_LINKS = re.compile(r"://[^\0:]*+(?::(?!//)[^\0:]*+)*+://")
_BETWEEN_LINKS = re.compile(r"(?:\s*[,;|]\s*|\s+)(?=https?://)")


@dataclass(frozen=True, slots=True)
class Contexts:
    """A context for each event."""

    column: Coded
    #: The row of each event, or None if each row makes one.
    rows: NDArray[np.int64] | None
    faults: Faults

    def joined(self, other: "Contexts") -> "Contexts":
        """Each of a row's contexts, joined to the first that the row has in another column."""
        own, theirs = (
            np.arange(len(c.column)) if c.rows is None else c.rows for c in (self, other)
        )
        both = np.isin(own, theirs)
        column = joined([self.column[both], other.column[np.searchsorted(theirs, own[both])]])
        return Contexts(column, own[both], other.faults | self.faults)


class ContextReader:
    """Reads one column of contexts, batch after batch."""

    def __init__(self, reading: Reading) -> None:
        if reading.split == "":
            raise InputError(
                "--split is empty. Give what parts the contexts, such as ';' or space."
            )
        self._split = reading.split and _SEPARATORS.get(reading.split, reading.split)
        self._limits = reading.limits
        self._notes: dict[str, None] = {}

    def read(self, cells: Cells) -> Contexts:
        """The contexts that the cells hold."""
        codes, distinct = distinct_cells(cells)
        longest, most = self._limits.symbol_length, self._limits.items
        if single := self._single(codes, distinct):
            return single
        lists = list(map(self._items, distinct))
        lengths = np.array(list(map(len, lists)), np.int64)
        too_long = lengths[codes] > most
        counts = np.where(too_long, 0, lengths[codes])
        rows = np.repeat(np.arange(len(codes)), counts)
        item_codes, items = distinct_cells([item for items in lists for item in items])
        item_codes = item_codes[(np.cumsum(lengths) - lengths)[codes[rows]] + ranks(counts)]
        column, faults = to_labels(item_codes, items, "context", longest)
        faults = {int(rows[item]): cause for item, cause in faults.items()}
        faults |= dict.fromkeys(np.flatnonzero(too_long).tolist(), too_many_items(most))
        return Contexts(column, rows, faults)

    def assumptions(self) -> list[str]:
        """What was guessed, for the closing summary."""
        return list(self._notes)

    def _single(self, codes: NDArray[np.int32], distinct: list[Any]) -> Contexts | None:
        """The contexts, if a quick look proves that each cell is empty or is one."""
        filled = [cell for cell in distinct if cell is not None and cell != ""]
        kinds = set(map(type, filled))
        if kinds == {str} and not self._split:
            texts = "\0".join([*map(str.rstrip, filled), ""])
            if any(f"{end}\0" in texts for end in "]})") or _TWO_LINKS.search(texts):
                return None
            if not _NOTHING.isdisjoint(map(str.strip, filled)) or any(map(str.isspace, filled)):
                return None
        elif kinds != {int}:
            return None
        rows = None
        if len(filled) < len(distinct):
            is_filled = np.array([cell is not None and cell != "" for cell in distinct])
            rows = np.flatnonzero(is_filled[codes])
            codes = (np.cumsum(is_filled, dtype=np.int32) - 1)[codes[rows]]
        column, faults = to_labels(codes, filled, "context", self._limits.symbol_length)
        if rows is not None:
            faults = {int(rows[row]): cause for row, cause in faults.items()}
        return Contexts(column, rows, faults)

    def _items(self, cell: object) -> list[Any]:
        if isinstance(cell, list):
            return [item for each in cell for item in self._items(each)]
        if not isinstance(cell, str):
            return [] if cell is None or cell != cell else [cell]
        text = cell.strip()
        if self._split == "none":
            return [text] if text else []
        if text in _NOTHING:
            self._notes[f"{quoted(text)} is no context (--split none makes it one)"] = None
        if text in _NOTHING or text in _EMPTY:
            return []
        items = _listed(text) if text[-1] in "]})" else None
        if items is not None:
            self._notes["contexts in brackets are lists (--split none if they are not)"] = None
        elif self._split:
            items = text.split(None if self._split == " " else self._split)
        elif text.count("://") > 1 and _LINKS.fullmatch(text):
            items = _BETWEEN_LINKS.split(text)
            if len(items) > 1:
                self._notes["each link in a cell is a context (--split none if not)"] = None
        else:
            return [text]
        return [
            item
            for item in items
            if not isinstance(item, str) or (item.strip() and item.strip() not in _NOTHING)
        ]


def _listed(text: str) -> list[Any] | None:
    """The items, if the text is a list."""
    match = _BRACKETED.fullmatch(text)
    if match is None or _GUID.fullmatch(text):
        return None
    inside = match[match.lastindex or 0].strip()
    if inside.startswith("{"):
        # Objects are no contexts, and their faults say how to name a field.
        objects = decoded(text)
        return objects if isinstance(objects, list) else None
    if re.search(r"""(?:^|,\s*)u?['"]""", inside) and _QUOTED_ITEMS.fullmatch(inside):
        return list(map(_unquoted, _ITEM.findall(inside)))
    if re.search(r"""^[^[]*\]|^[^{]*\}|^(['"])\w+\1\s*:""", inside):
        return None
    if re.fullmatch(r"[\d\s]+", inside):
        return inside.split()
    # A link may have commas of its own.
    return re.split(r",\s+|[,\s]\s*(?=https?://)" if "://" in inside else ",", inside)


def _unquoted(item: str) -> str:
    if item[-1] not in "'\"":
        return item
    inside = item.removeprefix("u")[1:-1]
    if "\\" not in inside:
        return inside
    if item[-1] == '"':
        with suppress(msgspec.DecodeError):
            return msgspec.json.decode(item, type=str)
    try:
        return (
            inside.encode("latin-1", "backslashreplace").decode("unicode_escape").encode().decode()
        )
    except UnicodeError:
        return inside
