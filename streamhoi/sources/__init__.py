"""Where events come from: files, folders, standard input and data in memory.

The files here open an input with the readers in the folders. All may import the core.
"""

from streamhoi.sources.base import BadRecord, Batch, Source
from streamhoi.sources.base.held import Held
from streamhoi.sources.base.reading import Dialect, Reading, ReadLimits, Threshold
from streamhoi.sources.opening import from_frame, from_messages, open_source, read_events
from streamhoi.sources.parsing.memory import from_trains
from streamhoi.sources.transforms import sorted_by_time, transformed
from streamhoi.sources.triggers.prices import PriceMoves
from streamhoi.sources.triggers.signals import Crossings

__all__ = [
    "BadRecord",
    "Batch",
    "Crossings",
    "Dialect",
    "Held",
    "PriceMoves",
    "ReadLimits",
    "Reading",
    "Source",
    "Threshold",
    "from_frame",
    "from_messages",
    "from_trains",
    "open_source",
    "read_events",
    "sorted_by_time",
    "transformed",
]
