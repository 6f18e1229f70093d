"""Columns as a reader hands them over, before they are known to hold times, numbers or symbols.

Arrow's own conversions to and from Python import pandas where it is installed, which takes longer
than reading most files. The ones here go through buffers.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

from streamhoi.core.base.errors import InputError

#: An Arrow array, or a list of values decoded from text or JSON.
Cells: TypeAlias = Any
#: The cause, for each row that cannot be used.
Faults: TypeAlias = dict[int, str]
#: Gives a column's cells again from the top of its file.
LookAhead: TypeAlias = Callable[[], Iterator[object]]


class CellError(InputError):
    """One cell cannot be read. The message is the cause and the cure, without the place."""


class AmbiguityError(InputError):
    """Nothing in a whole file says how to read a cell, so skipping its row would cure nothing."""

    row = 0


class Convention:
    """One of two ways to write a column, such as day or month first, as its cells give it away."""

    def __init__(
        self,
        choice: str | None,
        evidence: Callable[[str], str | None],
        look_ahead: LookAhead | None,
    ) -> None:
        self.choice = choice
        self._evidence = evidence
        self._look_ahead = look_ahead

    def observe(self, cells: Iterable[object]) -> None:
        """Take the first choice that one of the cells proves, unless one is already made."""
        if self.choice is None:
            proofs = (self._evidence(cell.strip()) for cell in cells if isinstance(cell, str))
            self.choice = next(filter(None, proofs), None)

    def settle(self, doubt: str, default: str | None = None) -> str:
        """The choice, for a cell that reads both ways. `doubt` is the error if there is none."""
        if self.choice is None and self._look_ahead:
            self.observe(self._look_ahead())
        self.choice = self.choice or default
        if self.choice is None:
            raise AmbiguityError(doubt) if self._look_ahead else CellError(doubt)
        return self.choice


def read_each(
    cells: Cells, done: NDArray[np.bool_], into: NDArray[Any], read: Callable[[Any], object]
) -> Faults:
    """Fill the rows that a fast path has not `done`, one cell at a time."""
    faults: Faults = {}
    if done.all():
        return faults
    rows = np.flatnonzero(~done)
    for row, cell in zip(rows.tolist(), to_list(take_cells(cells, rows)), strict=True):
        try:
            into[row] = read(cell)
        except CellError as error:
            faults[row] = str(error)
        except AmbiguityError as error:
            error.row = row
            raise
    return faults


def quoted(cell: object) -> str:
    """A cell for a message: short, and with no control codes."""
    text = repr(cell)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def part_of(cell: object, step: str) -> object:
    """One step of a dotted path: a JSON object's field, or an array's item from 0. Else None."""
    if isinstance(cell, list) and step.isdecimal() and int(step) < len(cell):
        return cell[int(step)]
    return cell.get(step) if isinstance(cell, dict) else None


def to_list(cells: Cells) -> list[Any]:
    """The cells as Python values."""
    return cells if isinstance(cells, list) else list(cells.to_pylist())


def to_numpy(array: pa.Array, dtype: DTypeLike) -> NDArray[Any]:
    """A view of an array of fixed width. What stands in a null's place means nothing."""
    if not len(array):
        return np.empty(0, dtype)
    width = np.dtype(dtype).itemsize
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * width)


def to_mask(flags: pa.Array) -> NDArray[np.bool_]:
    """Arrow's booleans as numpy's, with null as false."""
    mask: NDArray[np.bool_] = to_numpy(flags.cast(pa.uint8()), np.bool_)
    return mask & present(flags)


def present(array: Cells) -> NDArray[np.bool_]:
    """Which cells are not null."""
    if isinstance(array, list):
        return np.array([cell is not None for cell in array], np.bool_)
    return to_mask(array.is_valid()) if array.null_count else np.ones(len(array), np.bool_)


def to_text(cells: Cells) -> pa.Array:
    """The cells as Arrow strings. One that is neither text nor a number becomes empty."""
    if not isinstance(cells, list):
        return cells.cast(pa.string())
    try:
        joined = "".join(cells)
    except TypeError:
        cells = [str(cell) if type(cell) in (str, int, float) else "" for cell in cells]
        joined = "".join(cells)
    lengths = map(len, cells if joined.isascii() else map(str.encode, cells))
    ends = np.zeros(len(cells) + 1, np.int32)
    np.cumsum(np.fromiter(lengths, np.int32, len(cells)), out=ends[1:])
    data = pa.py_buffer(joined.encode())
    return pa.StringArray.from_buffers(len(cells), pa.py_buffer(ends), data)


def characters(texts: pa.Array) -> NDArray[np.uint8]:
    """The bytes of an array of strings, end to end."""
    return np.frombuffer(texts.buffers()[2] or b"", np.uint8)


def cast_text(
    texts: pa.Array, target: pa.DataType, dtype: DTypeLike, pattern: str
) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The texts parsed by Arrow, and which of them were.

    One odd cell fails a whole cast, so the second try takes only the cells that match `pattern`.
    """
    with suppress(pa.ArrowInvalid):
        # A cast that fails is slow, so a column of another spelling is told by its first cells.
        texts[:16].cast(target)
        return to_numpy(texts.cast(target), dtype), present(texts)
    texts = pc.ascii_trim_whitespace(texts)
    matches = pc.match_substring_regex(texts, f"^(?:{pattern})$")
    values, done = np.zeros(len(texts), dtype), to_mask(matches)
    try:
        values[done] = to_numpy(texts.filter(matches).cast(target), dtype)
    except pa.ArrowInvalid:
        done[:] = False
    return values, done


def take_cells(cells: Cells, rows: NDArray[np.integer[Any]]) -> Cells:
    """The cells of these rows. Row -1 gives a null."""
    if isinstance(cells, list):
        return list(map([*cells, None].__getitem__, rows.tolist()))
    known = pa.py_buffer(np.packbits(rows >= 0, bitorder="little"))
    indices = pa.py_buffer(rows.astype(np.int64))
    return cells.take(pa.Array.from_buffers(pa.int64(), len(rows), [known, indices]))


def distinct_cells(cells: Cells) -> tuple[NDArray[np.int32], list[Any]]:
    """A code for each cell, and the value of each code."""
    if isinstance(cells, list):
        seen: dict[object, int] = {}
        # Wrapped, since True equals 1 and a list has no hash.
        keys = (cell if type(cell) in (str, int) else (repr(cell),) for cell in cells)
        codes = np.fromiter((seen.setdefault(k, len(seen)) for k in keys), np.int32, len(cells))
        return codes, [cells[row] for row in np.unique(codes, return_index=True)[1].tolist()]
    coded = cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()
    codes, distinct = to_numpy(coded.indices.cast(pa.int32()), np.int32), coded.dictionary
    if coded.null_count:
        return np.where(present(coded), codes, len(distinct)), [*distinct.to_pylist(), None]
    return codes, distinct.to_pylist()


def ranks(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """0 to count - 1 for each of the counts, end to end."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
