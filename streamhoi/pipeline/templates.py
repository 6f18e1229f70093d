"""From the file that `--templates` names to templates."""

import csv
import io
import json
import os
from collections.abc import Iterator
from pathlib import Path

from streamhoi.core.base.errors import InputError
from streamhoi.core.matching.templates import Template, placed_templates

_CURE = "Give what `analyze` or `watch` wrote with --within, as JSON Lines or as CSV."
#: The columns of CSV whose cells are JSON.
_OF_JSON = ("members", "lags", "within", "together", "sign")


def read_templates(path: str | os.PathLike[str], longest: int) -> list[Template]:
    """The templates in a file of edges or changes. `longest` bounds their names."""
    try:
        text = Path(path).read_text("utf-8-sig")
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"Cannot read the templates in {path}: {cause}. {_CURE}") from None
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if lines and "members" in lines[0][1].lower() and not lines[0][1].startswith(("{", "[")):
        records = _rows(text, lines[0][1], str(path))
    else:
        records = _documents(lines, str(path))
    return placed_templates(records, str(path), longest)


def _documents(lines: list[tuple[int, str]], path: str) -> Iterator[tuple[str, object]]:
    """JSON Lines; or one object, or an array of them, laid out in any way."""
    try:
        whole = _parsed("".join(line for _, line in lines), path)
    except InputError:
        for number, line in lines:
            yield (place := f"{path}, line {number}"), _parsed(line, place)
        return
    for number, record in enumerate(whole if isinstance(whole, list) else [whole], 1):
        yield f"{path}, record {number}", record


def _rows(text: str, header: str, path: str) -> Iterator[tuple[str, object]]:
    # A spreadsheet may have saved it with another delimiter.
    delimiter, names = max(",;\t|", key=header.count), None
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in ([cell.strip() for cell in row] for row in reader):
            place = f"{path}, line {reader.line_num}"
            if not any(cells) or cells[0].startswith("#"):
                continue
            if names is None:
                names = list(map(str.lower, cells))
                continue
            row = {name: cell for name, cell in zip(names, cells, strict=False) if cell}
            yield place, row | {name: _parsed(row[name], place) for name in _OF_JSON if name in row}
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Give JSON Lines.") from None


def _parsed(text: str, place: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"{place} holds no template that can be read. {_CURE}") from None
