"""A hash table over flat arrays, which finds a whole batch of keys at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from streamhoi.core.arrays import Floats, Integers
from streamhoi.core.compiling import kernel

_EMPTY = -1
_FULLEST = 0.7
_ROOM = 2.5
_LOOKAHEAD = 16
_SPREAD = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


class HashTable:
    """Maps keys, each a row of non-negative words, to a float that starts at zero.

    Nothing is deleted: a key whose value is back at zero is left out when the table is rebuilt.
    """

    def __init__(self, words: int, expected: int = 0) -> None:
        # A key and its value share a cache line. The last cell stays zero, for absent keys.
        self._cells = np.zeros((int(_ROOM * expected) + 9, words + 1), np.int64)
        self._cells[:, 0] = _EMPTY
        self._used = 0
        #: The value in each cell.
        self.values: Floats = self._cells.view(np.float64)[:, words]

    def fits(self, more: int) -> bool:
        """Whether `more` new keys can be inserted."""
        return self._used + more <= _FULLEST * (len(self._cells) - 1)

    def cells(self, keys: Integers, *, insert: bool = False) -> Integers:
        """The cell of each key. To `insert` them, they must fit."""
        cells, inserted = _find(self._cells, keys, insert)
        self._used += inserted
        return cells

    def keys(self, cells: Integers) -> Integers:
        """The key in each cell."""
        return np.ascontiguousarray(self._cells.take(cells, axis=0)[:, :-1])

    def rebuilt(self, more: int, above: float = 0) -> "HashTable":
        """A table of the keys whose value is `above` a floor, with room for `more`."""
        kept = np.flatnonzero(self.values > above)
        table = HashTable(self._cells.shape[1] - 1, len(kept) + more)
        table.values[table.cells(self.keys(kept), insert=True)] = self.values[kept]
        return table


@kernel
def _find(table: Integers, keys: Integers, insert: bool) -> tuple[Integers, int]:
    """Linear probing. Returns each key's cell, and the number of keys inserted."""
    count, words = keys.shape
    absent = len(table) - 1
    cells = np.empty(count, np.int64)
    for key in range(count):
        mixed = np.uint64(0)
        for word in range(words):
            mixed = (mixed ^ np.uint64(keys[key, word])) * _SPREAD
            mixed = (mixed ^ (mixed >> _HALF)) * _SPREAD
        cells[key] = ((mixed >> _HALF) * np.uint64(absent)) >> _HALF
    inserted = 0
    for key in range(count):
        # A large table misses the cache at nearly every key, unless its cell was asked for early.
        _prefetch(table, cells[min(key + _LOOKAHEAD, count - 1)] * (words + 1))
        cell = cells[key]
        while table[cell, 0] != _EMPTY:
            difference = 0
            for word in range(words):
                difference |= table[cell, word] ^ keys[key, word]
            if difference == 0:
                break
            cell = cell + 1 if cell + 1 < absent else 0
        if table[cell, 0] == _EMPTY:
            if insert:
                for word in range(words):
                    table[cell, word] = keys[key, word]
                inserted += 1
            else:
                cell = absent
        cells[key] = cell
    return cells, inserted


def _prefetch(table: Integers, offset: int) -> None:
    """Ask the processor for the memory at `table.flat[offset]`. Uncompiled, it does nothing."""


@intrinsic
def _prefetch_instruction(typing: Any, table: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(table)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        for_writing, keep_close, is_data = (cgutils.int32_t(flag) for flag in (1, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        instruction = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(instruction, [address, for_writing, keep_close, is_data])

    return types.void(table, offset), generate


@overload(_prefetch, strict=False)  # type: ignore[untyped-decorator,no-untyped-call]
def _compiled_prefetch(table: Any, offset: Any) -> Any:
    return lambda table, offset: _prefetch_instruction(table, offset)
