"""--where, which says what rows are read; and the fields that all the flags name."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.reading import COLUMN_NAME, FILE_DATE, FILE_NAME, FILE_PATH, Reading
from streamhoi.sources.parsing.cells import Cells, distinct_cells, quoted

_NO_FIELDS = (FILE_NAME, FILE_PATH, FILE_DATE, COLUMN_NAME)


@dataclass(frozen=True, slots=True)
class Condition:
    """That a field has one of some values, or none of them. A missing field has the value ""."""

    text: str
    field: str
    values: frozenset[str]
    negated: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        """The condition FIELD=A,B or FIELD!=A,B."""
        field, sign, listed = text.partition("=")
        name = field.removesuffix("!").strip()
        if not (sign and name) or name[-1] in "<>":
            raise InputError(
                f"--where {quoted(text)} is no condition. Write it like type=a,b or lang!=en."
            )
        listed = listed.removeprefix("=")
        values = frozenset(_usual(value) for value in [listed, *listed.split(",")])
        return cls(text, name, values, field.endswith("!"))

    def holds(self, cells: Cells) -> NDArray[np.bool_]:
        """For each cell, whether it meets the condition."""
        codes, distinct = distinct_cells(cells)
        return np.array([self._has(cell) != self.negated for cell in distinct], np.bool_)[codes]

    def _has(self, cell: object) -> bool:
        if isinstance(cell, list):
            return any(map(self._has, cell))
        return _usual("" if cell is None or cell != cell else str(cell)) in self.values


def conditions_of(reading: Reading) -> list[Condition]:
    """The conditions that a row must meet."""
    texts: Iterable[str] = [reading.where] if isinstance(reading.where, str) else reading.where
    return list(map(Condition.parse, texts))


def _usual(text: str) -> str:
    """One spelling for True and true, and for 1.50 and 1.5. 007 is a name, and stays."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower()
    if "." in text and text.lstrip("-").replace(".", "", 1).isdecimal():
        return text.rstrip("0").removesuffix(".")
    return text


def names_in(*flags: str | None) -> list[str]:
    """The fields that some flags name."""
    names = (name.strip() for flag in flags if flag for name in flag.split(","))
    return [n for n in dict.fromkeys(names) if n not in _NO_FIELDS]


def named_fields(reading: Reading) -> list[str]:
    """Every field that a reading names."""
    flags = (
        reading.time,
        reading.symbol,
        *reading.context_kinds,
        reading.key,
        reading.value,
        reading.text,
    )
    return names_in(*flags, *(condition.field for condition in conditions_of(reading)))
