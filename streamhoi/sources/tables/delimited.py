"""CSV and its kin. Arrow parses the runs of lines that are regular, and Python the others."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, islice

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import Cells, Faults
from streamhoi.sources.parsing.numbers import rough_value
from streamhoi.sources.parsing.times import is_time, time_test
from streamhoi.sources.tables.carried import carried_column
from streamhoi.sources.tables.fields import (
    DELIMITERS,
    SPREADSHEET_ERROR,
    is_blank,
    is_comment,
    record_length,
    split_fields,
)
from streamhoi.sources.tables.footer import without_footer
from streamhoi.sources.tables.header import SEARCHED_LINES, Header, find_header
from streamhoi.sources.tables.json_columns import JsonColumns
from streamhoi.sources.tables.layout import choose_layout
from streamhoi.sources.tables.lines import Lines
from streamhoi.sources.tables.rows import Rows, refused

#: A quoted field may span this many lines. A live feed waits for fewer, since a stray quote
#: holds it up meanwhile.
_SPAN, _LIVE_SPAN = 10_000, 100
_OPEN_QUOTE = 'a quote (") is opened and never closed. Close it, or write it twice inside quotes.'


def read_delimited(blocks: Iterator[Lines], origin: Origin) -> Iterator[Rows]:
    """The rows under the header."""
    held: list[Lines] = []
    top: list[tuple[int, str]] = []
    header = None
    for block in blocks:
        held += [block] if block.count else []
        if block.fault and not top:
            yield refused(held.pop())
        elif not block.fault:
            header = _search(block, top, origin)
        if header or len(top) >= SEARCHED_LINES or (block.fault and top):
            break
        yield Rows()
    header = header or find_header(top, origin.reading, final=True)
    if header is None:
        yield from (refused(block) for block in held if block.fault)
        return
    if top[0][0] < header.start:
        _refuse_rows_of_times([(n, line) for n, line in top if n < header.start], header, origin)
        origin.assume(f"what stands above line {header.start} is a title")
    if header.delimiter != "," and not origin.reading.dialect.delimiter:
        origin.assume(f"columns are parted by {DELIMITERS[header.delimiter]}s")
    if header.names is None:
        origin.assume("there is no header")
    parser = _Parser(header, chain(header.sample, _further(header, held, origin)), origin)
    body = (block.after(header.end) for block in chain(held, blocks))
    for block in without_footer(body, parser.is_event, header.delimiter, origin):
        yield from parser.parse(block)
    yield parser.finish()


def _search(block: Lines, top: list[tuple[int, str]], origin: Origin) -> Header | None:
    """Add the block's lines to `top`. A live feed's header is taken as soon as it is plain."""
    number, start = block.first, 0
    for match in re.finditer(rb"[^\n]+", block.text):
        number, start = number + block.text.count(b"\n", start, match.start()), match.end()
        # A line of nothing but a quote may end a cell.
        if not is_blank(line := match[0].decode()) or line.count('"') % 2:
            top.append((number, line))
            if origin.live and (header := find_header(top, origin.reading, final=False)):
                return header
            if len(top) >= SEARCHED_LINES:
                break
    return None


def _refuse_rows_of_times(title: list[tuple[int, str]], header: Header, origin: Origin) -> None:
    """Lines of unequal length, each with a unit's times, would pass for a title and a table."""
    for number, line in title if header.names is None else ():
        numbers = [rough_value(field) for field in split_fields(line, header.delimiter) or []]
        times = [number for number in numbers if number is not None and number % 1]
        if len(times) == len(numbers) > 2 and times == sorted(times):
            raise origin.error(
                f"line {number} has {len(times)} rising numbers, and line {header.start} another "
                "count. If each line lists a unit's times, save a column or a file for each unit."
            )


def _further(header: Header, held: list[Lines], origin: Origin) -> Iterator[list[str]]:
    """The rows after the header's sample, as far as they have been read."""
    width = len(header.sample[0]) if header.sample else 0
    texts = (block.after(header.end).text[: 1 << 18] for block in held if not block.fault)
    lines = (line for text in texts for line in text.decode(errors="ignore").split("\n")[:-1])
    rows = (split_fields(line, header.delimiter, width) or [] for line in lines if line)
    sound = (row for row in rows if len(row) == width and any(map(is_time, row)))
    return islice(sound, len(header.sample), None)


class _Parser:
    def __init__(self, header: Header, sample: Iterable[list[str]], origin: Origin) -> None:
        self._origin, self._delimiter, self._names = origin, header.delimiter, header.names
        self._width = len(header.sample[0] if header.names is None else header.names)
        self._json = JsonColumns(header, origin)
        self._layout = choose_layout(self._json.names, self._json.widened(sample), origin)
        # A header may end in delimiters that the rows lack.
        named = [i + 1 for i, name in enumerate(header.names or []) if name] or [self._width]
        self._narrowest = max(named[-1], self._json.stored(self._layout.columns)[-1] + 1)
        if self._layout.trains and self._delimiter != " ":
            self._narrowest = 1
        # Then a line that begins with # may be a row.
        self._text_first = any(0 in parts for parts in self._layout.labels.values()) or (
            0 not in self._layout.columns and not any(is_time(row[0]) for row in header.sample)
        )
        self._empty_row = f"\n{self._delimiter * (self._width - 1)}\n".encode()
        self._is_time = time_test(origin.reading)
        #: The lines of a record whose quote is still open.
        self._open = Lines(header.end + 1, 0, b"")

        names, coded = self._layout.names, self._layout.texts
        self._carried = {n: carried_column(n, names, origin) for n in origin.reading.carried}
        self._columns = self._json.stored([*self._layout.columns, *self._carried.values()])
        self._conversion = csv.ConvertOptions(
            column_types={
                str(i): pa.dictionary(pa.int32(), pa.string()) if i in coded else pa.string()
                for i in self._columns
            },
            include_columns=list(map(str, self._columns)),
            check_utf8=False,
        )

    def parse(self, block: Lines) -> Iterator[Rows]:
        if block.fault:
            yield self.finish()
            yield refused(block)
        elif not block.count:
            yield Rows()
        elif rows := self._by_arrow(block):
            yield rows
        else:
            for piece in block.pieces():
                yield self._by_arrow(piece) or self._by_hand(piece)

    def is_event(self, line: str) -> bool:
        """Whether a line is a whole row with a time."""
        fields = split_fields(line, self._delimiter, self._width) or []
        if not self._narrowest <= len(fields) <= self._width:
            return False
        times = self._layout.trains or self._layout.time
        return any(
            self._is_time(fields[i]) for i in times if isinstance(i, int) and i < len(fields)
        )

    def finish(self) -> Rows:
        return self._by_hand(Lines(0, 0, b""), final=True) if self._open.count else Rows()

    def _by_arrow(self, block: Lines) -> Rows | None:
        if self._open.count:
            return None
        numbers: range | NDArray[np.int64] = range(block.first, block.first + block.count)
        # Empty rows come by the million, where a spreadsheet's whole column had a format.
        empty = (
            b"\n" * 2 in (ends := block.text[:256] + block.text[-256:]) or self._empty_row in ends
        )
        table = None if empty else self._table(block.text)
        if empty or (table is not None and table.num_rows < block.count):
            numbers, text = block.filled()
            if not text:
                return Rows(end=block.last)
            table = self._table(text)
        if table is None or table.num_rows != len(numbers):
            return None
        columns = {i: table[str(i)].chunk(0) for i in self._columns}
        return self._rows(block, columns, numbers, {}, {})

    def _table(self, text: bytes) -> pa.Table | None:
        if not self._is_regular(text):
            return None
        try:
            return csv.read_csv(
                pa.py_buffer(text),
                csv.ReadOptions(
                    column_names=[str(i) for i in range(self._width)],
                    use_threads=False,
                    block_size=len(text) + 1,
                ),
                csv.ParseOptions(delimiter=self._delimiter),
                self._conversion,
            )
        except pa.ArrowInvalid:
            return None

    def _is_regular(self, text: bytes) -> bool:
        """Whether Arrow, if it finds a row on each line, finds the fields that `_by_hand` would."""
        odd = [b"\n# "] if self._text_first else [b"\n#"]
        odd += [b"\n//"] * (not self._text_first)
        if self._delimiter == " ":
            odd += [b"  ", b"\t", b" \n", b"\n "]
        if b'"' in text:
            last = text[text.rfind(b"\n", 0, -1) + 1 : -1]
            if split_fields(last.decode(), self._delimiter) is None:
                return False
            if self._delimiter != " " and self._has_spaced_quote(text):
                return False
        # Looking for one rare byte is far quicker than looking for two common ones.
        return not any(
            all(byte in text for byte in mark) and (mark in text or mark in b"\n" + text[:2])
            for mark in odd
        )

    def _has_spaced_quote(self, text: bytes) -> bool:
        """Whether spaces may come before a field's opening quote. Texts have many that do not."""
        ends = self._delimiter.encode(), b"\n", b""
        for match in re.finditer(rb' "', text):
            before, after = (
                text[max(0, match.start() - 64) : match.start()].rstrip(b" ")[-1:],
                text[match.end() : match.end() + 2],
            )
            is_doubled = after[:1] == b'"' and after[1:] not in (*ends, b'"', b" ")
            if before in ends and not is_doubled:
                return True
        return False

    def _by_hand(self, block: Lines, final: bool = False) -> Rows:
        if (held := self._open).count:
            block = Lines(held.first, held.count + block.count, held.text + block.text)
        lines = block.text.decode().split("\n")[:-1]
        records, numbers = [], []
        faults: Faults = {}
        spans: dict[int, int] = {}
        row = 0
        while row < len(lines):
            number, line, span = block.first + row, lines[row], 1
            fields = split_fields(line, self._delimiter, self._width)
            if is_comment(line) and not self._is_row(line, fields):
                self._origin.assume("lines that start with # or // are comments")
            elif fields is None:
                fields, span = self._spanning(lines, row, final)
                if not span:
                    break
                if fields is None:
                    faults[number] = _OPEN_QUOTE
                else:
                    records.append(fields)
                    numbers.append(number)
                    spans[number] = span
            elif self._narrowest <= len(fields) <= self._width:
                records.append(fields + [""] * (self._width - len(fields)))
                numbers.append(number)
            else:
                faults[number] = (
                    f"expected {self._width} fields and found {len(fields)}. "
                    f"Fill in what is missing, or put quotes around text with {self._delimiter!r}."
                )
            row += span
        self._open = block.after(block.first + row - 1)
        columns = {i: [fields[i] for fields in records] for i in self._columns}
        return self._rows(block, columns, numbers, faults, spans)

    def _is_row(self, line: str, fields: list[str] | None) -> bool:
        """Whether what looks like a comment starts with a hashtag or a spreadsheet's #N/A."""
        if fields is None or len(fields) != self._width:
            return False
        return (
            not line.startswith("# ") if self._text_first else bool(SPREADSHEET_ERROR.match(line))
        )

    def _spanning(self, lines: list[str], first: int, final: bool) -> tuple[list[str] | None, int]:
        """The fields of a record that goes on past its line, and its lines: 0 if more may come."""
        longest = _LIVE_SPAN if self._origin.live else _SPAN
        rest = map(lines.__getitem__, range(first + 1, min(first + longest, len(lines))))
        count = record_length(rest, self._delimiter, self._origin.reading.limits.line_length)
        if not count:
            return None, int(final or len(lines) - first >= longest)
        fields = split_fields("\n".join(lines[first : first + count]), self._delimiter, self._width)
        return (fields, count) if fields and len(fields) == self._width else (None, 1)

    def _rows(
        self,
        block: Lines,
        columns: dict[int, Cells],
        numbers: Sequence[int] | NDArray[np.int64],
        faults: Faults,
        spans: dict[int, int],
    ) -> Rows:
        lines = cache(block.split)

        def raw(number: int) -> bytes:
            row = number - block.first
            return b"\n".join(lines()[row : row + spans.get(number, 1)])

        def is_filler(number: int) -> bool:
            line = raw(number).decode().lstrip("\ufeff")
            fields = split_fields(line, self._delimiter) or []
            return is_blank(line) or [field.strip() for field in fields] == self._names

        rows = Rows(
            layout=self._layout,
            columns=columns,
            numbers=numbers,
            faults=faults,
            end=block.last - self._open.count,
            raw=raw,
            is_filler=is_filler,
            usual_mark="comma" if self._delimiter == ";" else None,
        )
        rows = self._json.opened(rows)
        return replace(rows, carried={name: rows.columns[i] for name, i in self._carried.items()})
