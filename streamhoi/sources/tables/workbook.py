"""An Excel sheet as tab-separated text, so that titles and headers are found as in any table."""

import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any, TypeAlias

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import quoted
from streamhoi.sources.tables.streams import zip_names

_ROWS_AT_ONCE = 5000
_EXACT = 1e16
#: Up to here a column keeps its number, even if those before it are empty.
_NEAR = 64
_MOST_ROWS = 1 << 20
#: A row's number, and its filled cells by their columns.
_Row: TypeAlias = tuple[int, dict[int, Any]]


def is_workbook(origin: Origin) -> bool:
    """Whether a zip archive is an .xlsx file."""
    return "xl/workbook.xml" in (zip_names(origin.path) or [])


def sheet_chunks(origin: Origin) -> Iterator[bytes]:
    """A line for each row of the sheet."""
    import openpyxl

    try:
        with origin.path.open("rb") as file:
            # It warns of styles and extensions, which do not bear on the cells.
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield from _lines(_filled_rows(_choose_sheet(book, origin)), origin)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise origin.error(f"the workbook is damaged ({error!r}). Save it again.") from None


def _filled_rows(sheet: Any) -> Iterator[_Row]:
    """The sheet's own `iter_rows` would make every empty cell up to the farthest with a format."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    with sheet._get_source() as source:
        rows = WorkSheetParser(
            source,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        ).parse()
        while True:
            with warnings.catch_warnings(action="ignore"):
                some = list(islice(rows, _ROWS_AT_ONCE))
            if not some:
                return
            for number, cells in some:
                if filled := {c["column"]: c["value"] for c in cells if c["value"] is not None}:
                    yield number, filled


def _lines(rows: Iterator[_Row], origin: Origin) -> Iterator[bytes]:
    """Far columns that are empty at the top of the sheet have no header, and are left out."""
    columns: list[int] = []
    last = 0
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        if not columns:
            used = {column for _, cells in some for column in cells}
            columns = sorted(used | set(range(1, min(max(used), _NEAR))))
        lines = []
        for number, cells in some:
            if any(type(c) in (int, float) and abs(c) > _EXACT for c in cells.values()):
                origin.assume("numbers of 17 digits or more were rounded by the workbook")
            line = "\t".join(_text(cells.get(column)) for column in columns)
            lines.append("\n" * min(number - last - 1, _MOST_ROWS) + line + "\n")
            last = number
        yield "".join(lines).encode()


def _choose_sheet(book: Any, origin: Origin) -> Any:
    wanted, sheets = origin.reading.dialect.sheet, book.worksheets
    if wanted is None:
        first, *others = [s for s in sheets if next(_filled_rows(s), None)] or sheets[:1]
        if others:
            origin.assume(f"the table is on sheet {quoted(first.title)} (--sheet names another)")
            titles = ", ".join(quoted(sheet.title) for sheet in others[:20])
            origin.hint = f" This is sheet {quoted(first.title)}; --sheet names another: {titles}."
        return first
    for sheet in sheets:
        if sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    titles = ", ".join(quoted(sheet.title) for sheet in sheets)
    raise origin.error(f"there is no sheet {quoted(wanted)}. Give --sheet one of {titles}.")


def _text(cell: object) -> str:
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    if isinstance(cell, timedelta):
        return str(cell.total_seconds())
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = "" if cell is None else str(cell).replace("\r", " ").replace("\n", " ")
    return '"' + text.replace('"', '""') + '"' if '"' in text or "\t" in text else text
