"""Events from any Python iterable, endless or not, as a source."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Mapping, Sized
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from streamhoi.core.base.coded import Coded, Symbol
from streamhoi.core.base.durations import parse_time
from streamhoi.core.base.errors import CheckpointError, InputError
from streamhoi.core.events.labels import check_symbol
from streamhoi.core.events.rows import RowReader
from streamhoi.sources.base import BadRecord, Batch, OnBadRecord, Source
from streamhoi.sources.base.batches import NO_EVENTS

if TYPE_CHECKING:
    from streamhoi.core.base.settings import Settings
    from streamhoi.core.base.state import State
    from streamhoi.sources.base.reading import Reading

_MOST_EVENTS = 2**15
#: Events are handed on after this many seconds, even if they bring no change.
_LONGEST_WAIT = 0.2
_END = object()


class Iterated(Source):
    """The events of an iterable in their own order, read in the caller's thread.

    The next item may be long in coming, so a batch ends at each event that can bring a change;
    `at_once`, at each event, since any can bring an occurrence.
    To resume, an iterable that begins with the same event as before is taken for a replay, and
    what was read of it is passed over. Any other goes on with what comes, as a pipe does.
    """

    def __init__(
        self,
        events: Iterable[Any],
        settings: Settings,
        reading: Reading,
        on_bad: OnBadRecord,
        *,
        at_once: bool = False,
    ) -> None:
        self._events, self._settings, self._on_bad = events, settings, on_bad
        self._at_once = at_once
        self._roles = ["symbol", "key", "context"] if reading.key else ["symbol", "context"]
        names = {role: getattr(reading, role) for role in ("time", *self._roles)}
        self._reader = RowReader(bool(reading.key), names)
        #: Each carried field's cells, for the events that are in no batch yet.
        self._carried: dict[str, list[Any]] = {name: [] for name in reading.carried}
        #: The items that were taken, and the first of them as it prints.
        self._taken, self._first = 0, ""
        self._dated = False
        #: How many fields events have, once the first has said.
        self._width: int | None = None

    def batches(self) -> Iterator[Batch]:
        every, lateness = self._settings.every, self._settings.lateness
        waits = not isinstance(self._events, Sized)
        rows: list[tuple[Any, ...]] = []
        # The scoring periods of the last two events: a leap is confirmed by the event after it.
        periods: tuple[int | None, int | None] = None, None
        due = 0.0
        for item in self._unread():
            try:
                rows.append(row := self._row(item))
            except InputError as error:
                yield self._batch(rows)
                rows, place = [], {"iterable": "events", "item": self._taken}
                cause = str(error).removeprefix("update: ")
                self._on_bad(BadRecord(place, cause, repr(item).encode(errors="backslashreplace")))
                self._taken += 1
                continue
            if self._carried:
                self._carry(item)
            self._taken += 1
            period = (row[0] - lateness) // every
            due_now = self._at_once or periods != (period, period)
            urgent = waits and (due_now or time.monotonic() >= due)
            periods = periods[1], period
            if urgent or len(rows) >= _MOST_EVENTS:
                yield self._batch(rows)
                rows, due = [], time.monotonic() + _LONGEST_WAIT
        yield self._batch(rows)

    def position(self) -> State:
        return {"taken": self._taken, "first": self._first}

    def seek(self, position: State) -> None:
        if "taken" not in position:
            raise CheckpointError(
                "The checkpoint was not made from an iterable. Give the input that it was made "
                "from, or start with an empty checkpoint folder."
            )
        self._taken, self._first = position["taken"], position["first"]

    def progress(self) -> float | None:
        sized = isinstance(self._events, Sized)
        return min(1.0, self._taken / max(1, len(self._events))) if sized else None  # type: ignore[arg-type]

    def _unread(self) -> Iterator[Any]:
        items = iter(self._events)
        if (first := next(items, _END)) is _END:
            return items
        if (printed := f"{first!r:.1000}") != self._first:
            self._taken, self._first = 0, printed
        return islice(chain([first], items), self._taken, None)

    def _row(self, item: Any) -> tuple[Any, ...]:
        moment, *labels = self._reader.fields(item)
        if len(labels) == len(self._roles) and labels[-1] is None:
            labels.pop()
        if isinstance(moment, str):
            with suppress(ValueError):
                moment = float(moment) if moment.isdigit() else datetime.fromisoformat(moment)
        nanoseconds, dated = parse_time(moment, "update", self._settings.unit)
        longest = self._settings.limits.symbol_length
        checked = [
            check_symbol(label, "update", role, longest)
            for label, role in zip(labels, self._roles, strict=False)
        ]
        if self._width not in (None, len(labels)):
            raise InputError("some events have a context, and some have none. Give each one.")
        self._width, self._dated = len(labels), self._dated or dated
        return nanoseconds, *checked

    def _carry(self, item: Any) -> None:
        """Keep an event's carried fields. Only the very first must have them all."""
        if not isinstance(item, Mapping):
            raise InputError(
                f"carry names fields, and the event {item!r:.80} has none. "
                "Give each event as a mapping, or leave carry out."
            )
        for name, cells in self._carried.items():
            if name not in item and not self._taken:
                raise InputError(
                    f"carry: the first event has no {name!r}; its fields are {list(item)!r:.200}. "
                    "Name one of them, or give it that field, if only as None."
                )
            cells.append(item.get(name))

    def _batch(self, rows: list[tuple[Any, ...]]) -> Batch:
        if not rows:
            return NO_EVENTS
        times, *labels = zip(*rows, strict=True)
        columns = dict(zip(self._roles, map(_coded, labels), strict=False))
        exact = np.array(times, "M8[ns]" if self._dated else "m8[ns]")
        batch = Batch(exact, columns["symbol"], columns.get("context"), columns.get("key"))
        if not self._carried:
            return batch
        from streamhoi.sources.tables.carried import as_text

        carried = {name: as_text(cells) for name, cells in self._carried.items()}
        self._carried = {name: [] for name in carried}
        return replace(batch, carried=carried)


def _coded(labels: tuple[Symbol, ...]) -> Coded:
    codes: dict[Symbol, int] = {}
    return Coded(np.array([codes.setdefault(each, len(codes)) for each in labels]), list(codes))
