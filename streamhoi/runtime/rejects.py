"""What becomes of records that are no events, and of events that come too late."""

from __future__ import annotations

import base64
import json
import logging
import time
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol

from streamhoi.sources.base.origin import stop_at

if TYPE_CHECKING:
    from streamhoi.core.base.state import State
    from streamhoi.core.events.intake import LateEvent
    from streamhoi.sources.base import BadRecord

log = logging.getLogger(__name__)

#: With no dead letters, at most this many rejects are logged in this many seconds.
_LOG_BURST, _LOG_PERIOD = 5, 60.0
#: A dead letter keeps this many bytes of its record, so that it fits in a Kafka record itself.
_RAW_LIMIT = 100_000
_LETTERS_HELD = 1_000
_LATE_CAUSES = {
    "late": "late: it is further behind than --lateness allows",
    "wild": "wild: it is far ahead of the clock that most events keep (see --leap)",
}


class DeadLetters(Protocol):
    """Somewhere to keep lines of JSON: an `OutputFile` or a `DeadLetterTopic`."""

    def open(self, position: State | None) -> None: ...
    def append(self, text: str) -> None: ...
    def position(self) -> State: ...
    def close(self) -> None: ...


class Rejects:
    """Counts bad records, and keeps them and late events in `dead_letters`, or else logs a few.

    Give it to a source as `on_bad_record`. With `strict`, a bad record stops the run instead.
    """

    def __init__(self, dead_letters: DeadLetters | None = None, *, strict: bool = False) -> None:
        self.skipped = 0
        self._dead_letters = dead_letters
        self._strict = strict
        self._letters: list[str] = []
        self._period_ends = 0.0
        self._in_period = 0

    def __call__(self, record: BadRecord) -> None:
        cause = record.cause.rstrip(".")
        if self._strict:
            stop_at(replace(record, cause=f"{cause}. --on-error skip goes on past bad records."))
        place = ", ".join(f"{name} {value}" for name, value in record.place.items())
        self.skipped += 1
        self._keep(record.place | {"cause": cause} | _raw(record.raw), f"Skipped {place}: {cause}.")

    def late(self, event: LateEvent) -> None:
        """Take an event that the detector could not use. The detector counts these."""
        cause = _LATE_CAUSES[event.cause]
        letter = {"cause": cause, "time": event.time, "symbol": event.symbol}
        self._keep(
            letter | ({} if event.key is None else {"key": event.key}),
            f"The event of {event.symbol!r} at {event.time} is {cause}.",
        )

    def _keep(self, letter: dict[str, Any], line: str) -> None:
        if self._dead_letters:
            self._letters.append(json.dumps(letter, default=str) + "\n")
            if len(self._letters) >= _LETTERS_HELD:
                self.flush()
            return
        if (now := time.monotonic()) >= self._period_ends:
            self._period_ends, self._in_period = now + _LOG_PERIOD, 0
        self._in_period += 1
        if self._in_period <= _LOG_BURST:
            log.warning("%s", line)
        elif self._in_period == _LOG_BURST + 1:
            log.warning(
                "More are counted but not shown for a minute. --dead-letter keeps them all."
            )

    def open(self, position: State | None) -> None:
        """Start, or resume from a `position`."""
        self.skipped = position["skipped"] if position else 0
        if self._dead_letters:
            self._dead_letters.open(position["dead_letters"] if position else None)

    def flush(self) -> None:
        """Write the dead letters that have gathered."""
        letters, self._letters = self._letters, []
        if self._dead_letters and letters:
            self._dead_letters.append("".join(letters))

    def position(self) -> State:
        """Make the dead letters durable, and say how far they reach."""
        self.flush()
        letters = self._dead_letters.position() if self._dead_letters else None
        return {"skipped": self.skipped, "dead_letters": letters}

    def close(self) -> None:
        """Finish writing the dead letters."""
        if self._dead_letters:
            with closing(self._dead_letters):
                self.flush()


def _raw(raw: bytes | None) -> dict[str, Any]:
    if raw is None:
        return {"raw": None}
    kept = raw[:_RAW_LIMIT]
    cut = {"raw_length": len(raw)} if len(kept) < len(raw) else {}
    try:
        return {"raw": kept.decode()} | cut
    except UnicodeDecodeError:
        return {"raw_base64": base64.b64encode(kept).decode()} | cut
