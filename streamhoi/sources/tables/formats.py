"""The reader for a table, chosen by what the file holds."""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from streamhoi.sources.base.flags import LINES, note_unused
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.tables.columnar import read_arrow, read_parquet
from streamhoi.sources.tables.delimited import read_delimited
from streamhoi.sources.tables.json_lines import read_json_lines
from streamhoi.sources.tables.lines import Lines, read_lines
from streamhoi.sources.tables.logs import as_messages
from streamhoi.sources.tables.rows import Rows
from streamhoi.sources.tables.streams import file_chunks, is_packed
from streamhoi.sources.tables.workbook import is_workbook, sheet_chunks

_Item = TypeVar("_Item")

_WORDS = re.compile(rb"(?:#|//).*|(\S.*)")
_JSON_OBJECT = re.compile(rb"""\{\s*["'}]|"\{\\" *""")
_JSON_ARRAY = re.compile(rb"""\[\s*[\[{]|\[(?:\s*|[-\d"].*,.*)\]\s*$""")


def is_plain_text(path: Path) -> bool:
    """Whether the path is a file that may be read line by line as it grows."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return not is_packed(file.read(8))


def read_file(origin: Origin) -> Iterator[Rows]:
    """The rows of a file in any format."""
    with origin.path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"PAR1"):
        return read_parquet(origin)
    if start.startswith((b"ARROW1", b"\xff\xff\xff\xff")):
        return read_arrow(origin)
    if start.startswith(b"PK") and is_workbook(origin):
        note_unused(origin, "a workbook", *LINES)
        dialect = replace(origin.reading.dialect, delimiter="\t", encoding=None)
        sheet = replace(origin, reading=replace(origin.reading, dialect=dialect))
        origin.counted_in = "row"
        chunks = sheet_chunks(origin)
        return read_delimited(read_lines(chunks, sheet, documents=False), sheet)
    lines = _one_ahead(read_lines(file_chunks(origin), origin))
    return _one_ahead(read_text(lines, origin))


def read_text(blocks: Iterator[Lines], origin: Origin) -> Iterator[Rows]:
    """The rows of JSON Lines or of delimited text."""
    held: list[Lines] = []
    top: list[bytes] = []
    for block in blocks:
        held += [block] if block.count else []
        top += islice(filter(None, (m[1] for m in _WORDS.finditer(block.text.lstrip()))), 2)
        # JSON may begin with a torn line, and other text needs a second line in any case.
        if block.fault or len(top) > 1 or _is_json(top):
            break
        yield Rows()
    note_unused(origin, "text", "sheet")
    if log := as_messages(chain(held, blocks), top, origin):
        yield from read_json_lines(*log)
        return
    is_json = _is_json(top) or origin.counted_in == "message"
    is_json |= origin.name.endswith((".jsonl", ".ndjson"))
    yield from (read_json_lines if is_json else read_delimited)(chain(held, blocks), origin)


def _is_json(top: list[bytes]) -> bool:
    return any(map(_JSON_OBJECT.match, top[:2])) or any(map(_JSON_ARRAY.match, top[:1]))


def _one_ahead(items: Iterator[_Item]) -> Iterator[_Item]:
    """The same items, with the next being made in a thread while the caller works on this one."""
    worker = ThreadPoolExecutor(1, "streamhoi-parse")
    try:
        coming = worker.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = worker.submit(next, items, None)
            yield item
    finally:
        # After a refusal the garbage collector ends this, perhaps under a lock that joining needs.
        worker.shutdown(wait=False)
