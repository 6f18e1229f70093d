"""From Kafka records to columns of events. Each record's value is a message, as in JSON Lines."""

from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any, TypeAlias

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamhoi.kafka.reading.arrays import spelled_numbers, whole_numbers
from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.messages import MessageReader
from streamhoi.sources.parsing.cells import Cells
from streamhoi.sources.parsing.nanoseconds import from_numpy

#: Events, the offset of each, and the bad records.
Read: TypeAlias = tuple[Batch, NDArray[np.int64], list[BadRecord]]
_Gathered: TypeAlias = tuple[dict[str, Cells], NDArray[np.int64]]

#: Gives an object's fields, checked but not yet decoded.
_split = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
_decode = msgspec.json.Decoder(float_hook=str).decode
_NOT_PACKED = (msgspec.DecodeError, ValueError, RecursionError, AttributeError, TypeError, KeyError)
_NEVER = 2**62 // 10**6


def _timestamps(records: Sequence[Any]) -> Cells:
    stamps = [record.timestamp for record in records]
    sane = [stamp if stamp is not None and 0 <= stamp < _NEVER else None for stamp in stamps]
    return pa.array(sane, pa.timestamp("ms", "UTC"))


def _key(record: Any) -> str | None:
    try:
        return str(record.key, "utf-8")
    except (TypeError, UnicodeDecodeError):
        return None


#: The fields that a record has besides its value.
_OWN_FIELDS: dict[str, Callable[[Sequence[Any]], Cells]] = {
    "kafka:timestamp": _timestamps,
    "kafka:key": lambda records: list(map(_key, records)),
    "kafka:topic": lambda records: [record.topic for record in records],
    "kafka:partition": lambda records: [record.partition for record in records],
    "kafka:offset": lambda records: [record.offset for record in records],
}


def bad_record(record: Any, cause: str) -> BadRecord:
    """A record that holds no event: where it is, why, and its value."""
    return BadRecord(
        {"topic": record.topic, "partition": record.partition, "offset": record.offset},
        cause,
        record.value,
    )


class RecordReader:
    """Reads the fields that `reading` names."""

    def __init__(self, reading: Reading) -> None:
        named = {
            "times": reading.time or "time",
            "symbols": reading.symbol or "symbol",
            "contexts": " ".join(reading.context_kinds),
            "texts": reading.text,
            "keys": reading.key,
            "values": (reading.value or "value") if reading.needs_values else None,
        }
        self.fields = {column: name for column, name in named.items() if name}
        self._messages = MessageReader(reading, "the topic", outside=list(_OWN_FIELDS))
        self._most_items = reading.limits.items
        self._carried = reading.carried
        self.times, self.finish = self._messages.times, self._messages.finish
        #: Whether times are dates, once one has been read.
        self.dated = False

    def read(self, records: Sequence[Any]) -> Read:
        """The events in one partition's records, their offsets, and the bad records."""
        named = (*self._messages.fields, *self._carried)
        if none := [None for record in records if record.value is None]:
            # Tombstones are only counted, though each has a key and a timestamp.
            self._messages.read(none, dict.fromkeys(_OWN_FIELDS, none))
            records = [record for record in records if record.value is not None]
        own = {name: get(records) for name, get in _OWN_FIELDS.items() if name in named}
        if records and not (own or self._carried) and (packed := self._gather_packed(records)):
            opened = self._messages.read_columns(*packed)
        else:
            opened = self._messages.read([record.value for record in records], own)
        if len(opened.events):
            self.dated = opened.events.times.dtype.kind == "M"
        bad = [bad_record(records[index], cause) for index, cause in opened.faults.items()]
        offsets = np.array([record.offset for record in records], np.int64)
        return opened.events, offsets[opened.messages], bad

    def assumptions(self) -> list[str]:
        """What was guessed and passed over, for the closing summary."""
        return self._messages.assumptions()

    def _gather_packed(self, records: Sequence[Any]) -> _Gathered | None:
        """Each field's cells and each event's record, if all times come in arrays of numbers."""
        time = self.fields["times"]
        try:
            if bytes(_split(records[0].value)[time])[:1] != b"[":
                return None
            documents = [_split(record.value.decode()) for record in records]
            raw = {name: [each[name] for each in documents] for name in self._messages.fields}
            spelled = spelled_numbers(raw.pop(time))
            if spelled is None or spelled[1].max() > self._most_items:
                return None
            cells, lengths = {time: spelled[0]}, spelled[1]
            for name, fields in raw.items():
                whole = whole_numbers(fields, lengths)
                cells[name] = _unpacked(fields, lengths) if whole is None else from_numpy(whole)
        except _NOT_PACKED:
            return None
        return cells, np.arange(len(records)).repeat(lengths)


def _unpacked(fields: list[msgspec.Raw], lengths: NDArray[np.int64]) -> list[Any]:
    """A cell for each event. Anything but plain values is left to the general way."""
    cells: list[Any] = []
    for field, length in zip(map(_decode, fields), lengths.tolist(), strict=True):
        if type(field) is list and len(field) != length:
            raise ValueError
        cells += field if type(field) is list else repeat(field, length)
    if not set(map(type, cells)) <= {str, int, bool}:
        raise TypeError
    return cells
