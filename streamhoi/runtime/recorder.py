"""Keeps a run's history in step with its detector and its checkpoints."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamhoi.core.base.durations import SECOND, Duration, parse_duration
from streamhoi.core.results.changes import Change
from streamhoi.history.reader import FILE_NAME
from streamhoi.history.writer import HistoryWriter, Progress

if TYPE_CHECKING:
    from streamhoi.core.base.state import State
    from streamhoi.core.detector import Detector
    from streamhoi.core.keys.detector import KeyedDetector
    from streamhoi.core.stream import Stream
    from streamhoi.history.carried import CarriedRows
    from streamhoi.history.reader import History
    from streamhoi.runtime.checkpoints import Checkpoints

log = logging.getLogger(__name__)

#: Seconds between two notes of how far a run has come, while it has nothing else to record.
_PROGRESS_EVERY = 0.5


@dataclass(frozen=True, slots=True)
class Keeping:
    """Where a run's history lies, how many nanoseconds it keeps, and what it says of the input."""

    path: Path | None = None
    keep: int | None = None
    input: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        history: str | os.PathLike[str] | None,
        keep: Duration | None,
        checkpoints: Checkpoints | None,
        input: Mapping[str, Any] | None = None,
    ) -> Keeping:
        """What the options of `watch` ask for."""
        usual = checkpoints.folder / FILE_NAME if checkpoints else None
        path = Path(history) if history else usual
        return cls(path, None if keep is None else parse_duration(keep, "--keep"), input or {})


def standing_in(detector: Detector | KeyedDetector) -> list[Change]:
    """A change of the type "changed" for each edge that stands."""
    if (now := detector.scored_at) is None:
        return []
    dated = detector.stats.dated
    return [Change.of(edge, "changed", now, dated=dated) for edge in detector.hypergraph()]


class Recorder:
    """Opens the history at the `position` of a checkpoint, in which some edges are `standing`."""

    def __init__(
        self, keeping: Keeping, detector: Stream, position: State | None, standing: Sequence[Change]
    ) -> None:
        self._detector, self._writer = detector, HistoryWriter(keeping.path, keeping.keep)
        self._due, self._ended = 0.0, False
        settings = detector.settings.to_dict() | ({"input": keeping.input} if keeping.input else {})
        goes_on = self._writer.open(position, settings)
        if position and not goes_on:
            log.warning(
                "%s is not the history that the checkpoint was made with, or another run has "
                "written it since. What it holds stays, and this run is recorded from here on.",
                keeping.path,
            )
        self._writer.adopt(standing, None if goes_on else detector.stats.scored_at)
        detector.listings.wanted = True
        detector.listings.round += not goes_on

    @property
    def history(self) -> History:
        """What has been recorded."""
        return self._writer.history

    def record(
        self, changes: Sequence[Change], carried: CarriedRows | None, *, ended: bool
    ) -> None:
        """Add the changes of a step, and what the detector has listed."""
        listed, self._ended = self._detector.listings.take(), ended
        if changes or listed or ended or time.monotonic() >= self._due:
            self._writer.record(changes, listed, self._progress(), carried)
            self._due = time.monotonic() + _PROGRESS_EVERY

    def _progress(self) -> Progress | None:
        from streamhoi.core.groups.tuning import SEARCHES_A_WINDOW

        stats, settings = self._detector.stats, self._detector.settings
        if stats.first_time is None or stats.last_time is None:
            return None
        end, scored = stats.last_time, self._detector.scored_at or 0
        end = end if stats.scored_at is None else max(end, stats.scored_at)
        search = max(1, settings.span // SEARCHES_A_WINDOW)
        listed = end if self._ended else max(stats.first_time, scored // search * search / SECOND)
        return Progress(stats.first_time, end, stats.dated, listed, self._ended)

    def position(self) -> State:
        """Make the history durable, and say how far it reaches."""
        self._writer.record((), (), self._progress())
        return self._writer.position()

    def close(self) -> None:
        """Release the file."""
        self._detector.listings.wanted = False
        self._writer.close()
