"""From Kafka records to columns of events.

A record is a JSON object. It holds one event, or many if its time is an array: then each other
field is an array of the same length, or one value for them all.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import repeat
from typing import Any, TypeAlias

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamhoi.kafka.reading.arrays import spelled_numbers, whole_numbers
from streamhoi.sources.base import BadRecord, Batch, Column, Times
from streamhoi.sources.base.batches import take
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.parsing.cells import Cells, Faults, part_of, to_text
from streamhoi.sources.parsing.labels import read_labels
from streamhoi.sources.parsing.numbers import NumberReader
from streamhoi.sources.parsing.times import TimeReader

_NOT_JSON = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)
#: Each event's offset, the raw cells of each field, and the cause for each bad offset.
_Gathered: TypeAlias = tuple[NDArray[np.int64], list[Cells], dict[int, str]]
_Getter: TypeAlias = Callable[[Any, dict[str, Any]], Any]

#: Gives an object's fields, checked but not yet decoded.
_split = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


class _NoEventError(Exception):
    """A record holds no event. The message is the cause."""


class RecordReader:
    """Reads the fields that `reading` names."""

    def __init__(self, reading: Reading) -> None:
        named = {
            "times": reading.time or "time",
            "symbols": reading.symbol or "symbol",
            "contexts": reading.context,
            "keys": reading.key,
            "values": (reading.value or "value") if reading.needs_values else None,
        }
        self.fields = {column: name for column, name in named.items() if name}
        self.times = TimeReader(reading)
        #: Whether times are dates, once one has been read.
        self.dated = False
        self._getters = [_getter(name) for name in self.fields.values()]
        self._numbers = NumberReader(reading.dialect.decimal)
        self._longest = reading.limits.symbol_length
        # Fractions stay text until the time reader has them, so that no digit is lost.
        self._decode = msgspec.json.Decoder(float_hook=str).decode

    def read(self, records: Sequence[Any]) -> tuple[Batch, NDArray[np.int64], list[BadRecord]]:
        """The events in one partition's records, their offsets, and the bad records."""
        flat = records and not any(name.startswith("kafka:") for name in self.fields.values())
        quickly = flat and (self._gather_packed(records) or self._gather_plain(records))
        offsets, cells, causes = quickly or self._gather(records)
        columns: dict[str, Any] = {}
        faults: Faults = {}
        for column, raw in zip(self.fields, cells, strict=True):
            columns[column], found = self._convert(column, raw)
            faults = found | faults
        events = Batch(**columns)
        if faults:
            for row, cause in sorted(faults.items()):
                first, stop = np.searchsorted(offsets, [offsets[row], offsets[row] + 1])
                where = f"event {row - first}: " if stop - first > 1 else ""
                causes.setdefault(int(offsets[row]), where + cause)
            sound = np.delete(np.arange(len(offsets)), list(faults))
            events, offsets = take(events, sound), offsets[sound]
        bad = [
            BadRecord(
                {"topic": record.topic, "partition": record.partition, "offset": record.offset},
                causes[record.offset],
                record.value,
            )
            for record in (records if causes else ())
            if record.offset in causes
        ]
        return events, offsets, bad

    def _gather_plain(self, records: Sequence[Any]) -> _Gathered | None:
        """The same as `_gather`, sooner, if each record is one event with flat fields."""
        names = self.fields.values()
        try:
            if type(self._decode(records[0].value)[self.fields["times"]]) is list:
                return None
            documents = [self._decode(record.value) for record in records]
            cells = [[document[name] for document in documents] for name in names]
        except (*_NOT_JSON, TypeError, KeyError):
            return None
        if list in map(type, cells[0]) or list in map(type, cells[1]):
            return None
        return np.array([record.offset for record in records], np.int64), cells, {}

    def _gather_packed(self, records: Sequence[Any]) -> _Gathered | None:
        """The same as `_gather`, sooner, if each record is packed, with flat fields and numbers."""
        try:
            if bytes(_split(records[0].value)[self.fields["times"]])[:1] != b"[":
                return None
            documents = [_split(record.value.decode()) for record in records]
            raw = {
                column: [each[name] for each in documents] for column, name in self.fields.items()
            }
            if (spelled := spelled_numbers(raw.pop("times"))) is None:
                return None
            cells, lengths = [spelled[0]], spelled[1]
            for column, fields in raw.items():
                whole = None if column == "values" else whole_numbers(fields, lengths)
                cells.append(self._unpacked(fields, lengths) if whole is None else whole)
        except (*_NOT_JSON, _NoEventError, AttributeError, TypeError, KeyError):
            return None
        return np.array([record.offset for record in records], np.int64).repeat(lengths), cells, {}

    def _unpacked(self, fields: list[msgspec.Raw], lengths: NDArray[np.int64]) -> list[Any]:
        cells: list[Any] = []
        for field, length in zip(map(self._decode, fields), lengths.tolist(), strict=True):
            if type(field) is list and len(field) != length:
                raise _NoEventError
            cells += field if type(field) is list else repeat(field, length)
        return cells

    def _gather(self, records: Sequence[Any]) -> _Gathered:
        # The number of events at each offset.
        counts: dict[int, int] = {}
        cells: list[list[Any]] = [[] for _ in self._getters]
        causes = {}
        for record in records:
            try:
                found = self._fields_of(record)
                if type(found[0]) is not list and type(found[1]) is not list:
                    counts[record.offset] = 1
                    for column, cell in zip(cells, found, strict=False):
                        column.append(cell)
                    continue
                count = _packed_count(found)
            except _NoEventError as error:
                causes[record.offset] = str(error)
                continue
            counts[record.offset] = count
            for column, cell in zip(cells, found, strict=False):
                column += cell if type(cell) is list else repeat(cell, count)
        offsets = np.array(list(counts), np.int64).repeat(np.array(list(counts.values()), np.intp))
        return offsets, cells, causes

    def _fields_of(self, record: Any) -> list[Any]:
        if record.value is None:
            raise _NoEventError("it is a tombstone, with no value")
        try:
            document = self._decode(record.value)
        except _NOT_JSON as error:
            raise _NoEventError(_why_not_json(record.value, error)) from None
        if type(document) is not dict:
            raise _NoEventError("it is not a JSON object")
        return [get(record, document) for get in self._getters]

    def _convert(self, column: str, cells: Cells) -> tuple[Any, Faults]:
        """The column, and the cause for each row of it that cannot be used."""
        if column == "times":
            times, faults = self._read_times(cells)
            self.dated = times.dtype.kind == "M" if len(faults) < len(cells) else self.dated
            return times, faults
        if column == "values":
            return self._numbers.read(cells)
        return _labels(cells, column.removesuffix("s"), self._longest)

    def _read_times(self, cells: Cells) -> tuple[Times, Faults]:
        if self.fields["times"] == "kafka:timestamp":
            return np.array(cells, "M8[ms]").astype("M8[ns]"), {}
        return self.times.read(to_text(cells) if len(cells) and type(cells[0]) is str else cells)


def _getter(name: str) -> _Getter:
    if name in ("kafka:topic", "kafka:partition"):
        attribute = name.removeprefix("kafka:")
        return lambda record, _: getattr(record, attribute)
    if name == "kafka:timestamp":
        return _record_timestamp
    if name == "kafka:key":
        return _record_key

    def get(_: Any, document: dict[str, Any]) -> Any:
        if name in document:
            return document[name]
        found: Any = document
        for step in name.split("."):
            if (found := part_of(found, step)) is None:
                raise _NoEventError(f"it lacks the field {name!r}")
        return found

    return get


def _record_timestamp(record: Any, _: object) -> int:
    if record.timestamp is None or not 0 <= record.timestamp < 2**62 // 10**6:
        raise _NoEventError(f"its timestamp, {record.timestamp}, is not a time")
    return int(record.timestamp)


def _record_key(record: Any, _: object) -> str:
    try:
        return str(record.key, "utf-8")
    except (TypeError, UnicodeDecodeError):
        raise _NoEventError("its key is missing or not UTF-8") from None


def _why_not_json(raw: bytes, error: Exception) -> str:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return "it is not UTF-8"
    return "its JSON is nested too deep" if type(error) is RecursionError else "it is not JSON"


def _packed_count(fields: list[Any]) -> int:
    if type(fields[0]) is not list:
        raise _NoEventError("its symbol is an array, and its time is not")
    if any(type(field) is list and len(field) != len(fields[0]) for field in fields):
        raise _NoEventError("its arrays are of unequal length")
    return len(fields[0])


def _labels(cells: Cells, role: str, longest: int) -> tuple[Column, Faults]:
    if isinstance(cells, np.ndarray):
        return cells, {}
    kinds = set(map(type, cells))
    if kinds == {int}:
        with suppress(OverflowError):
            return np.fromiter(cells, np.int64, len(cells)), {}
    return read_labels(to_text(cells) if kinds == {str} else cells, role, longest)
