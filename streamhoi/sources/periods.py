"""A period of a source, chosen by the events' own times."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.durations import TIME_LIMIT, parse_duration, parse_time
from streamhoi.core.base.errors import CheckpointError, InputError
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch, Source
from streamhoi.sources.base.batches import take
from streamhoi.sources.base.reading import Dialect, Reading
from streamhoi.sources.base.wrapper import Wrapper

#: An event far past the period may be wild. So many in a row say that the period is over.
_IN_A_ROW = 16
OTHER_PERIOD = (
    "the checkpoint was made with another --start or --stop. Give the period as before, or start "
    "with an empty checkpoint folder."
)


class Bound(NamedTuple):
    """One end of a period: as it was given, in nanoseconds, and the kinds of time that it suits."""

    given: str
    time: int
    kinds: str = "mM"


class Period(NamedTuple):
    """From `start` up to `stop`, which is not part of it."""

    start: Bound = Bound("", -TIME_LIMIT)
    stop: Bound = Bound("", TIME_LIMIT)


def period_of(reading: Reading) -> Period | None:
    """The period that a reading names, if any."""
    if reading.period is None:
        return None
    if not isinstance(reading.period, tuple | list) or len(reading.period) != 2:
        raise InputError(
            f"period is {reading.period!r:.60}. Give (start, stop); either may be None."
        )
    ends = zip(Period._fields, reading.period, strict=True)
    given = {name: _bound(f"--{name}", end, reading) for name, end in ends if end is not None}
    start, stop = period = Period(**given)
    if not set(start.kinds) & set(stop.kinds):
        raise InputError(f"{start.given} and {stop.given} share no clock. Write them alike.")
    if stop.time <= start.time:
        raise InputError(
            f"{stop.given} is not after {start.given}, so the period is empty. Both are times of "
            "the events, and neither is a length: give the earlier one as --start."
        )
    return period if given else None


def _bound(flag: str, value: object, reading: Reading) -> Bound:
    from streamhoi.sources.parsing.numbers import is_number
    from streamhoi.sources.parsing.times import TimeReader

    text = str(value).strip()
    given = f"{flag} {text:.80}"
    if isinstance(value, timedelta | np.timedelta64):
        return Bound(given, parse_time(value, flag)[0], "m")
    if not is_number(text):
        with suppress(InputError):
            return Bound(given, parse_duration(text, flag, zero=True), "m")
    dialect = Dialect(decimal="point", date_order=reading.dialect.date_order)
    alike = Reading(time_unit=reading.time_unit, timezone=reading.timezone, dialect=dialect)
    with suppress(InputError, ValueError):
        times, faults = TimeReader(alike).read([text])
        if not faults:
            # Seconds since 1970 suit dates and plain numbers alike.
            kinds = times.dtype.kind + "m" * is_number(text)
            return Bound(given, int(times.view(np.int64)[0]), kinds)
    raise InputError(f"{given} is not a time. Write it like 1800, 30min or 2025-03-03T14:03.")


def in_period(source: Source, period: Period | None, settings: Settings | None = None) -> Source:
    """The source's events in the period. It ends with the period, even if the source is live.

    Args:
        settings: Those of the detector, if it waits for events that are out of order.
    """
    return source if period is None else _InPeriod(source, period, settings)


class _InPeriod(Wrapper):
    def __init__(self, source: Source, period: Period, settings: Settings | None) -> None:
        super().__init__(source)
        self._period, self._times = period, [bound.time for bound in period]
        #: Once time has come this far, no event of the period is awaited.
        self._over = min(period.stop.time + (settings.lateness if settings else 0), TIME_LIMIT)
        self._leap = settings.leap if settings else 0
        #: How many of the last events came after that, and how many came in the period.
        self._beyond = self._kept = 0

    def batches(self) -> Iterator[Batch]:
        for batch in self._source.batches() if self._beyond < _IN_A_ROW else ():
            yield self._timed(self._chosen(batch) if len(batch) else batch)
            if self._beyond >= _IN_A_ROW:
                return

    def in_silence(self, batch: Batch) -> Batch:
        batch = super().in_silence(batch)
        return self._timed(self._chosen(batch) if len(batch) else batch)

    def _chosen(self, batch: Batch) -> Batch:
        for bound in self._period:
            if batch.times.dtype.kind not in bound.kinds:
                dated = batch.times.dtype.kind == "M"
                have, like = ("dates", "2025-03-03T14:03") if dated else ("plain numbers", "1800")
                raise InputError(
                    f"{bound.given}: the events' times are {have}. Write it like {like}."
                )
        times, rows = batch.times.view(np.int64), np.arange(len(batch))
        beyond = times >= self._over
        in_a_row = rows - np.maximum.accumulate(np.where(beyond, -1 - self._beyond, rows))
        ends = np.flatnonzero(
            (in_a_row >= _IN_A_ROW) | (beyond & (times - self._over < self._leap))
        )
        self._beyond = _IN_A_ROW if len(ends) else int(in_a_row[-1])
        times = times[: ends[0]] if len(ends) else times
        chosen = np.flatnonzero((self._times[0] <= times) & (times < self._times[1]))
        self._kept += len(chosen)
        return batch if len(chosen) == len(batch) else take(batch, chosen)

    def _timed(self, batch: Batch) -> Batch:
        """The batch, with no word of a time outside the period."""
        if (
            batch.until is None
            or self._times[0] <= int(batch.until.astype(np.int64)) < self._times[1]
        ):
            return batch
        if int(batch.until.astype(np.int64)) >= self._over:
            self._beyond = _IN_A_ROW
        return replace(batch, until=None)

    def position(self) -> State:
        return self._source.position() | {"period": [self._times, self._beyond, self._kept]}

    def seek(self, position: State) -> None:
        rest = dict(position)
        times, self._beyond, self._kept = rest.pop("period", (None, 0, 0))
        if times != self._times:
            raise CheckpointError(OTHER_PERIOD)
        self._source.seek(rest)

    def assumptions(self) -> list[str]:
        named = " ".join(bound.given for bound in self._period).strip()
        empty = [f"{named} is meant, though no event lies in that period"] * (not self._kept)
        return [*super().assumptions(), *empty]
