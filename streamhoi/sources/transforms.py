"""Sources made from other sources: values turned into events, symbols renamed, events sorted."""

import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration, unit_size
from streamhoi.core.base.errors import CheckpointError, InputError, StreamhoiWarning
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch, Source
from streamhoi.sources.base.batches import NO_EVENTS
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.base.spool import Spool
from streamhoi.sources.base.wrapper import Wrapper
from streamhoi.sources.cued import with_cues
from streamhoi.sources.periods import OTHER_PERIOD, in_period, period_of
from streamhoi.sources.spellings import Spellings
from streamhoi.sources.triggers.prices import PriceMoves
from streamhoi.sources.triggers.signals import Crossings
from streamhoi.sources.triggers.trigger import Rises, Trigger, with_signs

#: An input is told that its values make no event once it has ended, or if it is live, after many.
_FEW_VALUES, _MANY_VALUES = 20, 10_000


def transformed(
    source: Source,
    reading: Reading,
    inputs: Sequence[str | Path] = (),
    settings: Settings | None = None,
) -> Source:
    """The source with the reading's price moves, crossings, map and period, and its cues.

    Where `reading.needs_values`, its batches must carry `values`.

    Args:
        inputs: The paths that the source reads, if an NWB file among them holds the cues.
        settings: Those of the detector that watches. Bars then wait for its lateness, time passes
            for it with every tick, and wordings are remembered for its window and not for a day.
    """
    if reading.text:
        from streamhoi.sources.texts.posts import Posts

        memory = (settings and settings.span) or unit_size("d")
        source = Posts(source, memory, reading.limits.symbol_length)
    events = in_period(_Transformed(source, reading, settings), period_of(reading))
    return with_cues(events, cues_of(reading, inputs))


def cues_of(reading: Reading, inputs: Sequence[str | Path] = ()) -> Batch:
    """The cues that `reading.cue_times` names, if any. `inputs` are the paths of the events."""
    if not reading.cue_times:
        return NO_EVENTS
    from streamhoi.sources.cue_times import read_cues

    return read_cues(reading, inputs)


def sorted_by_time(source: Source) -> Source:
    """A finite source in time order, in flat memory. It cannot be resumed."""
    return _Sorted(source)


class _Sorted(Wrapper):
    def batches(self) -> Iterator[Batch]:
        with closing(Spool()) as spool:
            for batch in self._source.batches():
                spool.add(batch)
                yield NO_EVENTS
            yield from spool.sorted()

    def position(self) -> State:
        raise CheckpointError("a feed that is being sorted has no position to save.")

    def seek(self, position: State) -> None:
        raise CheckpointError("a feed that is being sorted cannot be resumed.")


class _Transformed(Wrapper):
    def __init__(self, source: Source, reading: Reading, settings: Settings | None) -> None:
        super().__init__(source)
        self._reading, self._trigger, self._renaming = reading, _trigger(reading, settings), None
        self._watched = settings is not None
        if self._trigger:
            self._trigger.limit = reading.limits.series
        # What makes other events of the same input. A dialect or a limit may be put right midway.
        self._settings = asdict(reading)
        for name in ("dialect", "limits", "follow", "cue_times", "period"):
            del self._settings[name]
        if reading.map is not None:
            from streamhoi.sources.renaming import Renaming

            self._renaming = Renaming(Path(reading.map))
            self._settings["map"] = zlib.crc32(ascii(sorted(self._renaming.names.items())).encode())
        where = [reading.where] if isinstance(reading.where, str) else sorted(reading.where)
        self._settings["where"] = where or None
        self._settings["relative"] = reading.relative or None
        self._settings["also_context"] = reading.context_kinds if reading.also_context else None
        self._settings["carry"] = reading.carried or None
        levels = self._settings.pop("threshold") or {}
        self._settings = {n: str(v) for n, v in (self._settings | levels).items() if v is not None}
        self._spellings = Spellings()
        self._begun = False
        #: How many values have come, for as long as none has made an event.
        self._idle_values: int | None = 0 if self._trigger else None

    def batches(self) -> Iterator[Batch]:
        for batch in self._source.batches():
            self._begun |= bool(len(batch))
            if self._idle_values is not None:
                self._idle_values += len(batch)
            events = self._events(batch)
            if self.progress() is None:
                self._warn_of_no_events(_MANY_VALUES)
            # Whoever joins batches, or cuts them up, would misread the time that bars have reached.
            told = self._watched or batch.until is not None
            yield events if told else replace(events, until=None)
        if self._trigger and len((last := self._trigger.end())[0]):
            yield self._named(*last)
        self._warn_of_no_events(_FEW_VALUES)

    def in_silence(self, batch: Batch) -> Batch:
        return self._events(super().in_silence(batch))

    def _events(self, rows: Batch) -> Batch:
        return self._named(*(self._trigger.select(rows) if self._trigger else (rows, None)))

    def _named(self, events: Batch, rises: Rises | None) -> Batch:
        if len(events):
            self._idle_values = None
        if self._renaming:
            events = self._renaming.apply(events)
        # Texts are compared in one spelling anyway.
        self._spellings.check(replace(events, contexts=None) if self._reading.text else events)
        return with_signs(events, rises) if self._reading.signed and rises is not None else events

    def _warn_of_no_events(self, least: int) -> None:
        if self._idle_values is None or self._idle_values < least:
            return
        count, reading, self._idle_values = self._idle_values, self._reading, None
        cause = "None of them passes the level. Check it against their unit, or give one like 4sd"
        if reading.change is not None:
            step = "bar" if reading.bar else "price"
            cause = (
                f"A move is taken from one {step} to the next, and none is over {reading.change}. "
                f"For a drift in small steps give a{' longer' * bool(reading.bar)} --bar, such as "
                "15min; or give a smaller --change, or one like 3sd"
            )
        warnings.warn(
            f"{count:,} values have made no event. {cause}.", StreamhoiWarning, stacklevel=2
        )

    def position(self) -> State:
        return {
            "source": self._source.position(),
            "reading": self._settings if self._begun else None,
            "trigger": self._trigger.state() if self._trigger else None,
        }

    def seek(self, position: State) -> None:
        if "period" in position:
            raise CheckpointError(OTHER_PERIOD)
        if (saved := position["reading"]) is not None:
            names = sorted({name for name, _ in saved.items() ^ self._settings.items()})
            if names:
                flags = ", ".join(f"--{name.replace('_', '-')}" for name in names)
                raise CheckpointError(
                    f"the checkpoint was made with another {flags}. "
                    "Read the input as before, or start with an empty checkpoint folder."
                )
            self._begun, self._idle_values = True, None
            if self._trigger:
                self._trigger.restore(position["trigger"])
        self._source.seek(position["source"])

    def assumptions(self) -> list[str]:
        notes = [*super().assumptions(), *(self._trigger.assumptions() if self._trigger else [])]
        return [*notes, *(self._renaming.assumptions() if self._renaming else [])]

    def labels(self) -> Mapping[Symbol, str]:
        return self._renaming.labels(super().labels()) if self._renaming else super().labels()


def _trigger(reading: Reading, settings: Settings | None) -> Trigger | None:
    if reading.change is not None and reading.threshold is not None:
        raise InputError("--change cannot go with --above or --below. Give one or the other.")
    if reading.change is not None:
        if reading.carried and (reading.bar is not None or reading.relative):
            raise InputError(
                "--carry cannot go with --bar or --relative, whose moves come from many rows. "
                "Leave it out."
            )
        return PriceMoves(
            reading.change,
            time_unit=reading.time_unit or "s",
            bar=reading.bar,
            relative=reading.relative,
            lateness=f"{settings.lateness if settings else 0}ns",
            leap=format_duration(settings.leap) if settings and settings.span else None,
        )
    if reading.bar is not None or reading.relative:
        flag = "--relative" if reading.relative else "--bar"
        raise InputError(f"{flag} is about the moves of prices. Add --change 1.5sd or --change 2%.")
    if reading.threshold is not None:
        return Crossings(reading.threshold, time_unit=reading.time_unit or "s")
    if reading.value is not None or reading.signed:
        flag = "--signed" if reading.value is None else "--value"
        raise InputError(f"{flag} needs a rule for events. Add --change 2%, --above or --below.")
    return None
