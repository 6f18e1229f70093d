"""--carry: columns that go along with the events as text. They take no part in any guess."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import pyarrow as pa

from streamhoi.core.base.coded import Coded
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import Cells, distinct_cells, present, quoted, to_list
from streamhoi.sources.parsing.paths import Path
from streamhoi.sources.tables.columns import DEEPER, ColumnError, Columns
from streamhoi.sources.tables.nested import leaves

_TEXTS = (pa.string(), pa.large_string())
#: Up to here, a float holds every whole number.
_EXACT = 2**53
#: A live feed gets a warning if none of this many events has a field.
_LIVE_PATIENCE = 100


def carried_column(name: str, names: Sequence[str], origin: Origin) -> int:
    """The column that --carry names or numbers."""
    found = Columns(names, [], origin).find(name, "carry")
    if not isinstance(found, int):
        raise _absent(name, names, origin)
    return found


def _absent(name: str, names: Sequence[str], origin: Origin) -> ColumnError:
    return Columns(names, [], origin).missing("carry", f"there is no column {quoted(name)}")


def as_text(cells: Cells) -> Coded:
    """The cells as they are written, with "" for one that is missing."""
    if not isinstance(cells, list):
        kind = getattr(cells.type, "value_type", cells.type)
        if pa.types.is_integer(kind) or pa.types.is_temporal(kind) or kind in _TEXTS:
            with suppress(pa.ArrowException):
                codes, texts = distinct_cells(cells.cast(pa.string()))
                return Coded(codes, [text or "" for text in texts])
        # As a double, a single's 0.1 would be 0.10000000149.
        is_single = pa.types.is_float32(kind)
        cells = to_list(cells.cast(pa.string()).cast(pa.float64()) if is_single else cells)
    codes, texts = distinct_cells(list(map(_text, cells)))
    return Coded(codes, texts)


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        with suppress(UnicodeDecodeError):
            return cell.decode()
        return cell.hex()
    if isinstance(cell, bool | list | dict):
        cell = json.dumps(cell, ensure_ascii=False, default=_text)
    elif isinstance(cell, float) and cell.is_integer() and abs(cell) <= _EXACT:
        # A dataframe turns whole numbers into floats as soon as one of them is missing.
        cell = int(cell)
    elif cell is None or (isinstance(cell, float) and cell != cell):
        return ""
    text = str(cell)
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


class CarriedFields:
    """Finds the carried fields in a feed of messages, any of which may lack them."""

    def __init__(self, origin: Origin, outside: Sequence[str] = ()) -> None:
        self._origin = origin
        inside = [name for name in origin.reading.carried if name not in outside]
        self.paths: dict[str, Path] = {name: tuple(name.split(".")) for name in inside}
        self._unseen = inside
        #: The fields of the messages that were searched.
        self._met: dict[str, Path] = {}
        self._searched = self._events = 0

    @property
    def is_searching(self) -> bool:
        """Whether further messages may show that a field is spelled otherwise."""
        return bool(self._unseen) and self._searched < DEEPER

    def search(self, messages: Iterable[dict[str, Any]]) -> None:
        """Learn how the fields are spelled."""
        for message in islice(messages, DEEPER):
            if not self.is_searching:
                return
            self._searched += 1
            fields = {".".join(path): path for path in leaves(message, self._unseen)}
            self._met |= fields if len(self._met) < DEEPER else {}
            for name in self._unseen[:]:
                with suppress(ColumnError):
                    column = carried_column(name, list(fields), self._origin)
                    self.paths[name] = list(fields.values())[column]
                    self._unseen.remove(name)

    def observe(self, columns: Mapping[str, Cells], events: int) -> None:
        """Note which fields have come. A live feed has no end at which to be refused."""
        self._unseen = [name for name in self._unseen if not present(columns[name]).any()]
        self._events += events
        if self._origin.live and self._events >= _LIVE_PATIENCE:
            try:
                self.finish()
            except ColumnError as error:
                self._origin.warn("carry", f"so far {error}")

    def finish(self) -> None:
        """Refuse the feed if a field never came."""
        if self._unseen and self._events:
            raise _absent(self._unseen[0], list(self._met), self._origin)
