"""Where events come from: files, folders, standard input and data in memory."""

from streamhoi.sources.base import BadRecord, Batch, Source
from streamhoi.sources.memory import from_trains
from streamhoi.sources.opening import from_frame, open_source, read_events
from streamhoi.sources.prices import PriceMoves
from streamhoi.sources.reading import Dialect, Reading, ReadLimits, Threshold
from streamhoi.sources.signals import Crossings
from streamhoi.sources.transforms import sorted_by_time, transformed

__all__ = [
    "BadRecord",
    "Batch",
    "Crossings",
    "Dialect",
    "PriceMoves",
    "ReadLimits",
    "Reading",
    "Source",
    "Threshold",
    "from_frame",
    "from_trains",
    "open_source",
    "read_events",
    "sorted_by_time",
    "transformed",
]
