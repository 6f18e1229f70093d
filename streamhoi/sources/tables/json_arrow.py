"""The fast path for JSON Lines: Arrow parses only the fields that are needed.

It must be told their types, which are learned from lines that were parsed the slow way. Whatever
does not fit them fails, and is left to the slow way too.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import json

from streamhoi.sources.parsing.nanoseconds import DECIMAL
from streamhoi.sources.parsing.paths import EVERY, Path, Role
from streamhoi.sources.tables.lines import Lines

#: Each thread parses about this many bytes at a time.
_SHARE = 1 << 20
_PLAIN_TYPES = {str: pa.string(), int: pa.int64(), bool: pa.bool_()}


class _MixedTypesError(Exception):
    """Arrow has no one type for these values."""


class ArrowParser:
    """Parses blocks of lines, once it has learned their types."""

    def __init__(self, nesting: int) -> None:
        self._nesting = nesting
        self._type: pa.DataType | None = None
        #: After each failure to learn, twice as many chances are let go.
        self._chances, self._next_chance = 0, 1

    @property
    def is_ready(self) -> bool:
        """Whether it knows the types."""
        return self._type is not None

    def learn(
        self,
        lines: Iterable[bytes],
        roles: Mapping[Path, Role],
        values: Collection[Path],
        carried: Collection[Path],
    ) -> None:
        """Take the types from some lines.

        `values` are the fields of prices or samples. A `carried` fraction must stay as it is
        written, so it has no type.
        """
        self._chances += 1
        if self._chances < self._next_chance:
            return
        messages = []
        for line in lines:
            with suppress(msgspec.DecodeError):
                messages.append(msgspec.json.decode(line))
        fractions = {path: DECIMAL if role == "time" else None for path, role in roles.items()}
        fractions |= dict.fromkeys(values, pa.float64()) | dict.fromkeys(carried)
        try:
            kind = _type_of(messages, fractions, self._type)
        except _MixedTypesError:
            self._next_chance = 2 * self._chances
            return
        if pa.types.is_struct(kind.value_type if pa.types.is_list(kind) else kind):
            self._type = kind

    def parse(
        self, block: Lines
    ) -> tuple[pa.Array, NDArray[np.int64], Callable[[int], bytes]] | None:
        """The messages, their lines' numbers, and the text of a line. None if any is irregular."""
        if self._type is None:
            return None
        text, are_arrays = block.text, pa.types.is_list(self._type)
        codes = np.frombuffer(text, np.uint8)
        ends = np.flatnonzero(codes == ord("\n"))
        starts = np.concatenate([[0], ends[:-1] + 1])
        filled = np.flatnonzero(ends > starts)
        # Arrow itself would take a message over two lines, or two on one.
        opening, closing = b"[]" if are_arrays else b"{}"
        if (codes[starts[filled]] != opening).any() or (codes[ends[filled] - 1] != closing).any():
            return None
        if (ends - starts).max() > 2 * self._nesting and _is_too_deep(codes, ends, self._nesting):
            return None
        schema = pa.schema([("", self._type)] if are_arrays else list(self._type))
        if are_arrays:
            text = (b"\n" + text).replace(b"\n[", b'\n{"":[').replace(b"]\n", b"]}\n")
        try:
            table = json.read_json(
                pa.BufferReader(text),
                json.ReadOptions(block_size=max(_SHARE, int((ends - starts).max()) + 16)),
                json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
            )
            table.validate(full=True)
        except pa.ArrowException:
            return None
        if table.num_rows != len(filled) or not len(filled):
            return None
        columns = [column.combine_chunks() for column in table.columns]
        messages = columns[0] if are_arrays else pa.StructArray.from_arrays(columns, schema.names)
        return (
            messages,
            filled + block.first,
            lambda n: block.text[starts[n - block.first] : ends[n - block.first]],
        )


def _is_too_deep(codes: NDArray[np.uint8], ends: NDArray[np.intp], nesting: int) -> bool:
    """Whether the brackets of any line go deeper than `nesting`, those in strings included."""
    # Setting one bit turns [ and ] into { and }.
    folded = codes | 0x20
    openings = np.flatnonzero(folded == ord("{"))
    before = np.searchsorted(openings, ends)
    if (counts := np.diff(before, prepend=0)).max() <= nesting:
        return False
    closings = np.flatnonzero(folded == ord("}"))
    depths = np.arange(1, len(openings) + 1) - np.searchsorted(closings, openings)
    left_open = np.concatenate([[0], (before - np.searchsorted(closings, ends))[:-1]])
    return bool((depths - np.repeat(left_open, counts)).max() > nesting)


def _type_of(
    cells: list[Any], fractions: Mapping[Path, pa.DataType | None], known: pa.DataType | None
) -> pa.DataType:
    """The type that holds what some paths reach. Each path has a type for fractions, or none."""
    cells = [cell for cell in cells if cell is not None]
    kinds, known = set(map(type, cells)), known or pa.null()
    if not kinds:
        return known
    if kinds == {list}:
        inner = {
            p[1:] if p and (p[0] == EVERY or p[0].isdecimal()) else p: t
            for p, t in fractions.items()
        }
        items = [item for cell in cells for item in cell]
        return pa.list_(
            _type_of(items, inner, known.value_type if pa.types.is_list(known) else None)
        )
    if kinds == {dict} and not any(path[:1] in ((), (EVERY,)) for path in fractions):
        before = {field.name: field.type for field in known} if pa.types.is_struct(known) else {}
        return pa.struct(
            (name, _type_of([cell.get(name) for cell in cells], inner, before.get(name)))
            for name in dict.fromkeys(path[0] for path in fractions)
            for inner in [{p[1:]: t for p, t in fractions.items() if p[0] == name}]
        )
    fraction = fractions.get(())
    if fraction and kinds <= {int, float} and (float in kinds or known == fraction):
        return fraction
    if len(kinds) == 1 and (plain := _PLAIN_TYPES.get(kinds.pop())):
        return plain
    raise _MixedTypesError
