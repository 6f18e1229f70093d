"""From what the user names to events. The readers are imported only when they are used."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings
from streamhoi.sources.base import Batch, OnBadRecord, Source
from streamhoi.sources.base.batches import concatenate
from streamhoi.sources.base.origin import Origin, stop_at
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.transforms import transformed

_PLAIN = Reading()


def open_source(
    specs: str | Path | Sequence[str | Path],
    reading: Reading = _PLAIN,
    on_bad: OnBadRecord | None = None,
    *,
    whole: bool = False,
    settings: Settings | None = None,
) -> Source:
    """The events of files, folders, or "-" for standard input.

    Files come sorted and merged by time. A pipe, or a file that is followed, comes as it arrives,
    unless `whole` asks to read a pipe to its end and sort it too. A bad row raises `InputError`;
    or, given `on_bad`, it is handed to that and reading goes on.

    Args:
        specs: One path, or several.
        reading: Which columns hold what, and how rows become events.
        settings: As in `transformed`.
    """
    from streamhoi.sources.inputs import open_paths

    named = [specs] if isinstance(specs, str | os.PathLike) else list(specs)
    if any(str(spec).lower().startswith("kafka://") for spec in named):
        raise InputError(
            "a kafka:// URL names a topic, and this function opens files. To detect on it, call "
            "streamhoi.watch(url, ...); for its events, streamhoi.kafka.KafkaSource(url, reading)."
        )
    paths = list(map(Path, named))
    rows = open_paths(paths, reading, on_bad or stop_at, whole)
    return transformed(rows, reading, paths, settings)


def read_events(
    specs: str | Path | Sequence[str | Path],
    reading: Reading = _PLAIN,
    on_bad: OnBadRecord | None = None,
) -> Batch:
    """A whole recording as one batch, sorted by time. The arguments are `open_source`'s."""
    return _gather(open_source(specs, reading, on_bad, whole=True))


def from_frame(frame: Any, reading: Reading = _PLAIN, on_bad: OnBadRecord | None = None) -> Batch:
    """The events, sorted, of a pandas or polars dataframe or an Arrow table, read as a file is.

    Args:
        frame: The table.
        reading, on_bad: As in `open_source`.
    """
    import pyarrow as pa

    from streamhoi.sources.tables.columnar import read_record_batches

    try:
        table = pa.table(frame)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(
            f"frame: {error}. Give a dataframe whose columns have one type each."
        ) from None
    return _read_rows(partial(read_record_batches, table.to_batches()), "frame", reading, on_bad)


def from_messages(
    messages: Iterable[Any], reading: Reading = _PLAIN, on_bad: OnBadRecord | None = None
) -> Batch:
    """The events, sorted, of messages in memory, read as a file of JSON Lines is.

    Each of the `messages` is JSON, as text or bytes, or a dict or a list that JSON was decoded to.
    The other arguments are `open_source`'s.
    """
    from streamhoi.sources.tables.json_lines import read_messages

    return _read_rows(partial(read_messages, list(messages)), "messages", reading, on_bad)


def _read_rows(read: Any, name: str, reading: Reading, on_bad: OnBadRecord | None) -> Batch:
    from streamhoi.sources.base.files import Files, Part
    from streamhoi.sources.tables.events import read_table

    part = Part(Origin(name, Path(), reading), partial(read_table, read))
    return _gather(transformed(Files([part], on_bad or stop_at), reading))


def _gather(source: Source) -> Batch:
    with source:
        return concatenate(list(source.batches()))
