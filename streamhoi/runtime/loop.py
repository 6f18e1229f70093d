"""The loop that joins a source, a detector and sinks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from streamhoi.core.changes import Change
    from streamhoi.core.detector import Detector
    from streamhoi.runtime.keys import KeyedDetector
    from streamhoi.sources.base import Batch


@dataclass(frozen=True, slots=True)
class Step:
    """What an observer is told after each batch, in the loop's thread."""

    #: The events, which may be none.
    batch: Batch
    changes: list[Change]
    #: After a restart this is the detector that the checkpoint held, with its edges standing.
    detector: Detector | KeyedDetector
    #: The bad records so far.
    skipped: int
    #: False while a live source cannot be reached.
    healthy: bool
    #: The share read so far, or None if there is no known end.
    progress: float | None
    #: True in the last step of an input that has ended.
    ended: bool = False


Observer: TypeAlias = Callable[[Step], None]
