"""A source with cues among its events."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from streamhoi.core.base.arrays import Flags, Integers
from streamhoi.core.base.coded import Coded
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.errors import CheckpointError, InputError
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch, Source
from streamhoi.sources.base.batches import (
    NO_EVENTS,
    coded,
    concatenate,
    from_state,
    take,
    to_state,
)
from streamhoi.sources.base.wrapper import Wrapper

#: A leap is believed once this many events have followed it, even if all are of one source.
_MOST_HELD = 4096


def with_cues(source: Source, cues: Batch, settings: Settings | None = None) -> Source:
    """The source with the sorted `cues` among its events.

    Args:
        settings: Those of the detector, if it may take some of the events for late or wild.
    """
    return _Cued(source, cues, settings) if len(cues) else source


class _Cued(Wrapper):
    """Puts each cue just before the first event to arrive that is no earlier than it.

    So no cue is late, and none lies outside the span of the events. A wild event must not bring
    the cues up to its time, for they would confirm it. As in a detector, an event that leaps
    ahead therefore waits for one of another source.
    """

    def __init__(self, source: Source, cues: Batch, settings: Settings | None) -> None:
        super().__init__(source)
        self._cues, self._times = cues, cues.times.view(np.int64)
        self._symbols = frozenset(coded(cues.symbols).values)
        self._leap = settings.leap if settings else None
        self._lateness = settings.lateness if settings else 0
        #: The earliest and the latest time so far. The cues between them have been handed on.
        self._span: list[int] = []
        self._held = NO_EVENTS
        self._contextual = False
        self._carried: list[str] = []

    def batches(self) -> Iterator[Batch]:
        for batch in self._source.batches():
            if len(batch):
                self._check(batch)
            yield self._merged(batch)
        # Nothing came to confirm these.
        held, self._held = self._held, NO_EVENTS
        yield held

    def in_silence(self, batch: Batch) -> Batch:
        return self._merged(super().in_silence(batch))

    def _check(self, batch: Batch) -> None:
        if batch.keys is not None:
            raise InputError("cue_times cannot go with keys. Put each key's cues among its events.")
        if batch.times.dtype.kind != self._cues.times.dtype.kind:
            dated, plain = ("events", "cues")[:: 1 if batch.times.dtype.kind == "M" else -1]
            raise InputError(
                f"--cue-times: the {dated} have dates but the {plain} have plain numbers, so they "
                "share no clock. Write their times alike."
            )
        names = batch.symbols.values if isinstance(batch.symbols, Coded) else ()
        if taken := self._symbols.intersection(names):
            raise InputError(
                f"--cue-times: the events have the symbol {min(map(str, taken))!r} already. "
                "If those are the cues, name it with --cue instead. If not, rename the cues."
            )
        self._contextual, self._carried = batch.contexts is not None, list(batch.carried or ())

    def _merged(self, batch: Batch) -> Batch:
        events = concatenate([self._held, batch])
        until = None if batch.until is None else int(batch.until.astype(np.int64))
        believed = self._believed(events, until)
        waiting = take(events, slice(len(believed), None))
        self._held = replace(waiting, until=None) if len(waiting) else NO_EVENTS
        events = take(events, slice(len(believed)))
        rows = np.flatnonzero(believed)
        times = events.times.view(np.int64)[rows]
        if until is not None and (self._span or len(rows)):
            rows, times = np.append(rows, len(events)), np.append(times, until)
        due, before = self._due(times)
        if len(due):
            cues = take(self._cues, due)
            contexts = cues.symbols if self._contextual else None
            blanks = dict.fromkeys(self._carried, Coded(np.zeros(len(due), np.int32), [""]))
            cues = replace(cues, contexts=contexts, carried=blanks or None)
            order = np.insert(
                np.arange(len(events)), rows[before], len(events) + np.arange(len(due))
            )
            events = take(concatenate([events, cues]), order)
        return replace(events, until=batch.until)

    def _due(self, times: Integers) -> tuple[Integers, Integers]:
        """The cues that these times bring into the span, and which of the times brings each."""
        if not len(times):
            return times, times
        first, last = self._span or (int(times[0]), int(times[0]) - 1)
        latest = np.maximum.accumulate(np.maximum(times, last))
        # An event that is out of order, but not late, may come before the first.
        earliest = np.minimum.accumulate(np.where(latest - times <= self._lateness, times, first))
        self._span = [min(first, int(earliest[-1])), int(latest[-1])]
        bounds = self._times.searchsorted([self._span[0], first, last + 1, self._span[1] + 1])
        earlier, later = np.arange(*bounds[:2]), np.arange(*bounds[2:])
        before = (
            (-earliest).searchsorted(-self._times[earlier]),
            latest.searchsorted(self._times[later]),
        )
        return np.concatenate([earlier, later]), np.concatenate(before)

    def _believed(self, events: Batch, until: int | None) -> Flags:
        """Whether time has really come as far as each event says, up to one that must wait."""
        times, believed = events.times.view(np.int64), np.ones(len(events), np.bool_)
        reached = self._span[1] if self._span else -TIME_LIMIT
        if self._leap is None:
            return believed
        steps = np.diff(np.maximum.accumulate(np.append(reached, times)))
        if (steps <= self._leap).all():
            return believed
        moments, symbols = times.tolist(), events.symbols.tolist()
        leap: int | None = None
        for row, time in enumerate(moments):
            if leap is not None:
                if time < moments[leap] - self._lateness:
                    believed[leap:row] = False
                elif symbols[row] != symbols[leap] or row - leap >= _MOST_HELD:
                    reached = max(moments[leap:row])
                else:
                    continue
            leap = row if time - reached > self._leap else None
            reached = max(reached, time) if leap is None else reached
        if leap is None or (until is not None and until >= moments[leap]):
            return believed
        return believed[:leap]

    def _passed(self) -> Batch:
        first, last = self._span or (0, -1)
        return take(self._cues, slice(*self._times.searchsorted([first, last + 1])))

    def _checksum(self) -> int:
        """Of the cues so far, since later ones may be added to their table between two runs."""
        passed = self._passed()
        return zlib.crc32(
            passed.times.astype("<i8").tobytes() + ascii(passed.symbols.tolist()).encode()
        )

    def position(self) -> State:
        return {
            "cued": self._source.position(),
            "span": self._span,
            "checksum": self._checksum(),
            "held": to_state(self._held),
            "contextual": self._contextual,
            "carried": self._carried,
        }

    def seek(self, position: State) -> None:
        self._span = position.get("span", [])
        if position.get("checksum") != self._checksum():
            raise CheckpointError(
                "the checkpoint was made with other --cue-times. "
                "Give the cues as before, or start with an empty checkpoint folder."
            )
        self._held, self._contextual = from_state(position["held"]), position["contextual"]
        self._carried = position.get("carried", [])
        self._source.seek(position["cued"])

    def assumptions(self) -> list[str]:
        used, count = len(self._passed()), len(self._cues)
        rest = " The rest lie outside the events' span of time." * (used < count)
        note = f"{used:,} of the {count:,} cues of --cue-times count among the events.{rest}"
        return [*super().assumptions(), note.removesuffix(".")]
