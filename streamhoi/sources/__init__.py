"""Where events come from: files, folders, standard input and data in memory."""

from streamhoi.sources.base import BadRecord, Batch, Source
from streamhoi.sources.opening import open_source, read_events, transformed
from streamhoi.sources.reading import Dialect, Reading, ReadLimits, Threshold

__all__ = [
    "BadRecord",
    "Batch",
    "Dialect",
    "ReadLimits",
    "Reading",
    "Source",
    "Threshold",
    "open_source",
    "read_events",
    "transformed",
]
