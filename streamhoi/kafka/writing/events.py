"""Events written to a topic, in the records that `KafkaSource` reads."""

import threading
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, Self

import msgspec
import numpy as np

from streamhoi.core.base.durations import SECOND
from streamhoi.kafka.writing.ledger import Record
from streamhoi.kafka.writing.publisher import Publisher
from streamhoi.sources.base import Batch, Times

_encode = msgspec.json.Encoder(decimal_format="number").encode
#: A packed record is split until it is no larger, to stay within a broker's usual 1 MB.
_RECORD_BYTES = 900_000
_RECORDS_AT_ONCE = 5_000


class EventWriter:
    """Writes batches to a topic: an event to a record keyed by its symbol, or `pack` to one.

    Args:
        url: The topic, as in "kafka://host:9092/topic".
        client: Settings for kafka-python.
        stop: Set it to end any wait for a broker that is down.
    """

    def __init__(
        self,
        url: str,
        *,
        pack: int = 1,
        client: Mapping[str, Any] | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self._publisher = Publisher(url, client, stop)
        self._pack = pack
        #: How many have been written.
        self.events = self.records = 0

    def __enter__(self) -> Self:
        self._publisher.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self._publisher.close()

    def write(self, batch: Batch) -> None:
        """Write the events, and return once the brokers hold them."""
        labels = {"symbol": batch.symbols, "context": batch.contexts, "key": batch.keys}
        fields = {"time": _exact(batch.times)}
        fields |= {name: column.tolist() for name, column in labels.items() if column is not None}
        records = list(_single(fields) if self._pack == 1 else _packed(fields, self._pack))
        for first in range(0, len(records), _RECORDS_AT_ONCE):
            self._publisher.publish(records[first : first + _RECORDS_AT_ONCE])
        self.events += len(batch)
        self.records += len(records)


def _exact(times: Times) -> list[Any]:
    """Dates as ISO 8601 and other times as seconds, to the nanosecond."""
    if times.dtype.kind == "M":
        return list(np.datetime_as_string(times.view("M8[ns]"), timezone="UTC").tolist())
    nanoseconds = times.view(np.int64)
    # A float prints its first 15 digits faithfully.
    if np.all(np.abs(nanoseconds) < 10**15):
        return list((nanoseconds / SECOND).tolist())
    return [Decimal(each).scaleb(-9) for each in nanoseconds.tolist()]


def _single(fields: dict[str, list[Any]]) -> Iterator[Record]:
    for row in zip(*fields.values(), strict=True):
        yield Record(str(row[1]).encode(), _encode(dict(zip(fields, row, strict=True))))


def _packed(fields: dict[str, list[Any]], pack: int) -> Iterator[Record]:
    for first in range(0, len(fields["time"]), pack):
        part = {name: cells[first : first + pack] for name, cells in fields.items()}
        value = _encode(part)
        if len(value) > _RECORD_BYTES and pack > 1:
            yield from _packed(part, (len(part["time"]) + 1) // 2)
        else:
            yield Record(None, value)
