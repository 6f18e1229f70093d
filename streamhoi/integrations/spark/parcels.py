"""Before the shuffle, a partition's rows are packed into a few Arrow batches for each key.

Spark then moves and sorts parcels instead of rows. This is also the one place that sees rows of
different keys side by side, and so can tell a wild timestamp from the passing of time.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from streamhoi.core.base.arrays import Integers
from streamhoi.core.events.columns import read_times

#: `clock` is the time that the partition has reached, in nanoseconds; `lone` says that a single
#: row is the only evidence for it. Keys travel as text, since pandas would round large integers.
PARCEL = pa.schema(
    {
        "key": pa.string(),
        "events": pa.binary(),
        "clock": pa.int64(),
        "lone": pa.bool_(),
        "skipped": pa.int64(),
    }
)
#: No key is empty, so this one is free to carry the count of rows that cannot be used.
NO_KEY = ""
_BYTES_AT_ONCE = 2**25


def pack(batches: Iterable[pa.RecordBatch], unit: int, leap: int) -> Iterator[pa.RecordBatch]:
    """The parcels of one partition's rows."""
    latest = np.empty(0, np.int64)
    for rows in _gather(batches):
        usable = rows.drop_null()
        if skipped := len(rows) - len(usable):
            yield _parcels([{"key": NO_KEY, "skipped": skipped}])
        if not len(usable):
            continue
        times, _ = read_times(usable["time"], unit)
        latest = _last_two(np.concatenate([latest, times]))
        wild = latest[-1] - latest[0] > leap
        progress = {"clock": latest[0 if wild else -1], "lone": len(latest) == 1, "skipped": 0}
        events = usable.drop_columns(["time", "key"]).append_column("time", pa.array(times))
        yield _parcels(
            [
                {"key": str(key), "events": _serialize(own), **progress}
                for key, own in _split(events, usable["key"])
            ]
        )


def unpack(parcels: Iterable[bytes]) -> pa.Table:
    """The events of one key's parcels, in order of time, which is in nanoseconds."""
    events = pa.concat_tables(pa.ipc.open_stream(parcel).read_all() for parcel in parcels)
    return events.take(events["time"].to_numpy().argsort(kind="stable"))


def _gather(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Spark's batches are too small to give each of many keys a parcel worth sending."""
    gathered, size = [], 0
    for batch in batches:
        gathered.append(batch)
        size += batch.nbytes
        if size >= _BYTES_AT_ONCE:
            yield pa.Table.from_batches(gathered)
            gathered, size = [], 0
    if gathered:
        yield pa.Table.from_batches(gathered)


def _last_two(times: Integers) -> Integers:
    return times if len(times) < 2 else np.partition(times, -2)[-2:].copy()


def _split(events: pa.Table, keys: pa.ChunkedArray) -> Iterator[tuple[object, pa.Table]]:
    coded = keys.combine_chunks().dictionary_encode()
    codes = coded.indices.to_numpy()
    events, start = events.take(codes.argsort(kind="stable")), 0
    for key, count in zip(coded.dictionary.to_pylist(), np.bincount(codes).tolist(), strict=True):
        yield key, events.slice(start, count)
        start += count


def _serialize(events: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, events.schema) as writer:
        writer.write_table(events)
    return bytes(sink.getvalue())


def _parcels(rows: list[dict[str, Any]]) -> pa.RecordBatch:
    return pa.RecordBatch.from_pylist(rows, PARCEL)
