"""JSON Lines: an object on each line, whose fields, nested or not, are the columns."""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, TypeAlias

import msgspec

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import CellError, Faults, part_of
from streamhoi.sources.tables.columns import ColumnError
from streamhoi.sources.tables.fields import is_blank, is_comment
from streamhoi.sources.tables.layout import Layout, choose_layout
from streamhoi.sources.tables.lines import Lines
from streamhoi.sources.tables.rows import Rows, refused

_Record: TypeAlias = dict[str, Any]
_Path: TypeAlias = tuple[str, ...]

# Fractions stay text: a float cannot hold an epoch to the nanosecond.
_DECODER = msgspec.json.Decoder(float_hook=str)
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?')
_NOT_A_NUMBER = re.compile(_STRING.pattern + rb"|(NaN|-?Infinity)")


def read_json_lines(blocks: Iterator[Lines], origin: Origin) -> Iterator[Rows]:
    """The rows. The first record that has the fields needed settles what they are called."""
    parser = _Parser(origin)
    for block in blocks:
        yield from [refused(block)] if block.fault else map(parser.parse, block.pieces())
    if parser.layout is None and parser.mismatch:
        raise parser.mismatch


class _Parser:
    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._nesting = origin.reading.limits.nesting
        self._paths: dict[_Path, str] = {}
        reading = origin.reading
        flags = (reading.time, reading.symbol, reading.context, reading.key, reading.value)
        self._named = [name.lower() for name in flags if name]
        self.layout: Layout | None = None
        self.mismatch: ColumnError | None = None

    def parse(self, block: Lines) -> Rows:
        lines = block.split()
        records, numbers = [], []
        faults: Faults = {}
        for number, line in enumerate(lines, block.first):
            try:
                record = self._decode(line)
                if self.layout is None or self.layout.symbols:
                    self._choose(record)
            except (CellError, ColumnError) as error:
                if not is_blank(text := line.decode()) and not is_comment(text):
                    faults[number] = str(error)
            else:
                records.append(record)
                numbers.append(number)
        paths, needed = list(self._paths), self.layout.columns if self.layout else []
        return Rows(
            layout=self.layout,
            columns={i: _column(records, paths[i]) for i in needed},
            numbers=numbers,
            faults=faults,
            end=block.last,
            raw=lambda number: lines[number - block.first],
        )

    def _decode(self, line: bytes) -> _Record:
        if len(line) > self._nesting and line.count(b"{") + line.count(b"[") > self._nesting:
            brackets = re.sub(rb"[^][{}]+", b"", _STRING.sub(b"", line))
            if any(
                d > self._nesting for d in accumulate(1 if b in b"[{" else -1 for b in brackets)
            ):
                raise CellError(
                    f"the JSON is nested more than {self._nesting} deep. "
                    "Flatten it, or raise --max-nesting."
                )
        try:
            try:
                record = _DECODER.decode(line)
            except msgspec.DecodeError:
                # Python writes a missing number as NaN, which is not JSON.
                mended = _NOT_A_NUMBER.sub(lambda m: b'"%s"' % m[1] if m[1] else m[0], line)
                record = _DECODER.decode(mended.removeprefix("\ufeff".encode()))
        except (msgspec.DecodeError, RecursionError) as error:
            raise CellError(
                f"the line is not JSON ({error}). Write one object on each line."
            ) from None
        if not isinstance(record, dict):
            raise CellError('the line is not a JSON object. Write {"time": 1.5, "symbol": "a"}.')
        return record

    def _choose(self, record: _Record) -> None:
        """Settle the layout, or widen a wide one by the fields that this record adds."""
        paths = {path: str(cell) for path, cell in _leaves(record, (), self._named)}
        if self.layout:
            if paths.keys() <= self._paths.keys():
                return
            paths = self._paths | paths
        names = [".".join(path) for path in paths]
        try:
            self.layout = choose_layout(names, [list(paths.values())], self._origin)
        except ColumnError as error:
            self.mismatch = self.mismatch or error
            raise
        self._paths = paths


def _leaves(record: _Record, above: _Path, named: list[str]) -> Iterator[tuple[_Path, object]]:
    """Each field that holds no others. An array is opened only if a `named` path leads into it."""
    for name, cell in record.items():
        path = (*above, name)
        if isinstance(cell, list):
            within = ".".join(path).lower() + "."
            if any(each.startswith(within) for each in named):
                cell = {str(index): item for index, item in enumerate(cell)}
        if isinstance(cell, dict) and cell:
            yield from _leaves(cell, path, named)
        else:
            yield path, cell


def _column(records: list[_Record], path: _Path) -> list[Any]:
    cells = [record.get(path[0]) for record in records]
    for name in path[1:]:
        cells = [part_of(cell, name) for cell in cells]
    return cells
