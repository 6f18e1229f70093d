"""Numbers as people write them: with decimal commas, grouped digits and currency signs."""

import math
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamhoi.sources.parsing.cells import (
    CellError,
    Cells,
    Convention,
    Faults,
    LookAhead,
    cast_text,
    characters,
    present,
    quoted,
    read_each,
    to_list,
    to_mask,
    to_numpy,
    to_text,
)

PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
MISSING = frozenset(["", "-", ".", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"])

_SPACES = "'’ \u00a0\u202f"  # noqa: RUF001
_SPELLINGS = {
    name: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for name, mark, group in [("point", ".", ","), ("comma", ",", ".")]
}
_TO_PLAIN = {
    "point": str.maketrans("", "", "," + _SPACES),
    "comma": str.maketrans(",", ".", "." + _SPACES),
}
_CURRENCY = re.compile(r"^([+-]?)[$€£¥]\s?|\s?[$€£¥]$")
_LONGEST = 100


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    return bool(_marks(_bare(text)))


def rough_value(text: str) -> float | None:
    """The number, with a point for its decimal mark if it may be one; None if it is no number."""
    marks = _marks(text := _bare(text))
    return float(text.translate(_TO_PLAIN[marks[0]])) if marks else None


def _bare(text: str) -> str:
    return _CURRENCY.sub(r"\1", text.strip().replace("−", "-"))


def _marks(text: str) -> list[str]:
    """The decimal marks with which the text is a number."""
    return [m for m, form in _SPELLINGS.items() if len(text) <= _LONGEST and form.fullmatch(text)]


def _proven_mark(text: str) -> str | None:
    marks = [] if text.isdigit() else _marks(_bare(text))
    return marks[0] if len(marks) == 1 else None


class NumberReader:
    """Reads one column's numbers. `usual` is the decimal mark if no cell proves one."""

    def __init__(
        self, decimal: str | None, look_ahead: LookAhead | None = None, usual: str | None = None
    ) -> None:
        self.mark = Convention(decimal, _proven_mark, look_ahead)
        self._usual = usual

    def read(self, cells: Cells) -> tuple[NDArray[np.float64], Faults]:
        """The numbers, with NaN for those that are missing."""
        if not isinstance(cells, list) and pa.types.is_floating(cells.type):
            numbers, done = to_numpy(cells.cast(pa.float64()), np.float64), present(cells)
            numbers, done = np.where(done, numbers, np.nan), np.ones_like(done)
        else:
            texts = self.with_points(cells)
            numbers, done = cast_text(texts, pa.float64(), np.float64, PLAIN)
            if not isinstance(cells, list) and not done.all():
                empty = to_mask(pc.match_substring_regex(cells.cast(pa.string()), "^$"))
                numbers, done = np.where(empty, np.nan, numbers), done | empty
        numbers = numbers.copy()
        return numbers, read_each(cells, done & ~np.isinf(numbers), numbers, self._read_one)

    def with_points(self, cells: Cells) -> pa.Array:
        """The cells as text in which whatever Arrow can parse, it parses rightly."""
        texts = to_text(cells)
        if self.mark.choice is None:
            self.mark.observe(to_list(texts[:100]))
        typed = not isinstance(cells, list) and not pa.types.is_string(cells.type)
        if self.mark.choice != "comma" or typed:
            return texts
        if (characters(texts) == ord(".")).any():
            texts = pc.replace_substring(texts, ".", "?")
        return pc.replace_substring(texts, ",", ".")

    def spell(self, text: str) -> str | None:
        """The number as Python writes it, or None if the text is no number."""
        text = _bare(text)
        marks = _marks(text)
        if not marks:
            return None
        if len(marks) == 1:
            self.mark.choice = self.mark.choice or marks[0]
            mark = marks[0]
        elif "," in text:
            mark = self.mark.settle(
                f"the comma in {quoted(text)} may mark decimals or thousands. "
                "Give --decimal comma or --decimal point.",
                self._usual,
            )
        else:
            mark = self.mark.choice or "point"
        return text.translate(_TO_PLAIN[mark])

    def assumptions(self) -> list[str]:
        """What was guessed, for the closing summary."""
        return ["a comma in a number marks its decimals"] if self.mark.choice == "comma" else []

    def _read_one(self, cell: object) -> float:
        if cell is None or (isinstance(cell, str) and cell.strip().lower() in MISSING):
            return math.nan
        spelled = self.spell(cell) if isinstance(cell, str) else None
        if type(cell) in (int, float):
            spelled = str(cell)
        if spelled is None or math.isinf(number := float(spelled)):
            raise CellError(
                f"the value {quoted(cell)} is not a finite number. "
                "Correct it, leave it empty, or name another column with --value."
            )
        return number
