"""Warnings, for settings or data with which `within` would mislead."""

from collections.abc import Sequence

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.notices import Notices, Remark
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.reporting.notes import notes_on
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tracking.standing import TrackedGroup
from streamhoi.core.groups.tuning import CROWDED, FEWEST_OCCURRENCES, MOST_AVOIDING
from streamhoi.core.groups.window.timeline import slot_chance

#: Scales are judged on the first window that holds this many events.
_ENOUGH_EVENTS, _FEWEST_EVENTS = 2000, 100
#: With this many events of each source in a slot, only changes of rate can show.
_SATURATED = 20
#: A larger group has shown enough by the time that it appears.
_LARGEST_NOTED = 3


class Warnings:
    """Looks once at the start of a stream."""

    def __init__(self, notices: Notices, key: Symbol | None) -> None:
        self._notices, self._key = notices, key
        self._judged = self._searched = self._searched_earlier = False
        self._cues_heard: set[int] = set()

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
        events = len(finest.window.times)
        if self._judged or events < (_ENOUGH_EVENTS if finest.settings.span else _FEWEST_EVENTS):
            return
        self._judged = True
        line, within = finest.line, format_duration(finest.within)
        positions, slot = line.positions, slot_chance(line)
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
        elif not len(finest.window.contexts) and not (np.diff(positions) <= line.within).any():
            message = (
                f"No two events are within {within} of each other. Check the unit of time, or try "
                "a larger within, or leave it out."
            )
        else:
            return
        self._notices.add("within", message, self._key)

    def passed_over(self, sources: int) -> None:
        """Hear of so many sources among which no avoidance was sought."""
        if sources:
            message = (
                f"direction 'under' is sought among the {MOST_AVOIDING} busiest sources, and "
                f"{sources:,} more were left out. Select the sources, or part them with a key."
            )
            self._notices.add("under", message, self._key)

    def reviewed(self, group: TrackedGroup, found: Candidate, describer: Describer) -> None:
        """A note can arise after a group has appeared, with no change to carry it."""
        if found.size > _LARGEST_NOTED or not self._notices.would_add(topic := (group.id, "note")):
            return
        if notes := notes_on(found, describer.names(found.sources)):
            self._notices.add(topic, f"Group {group.id}: {' '.join(notes)}", self._key)

    def cued(self, cues: Sequence[Symbol], kinds: Integers, others: int, *, due: bool) -> None:
        """Look at the `kinds` of the window's cues, beside so many other events.

        Once it is `due`, every cue should have come.
        """
        counts = np.bincount(kinds, minlength=len(cues)).tolist()
        for kind, (cue, count) in enumerate(zip(cues, counts, strict=True)):
            self._cues_heard.update([kind] * bool(count))
            if 2 * count > len(kinds) + others >= (_FEWEST_EVENTS if due else _ENOUGH_EVENTS):
                message = (
                    f"The cue {cue!r} is most of the feed. A cue is never a member, and one so "
                    "frequent explains little. If it is a source, take it out of cues (--cue)."
                )
            elif due and kind not in self._cues_heard:
                message = (
                    f"The cue {cue!r} has not occurred, so it explains nothing. Check its spelling "
                    "in cues (--cue), and that its times lie among those of the events."
                )
            else:
                continue
            self._notices.add(f"cue {cue!r}", message, self._key)

    def resumed(self, events: int) -> None:
        """Hear that an earlier run read so many `events`. If they were enough, it searched them."""
        self._searched_earlier = events > 2 * FEWEST_OCCURRENCES

    def ended(self, events: int, settings: Settings) -> None:
        """Say what is left to say, now that `events` have been read."""
        if events and not (self._searched or self._searched_earlier):
            self._notices.too_few(settings, self._key)
