"""Messages that a program receives for itself: from a socket, a queue or a topic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import concatenate
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.parsing.cells import Cells, Faults
from streamhoi.sources.tables.columns import ColumnError
from streamhoi.sources.tables.events import Converter, no_events
from streamhoi.sources.tables.json_lines import JsonParser
from streamhoi.sources.tables.lines import Lines, is_utf8
from streamhoi.sources.tables.rows import Rows

#: A feed that has sent this many messages, and no event, gets a warning.
_ENOUGH = 100


@dataclass(frozen=True, slots=True)
class Opened:
    """What some messages came to."""

    events: Batch
    #: For each event, the index of its message.
    messages: NDArray[np.int64]
    #: The cause for each bad message, by its index. Its good events are kept.
    faults: Faults


class MessageReader:
    """Reads one feed, a batch at a time, as a file of JSON Lines is read.

    No name is guessed: the fields are "time", "symbol" and "value", or what `reading` says.
    `outside` names the fields that come beside the messages, and not in them.
    """

    def __init__(self, reading: Reading, name: str, outside: Sequence[str] = ()) -> None:
        reading = replace(
            reading,
            time=reading.time or "time",
            symbol=reading.symbol or "symbol",
            value=(reading.value or "value") if reading.needs_values else None,
        )
        self._origin = Origin(name, Path(), reading, live=True)
        self._parser = JsonParser(self._origin)
        layout = self._parser.messages.take_as_named(outside)
        self._converter = Converter(layout, self._origin)
        #: The fields that are read.
        self.fields = list(layout.names)
        #: Its `state` belongs in a checkpoint.
        self.times = self._converter.times

    def read(self, messages: Sequence[Any], outside: Mapping[str, Cells] | None = None) -> Opened:
        """Each message is JSON, as text or bytes, or decoded. `outside` has a cell for each."""
        return self._opened(self._rows(messages, outside))

    def read_columns(self, columns: Mapping[str, Cells], messages: NDArray[np.int64]) -> Opened:
        """The same of messages that the caller has taken apart: a cell of each field per event."""
        cells = {self.fields.index(name): column for name, column in columns.items()}
        return self._opened([Rows(columns=cells, numbers=messages, is_no_event=lambda _: False)])

    def finish(self) -> None:
        """The feed has ended: refuse it if a carried field never came."""
        try:
            self._parser.messages.carried.finish()
        except ColumnError as error:
            raise self._origin.error(str(error)) from None

    def assumptions(self) -> list[str]:
        """What was guessed and passed over, for the closing summary."""
        return list(self._origin.notes)

    def _opened(self, found: list[Rows]) -> Opened:
        parsed = [
            self._converter.convert(rows) if len(rows.numbers) else no_events(rows, self._origin)
            for rows in found
        ]
        self._origin.notes.tally.review(_ENOUGH)
        events = concatenate([each.events for each in parsed])
        return Opened(
            replace(events, symbols=_plain(events.symbols)),
            np.concatenate([np.asarray(each.lines, np.int64) for each in parsed]),
            {index: bad.cause for each in parsed for index, bad in each.bad.items()},
        )

    def _rows(self, messages: Sequence[Any], outside: Mapping[str, Cells] | None) -> list[Rows]:
        if set(map(type, messages)) == {bytes} and all(messages):
            text = b"\n".join([*messages, b""])
            if text.count(b"\n") == len(messages) and is_utf8(text):
                found = self._parser.parse(Lines(0, len(messages), text), outside)
                return [replace(rows, is_filler=lambda _: False) for rows in found]
        return [self._parser.parse_each(messages, 0, outside)]


def _plain(symbols: Any) -> Any:
    """Whole numbers as an array, which needs no merging of codes."""
    if isinstance(symbols, Coded) and set(map(type, symbols.values)) == {int}:
        numbers = np.array(symbols.values)
        return numbers[symbols.codes] if numbers.dtype == np.int64 else symbols
    return symbols
