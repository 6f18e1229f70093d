"""Where a table begins in delimited text, what parts its columns, and what they are called."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

from streamhoi.sources.base.reading import FILE_DATE, Reading
from streamhoi.sources.parsing.numbers import MISSING, is_number
from streamhoi.sources.parsing.times import is_time, time_test
from streamhoi.sources.tables.columns import SAMPLED
from streamhoi.sources.tables.fields import (
    DELIMITERS,
    SPREADSHEET_ERROR,
    is_blank,
    is_comment,
    parse_delimiter,
    record_length,
    split_fields,
)
from streamhoi.sources.tables.names import columns_named, pair, usual_columns

#: The table must begin within this many lines that are not empty.
SEARCHED_LINES = 200
#: This many rows of one shape make a table, even with no header that is known.
_ALIKE = 3
#: A list of times needs no search, and a folder may hold one for each of a thousand units.
_BARE_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[+-]\d\d)?")


@dataclass(frozen=True, slots=True)
class Header:
    """The top of a table."""

    delimiter: str
    #: None if the table has no header.
    names: list[str] | None
    #: The numbers of the table's first line, and of the last line before its rows.
    start: int
    end: int
    sample: list[list[str]]


def find_header(lines: Sequence[tuple[int, str]], reading: Reading, final: bool) -> Header | None:
    """The header among a file's first lines, which are numbered and not blank.

    Unless these are the `final` lines to be had, None means that more are needed.
    """
    given = reading.dialect.delimiter
    delimiters = [parse_delimiter(given)] if given else list(DELIMITERS)
    if any('"' in line for _, line in lines):
        lines = list(_records(lines, delimiters, reading.limits.line_length))
    if final and lines and all(_BARE_NUMBER.fullmatch(line) for _, line in lines):
        return _View(lines, delimiters[0], reading).header_above(0, 0)
    # Most headers are at the very top, and a folder may hold thousands of files.
    for some in (lines[: SAMPLED + _ALIKE], lines):
        views = [_View(some, delimiter, reading) for delimiter in delimiters]
        named = [(view, row, column) for view in views for row, column in view.time_names()]
        proven = [
            ((data, is_comment(lines[row][1]), -row, -len(view.names(row))), view, row)
            for view, row, column in named
            if (data := view.first_time_under(row, column)) is not None
        ]
        if proven:
            _, view, row = min(proven, key=lambda candidate: candidate[0])
            return view.header_at(row)
    # A header whose first rows are all bad is still a header. A title's words are not.
    for view, row, _ in named:
        if view.is_surely_header(row):
            return view.header_at(row) if final or len(lines) > row + 2 * _ALIKE else None

    for needed in range(_ALIKE, 0, -1) if final else [_ALIKE]:
        runs = [(run, view) for view in views if (run := view.first_run(needed))]
        if runs:
            (row, column), view = min(runs, key=lambda found: found[0][0])
            # Rows like "Rate,30000" may be a title's, so a live feed must show more of them.
            plain = final or column == 0 or len(lines) >= row + SAMPLED
            return view.header_above(row, column) if plain else None
    rows = [row for row, (_, line) in enumerate(lines) if not is_comment(line)]
    if not (final and rows):
        return None
    view = next((view for view in views if len(view.names(rows[0])) > 1), views[0])
    if is_time(lines[rows[0]][1]):
        return view.header_above(rows[0], 0)
    return view.header_at(rows[0])


def _records(
    lines: Sequence[tuple[int, str]], delimiters: list[str], longest: int
) -> Iterator[tuple[int, str]]:
    """The lines, with those that a quoted cell spans as one."""
    row = 0
    while row < len(lines):
        number, record = lines[row]
        open_at = (d for d in delimiters if '"' in record and split_fields(record, d) is None)
        lengths = (
            record_length((line for _, line in lines[row + 1 :]), d, longest) for d in open_at
        )
        count = 1 if is_comment(record) else max([1, *lengths])
        for (before, _), (own, line) in pairwise(lines[row : row + count]):
            record += "\n" * (own - before) + line
        row += count
        if not is_blank(record):
            yield number, record


class _View:
    """The records as one delimiter parts them. A row is an index into the records."""

    def __init__(self, lines: Sequence[tuple[int, str]], delimiter: str, reading: Reading) -> None:
        self._lines, self._delimiter, self._reading = lines, delimiter, reading
        self._is_time = time_test(reading)
        self._data = [row for row, (_, line) in enumerate(lines) if not _is_remark(line)]

    def names(self, row: int) -> list[str]:
        """The row as a header, which numpy and others write as a comment."""
        line = self._lines[row][1]
        return self._split(line.lstrip().lstrip("#") if is_comment(line) else line)

    def time_names(self) -> Iterator[tuple[int, int]]:
        """The rows in which a column is called what the time is, and that column."""
        for row in range(len(self._lines)):
            if self._lines[row][1][0].isdigit():
                continue
            names = self.names(row)
            if wanted := self._reading.time:
                first = wanted.removeprefix(f"{FILE_DATE},").split(",")[0]
                found = columns_named(wanted, names) or columns_named(first, names)
            else:
                found = usual_columns("time", names)
            # "time,symbol" is not one name just because semicolons leave it whole.
            if len(names) > 1 or (self._delimiter == "," and not re.search(r"[,;|\t]", names[0])):
                yield from ((row, column) for column in found if not is_number(names[column]))

    def first_time_under(self, header: int, column: int) -> int | None:
        """The first row that fits the header and has a time in that column."""
        width = len(self.names(header))
        for row in self._data:
            fields = self._split(row, width) if row > header else []
            if len(fields) == width and self._is_time(fields[column]):
                return row
        return None

    def is_surely_header(self, row: int) -> bool:
        """Whether a row that names the time names a symbol too."""
        line = self._lines[row][1]
        return not is_comment(line) and bool(usual_columns("symbol", self.names(row)))

    def first_run(self, length: int) -> tuple[int, int] | None:
        """The first of `length` rows of one width with times in one column, and that column."""
        for start in range(len(self._data) - length + 1):
            rows = self._data[start : start + length]
            run = [self._split(row) for row in rows]
            if len(run[0]) < 2 or any(len(fields) != len(run[0]) for fields in run):
                continue
            # "0,5 a" has a decimal comma.
            if self._delimiter == "," and all(
                re.match(r"\d+,\d+ ", self._lines[r][1]) for r in rows
            ):
                continue
            for column in range(len(run[0])):
                if all(self._is_time(fields[column]) for fields in run):
                    return rows[0], column
        return None

    def header_above(self, row: int, column: int) -> Header:
        """The header of a table that has a good row here. Bad rows may lie between."""
        width = len(self._split(row))
        while row - 1 in self._data and len(fields := self._split(row - 1)) > 1:
            if width > 2 and not any(fields[1:]) and not usual_columns("time", fields):
                break
            cell = fields[column] if len(fields) == width else None
            if cell is not None and not (self._is_time(cell) or SPREADSHEET_ERROR.match(cell)):
                return self.header_at(row - 1)
            if not any(map(self._is_time, fields)) or self._delimiter == " ":
                break
            row -= 1
        if self._numbers_trains(row, width):
            return self.header_at(row)
        number = self._lines[row][0]
        return Header(self._delimiter, None, number, number - 1, self._sample(row, width))

    def header_at(self, row: int) -> Header:
        """The header in this row, with the rows above or below that yfinance spreads it over."""
        names, first, last = self.names(row), row, row
        above = [self._split(r) for r in range(max(row - 2, 0), row)]
        below = self._split(row + 1) if row + 1 < len(self._lines) else []
        if len(names) > 1 and not any(names[1:]) and above and len(above[-1]) == len(names):
            # Price,Close,Close / Ticker,AAPL,MSFT / Date,,
            levels = [_unmerged(level[1:]) for level in above if len(level) == len(names)]
            levels = [level for level in levels if all(level)]
            levels = [[""] * (len(names) - 1)] * (2 - len(levels)) + levels
            names, first = [names[0], *map(pair, *levels)], row - len(above)
        elif self._reading.needs_values and len(below) == len(names) > 2 and _is_ticker_row(below):
            # Date,Close,Close / ,AAPL,MSFT
            names, last = list(map(pair, names, below)), row + 1
        start, end = self._lines[first][0], self._lines[last][0] + self._lines[last][1].count("\n")
        return Header(self._delimiter, names, start, end, self._sample(last + 1, len(names)))

    def _sample(self, first: int, width: int) -> list[list[str]]:
        rows = (self._split(row, width) for row in self._data if row >= first)
        sound = (row for row in rows if len(row) == width and any(map(self._is_time, row)))
        return list(islice(sound, SAMPLED))

    def _numbers_trains(self, row: int, width: int) -> bool:
        """Whether a row of whole numbers names the units whose times stand under it."""
        names = [name for name in self._split(row) if name]
        if self._reading.needs_values or not all(map(str.isdecimal, names)):
            return False
        below = [c for r in self._sample(row + 1, width) for c in r[-len(names) :] if is_number(c)]
        below = [cell for cell in below if cell != "0"]
        named = len(set(names)) == len(names) > 1
        return named and sum(not cell.isdecimal() for cell in below) > 0.9 * len(below) > 0

    def _split(self, row: int | str, width: int | None = None) -> list[str]:
        line = self._lines[row][1] if isinstance(row, int) else row
        # A quoted field may go on past the lines that have come.
        fields = split_fields(line, self._delimiter, width) or split_fields(
            line + '"', self._delimiter, width
        )
        return [field.strip() for field in fields or [""]]


def _unmerged(cells: list[str]) -> list[str]:
    """A spreadsheet's merged cells, with the name of the first in each."""
    name = ""
    return [name := cell or name for cell in cells]


def _is_remark(line: str) -> bool:
    """A comment, and not a row that begins with a hashtag or a spreadsheet's #N/A."""
    return is_comment(line) and not re.match(r"#[\w/]+[!?]?[,;\t]", line)


def _is_ticker_row(fields: list[str]) -> bool:
    """Whether it has no time, and only names after it. A row number may stand before the time."""
    tickers = fields[2:] if not fields[1] else fields[1:]
    return "" in fields[:2] and not any(is_time(t) or t.lower() in MISSING for t in tickers)
