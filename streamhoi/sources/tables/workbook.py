"""An Excel sheet as tab-separated text, so that titles and headers are found as in any table."""

import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import quoted

_ROWS_AT_ONCE = 5000
_EXACT = 1e16


def is_workbook(origin: Origin) -> bool:
    """Whether a zip archive is an .xlsx file."""
    try:
        with zipfile.ZipFile(origin.path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError):
        return False


def sheet_chunks(origin: Origin) -> Iterator[bytes]:
    """A line for each row of the sheet."""
    import openpyxl

    try:
        with origin.path.open("rb") as file:
            # It warns of styles and extensions, which do not bear on the cells.
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = _choose_sheet(book, origin)
            # Some programs state a sheet's size wrongly, which would cut it short.
            sheet.reset_dimensions()
            rows, width = sheet.iter_rows(values_only=True), 0
            while True:
                with warnings.catch_warnings(action="ignore"):
                    some = list(islice(rows, _ROWS_AT_ONCE))
                if not some:
                    return
                if any(type(c) in (int, float) and abs(c) > _EXACT for row in some for c in row):
                    origin.assume("numbers of 17 digits or more were rounded by the workbook")
                width = max(width, *map(len, some))
                padded = ([*map(_text, row), *[""] * (width - len(row))] for row in some)
                yield "".join("\t".join(row) + "\n" for row in padded).encode()
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise origin.error(f"the workbook is damaged ({error!r}). Save it again.") from None


def _choose_sheet(book: Any, origin: Origin) -> Any:
    wanted, sheets = origin.reading.dialect.sheet, book.worksheets
    if wanted is None:
        filled = [s for s in sheets if any(map(any, s.iter_rows(values_only=True)))] or sheets
        if len(filled) > 1:
            origin.assume(
                f"the table is on sheet {quoted(filled[0].title)} (--sheet names another)"
            )
        return filled[0]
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
