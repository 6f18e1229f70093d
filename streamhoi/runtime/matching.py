"""The loop around a matcher."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from streamhoi.core.results.occurrences import Occurrence
from streamhoi.runtime.loop import Loop
from streamhoi.sources.base import Batch

if TYPE_CHECKING:
    from streamhoi.core.matcher import Matcher


@dataclass
class MatchRun(Loop[Occurrence, "float | None"]):
    """Sends a matcher's occurrences to the sinks. Each step gives the share that has been read."""

    detector: Matcher

    def deliver(self, batch: Batch, news: list[Occurrence], *, ended: bool = False) -> float | None:
        self._send(list(map(self.carried.attach, news)))
        return self.progress
