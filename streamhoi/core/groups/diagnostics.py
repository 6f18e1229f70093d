"""Warnings, for settings or data with which `within` would mislead."""

from collections.abc import Sequence

import numpy as np

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration
from streamhoi.core.events.notices import TOO_FEW_EVENTS, Notices, Remark
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.describing import Describer
from streamhoi.core.groups.neighbours import CROWDED
from streamhoi.core.groups.notes import notes_on
from streamhoi.core.groups.roster import Life
from streamhoi.core.groups.view import View

#: Scales are judged on the first window that holds this many events.
_ENOUGH_EVENTS, _FEWEST_EVENTS = 2000, 100
#: With this many events of each source in a slot, only changes of rate can show.
_SATURATED = 20
#: A larger group has shown enough by the time that it appears.
_LARGEST_NOTED = 3


class Diagnostics:
    """Looks once at the start of a stream."""

    def __init__(self, notices: Notices, key: Symbol | None) -> None:
        self._notices, self._key = notices, key
        self._judged = self._searched = False

    def chose(self, scales: tuple[int, ...]) -> None:
        """Say which scales were chosen."""
        listed = ",".join(map(format_duration, scales))
        message = Remark(
            f"These time scales were chosen from the events: {listed}. "
            f"To set your own, give within (--within {listed})."
        )
        self._notices.add((self._key, scales), message, self._key)

    def wants(self, events: int) -> bool:
        """Whether it should be shown a window of so many events, though none is due a search."""
        return not self._searched or (not self._judged and events >= _ENOUGH_EVENTS)

    def searched(self, views: Sequence[View]) -> None:
        """Look at a window that was searched. Its finest scale comes first."""
        self._searched, finest = True, views[0]
        for view in views:
            if view.exhausted:
                message = (
                    f"At within {format_duration(view.within)} so many sources are loosely tied "
                    "that the weakest leads were not followed. Try a smaller within."
                )
                self._notices.add("exhausted", message, self._key)
        events = len(finest.held.times)
        if self._judged or events < (_ENOUGH_EVENTS if finest.settings.span else _FEWEST_EVENTS):
            return
        self._judged = True
        line, within = finest.line, format_duration(finest.within)
        positions, slot = line.positions, line.density * (2 * line.within + 1)
        crowded = np.count_nonzero(positions[CROWDED:] - positions[:-CROWDED] <= 2 * line.within)
        if crowded > len(positions) / 2 or events * slot > CROWDED:
            message = (
                f"within ({within}) spans more than {CROWDED:,} events, so only groups of many "
                "members can be found. Try a smaller within, or give the events a context."
            )
        elif events / finest.budget.sources * slot > _SATURATED:
            message = (
                f"within ({within}) holds dozens of events of each source, so only shared "
                "changes of rate can be found. Try a smaller within, or leave it out."
            )
        elif not len(finest.held.places) and not (np.diff(positions) <= line.within).any():
            message = (
                f"No two events are within {within} of each other. Check the unit of time, or try "
                "a larger within, or leave it out."
            )
        else:
            return
        self._notices.add("within", message, self._key)

    def reviewed(self, life: Life, group: Candidate, describer: Describer) -> None:
        """A note can arise after a group has appeared, with no change to carry it."""
        if group.size <= _LARGEST_NOTED:
            for note in notes_on(group, describer.names(group.letters)):
                self._notices.add((life.id, "note"), f"Group {life.id}: {note}", self._key)

    def ended(self, events: int) -> None:
        """Say what is left to say, now that `events` have been read."""
        if events and not self._searched:
            self._notices.add("size", TOO_FEW_EVENTS, self._key)
