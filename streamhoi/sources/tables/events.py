"""From a table's raw cells to events, and to bad records for the rows that make none."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import BadRecord, Batch, Times
from streamhoi.sources.base.batches import NO_EVENTS, pooled, take
from streamhoi.sources.base.flags import note_unused
from streamhoi.sources.base.notes import Notes, Reason
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.reading import FILE_NAME, FILE_PATH
from streamhoi.sources.parsing.cells import (
    AmbiguityError,
    Faults,
    LookAhead,
    quoted,
    to_list,
)
from streamhoi.sources.parsing.contexts import ContextReader, Contexts
from streamhoi.sources.parsing.kinds import NO_TEXT, of_kind, pooled_kinds, read_texts
from streamhoi.sources.parsing.labels import read_joined
from streamhoi.sources.parsing.numbers import NumberReader
from streamhoi.sources.parsing.placeholders import REASONS
from streamhoi.sources.parsing.times import TimeReader
from streamhoi.sources.tables.carried import as_text
from streamhoi.sources.tables.checks import judge
from streamhoi.sources.tables.columns import ColumnError, Part
from streamhoi.sources.tables.layout import Layout
from streamhoi.sources.tables.npy import sample_times
from streamhoi.sources.tables.rows import Rows
from streamhoi.sources.tables.sample import TableSample
from streamhoi.sources.tables.selection import cells_of, selected, stacked

NO_CONTEXT = Reason(
    "row", "with no context", "Check the column that --context or --text names.", 0.9
)
#: A live feed is judged after this many rows, since it has no end.
ENOUGH = 1000


@dataclass(frozen=True, slots=True)
class Parsed:
    """What some rows came to."""

    events: Batch
    #: The line of each event.
    lines: Sequence[int] | NDArray[np.int64]
    #: The bad records by their lines, in order.
    bad: dict[int, BadRecord]
    #: The last line that is dealt with.
    end: int


def read_table(
    read: Callable[[Origin], Iterator[Rows]], origin: Origin
) -> Iterator[Batch | BadRecord]:
    """The events and the bad records of a whole table."""
    for parsed in parse_table(read, origin):
        yield from parsed.bad.values()
        yield parsed.events


def parse_table(read: Callable[[Origin], Iterator[Rows]], origin: Origin) -> Iterator[Parsed]:
    """The events of a table. Unless it is live, `read` may be called again to look ahead."""
    converter = None
    try:
        for rows in read(origin):
            if rows.layout and len(rows.numbers):
                converter = converter or Converter(rows.layout, origin, rows.usual_mark, read)
                yield converter.convert(rows)
            else:
                yield no_events(rows, origin)
            if origin.live:
                origin.notes.tally.review(ENOUGH)
    except ColumnError as error:
        raise origin.error(str(error)) from None
    if converter:
        converter.judge()
    elif origin.hint:
        raise origin.error("it holds no table.")
    if origin.live:
        origin.notes.tally.review()


def no_events(rows: Rows, origin: Origin) -> Parsed:
    """What comes of lines that made no rows."""
    return Parsed(NO_EVENTS, (), _bad_records(rows, rows.faults, origin), rows.end)


def _bad_records(rows: Rows, faults: Faults, origin: Origin) -> dict[int, BadRecord]:
    unit = rows.counted_in or origin.counted_in
    return {
        line: BadRecord(
            {"file": origin.name, unit: line}, faults[line] + origin.hint, rows.raw(line)
        )
        for line in sorted(faults)
        if not rows.is_filler(line)
    }


class Converter:
    """Turns the rows of one table into events. `read` gives them again, for a look ahead."""

    def __init__(
        self,
        layout: Layout,
        origin: Origin,
        usual_mark: str | None = None,
        read: Callable[[Origin], Iterator[Rows]] | None = None,
    ) -> None:
        def look_ahead(parts: Sequence[Part]) -> LookAhead | None:
            def cells() -> Iterator[object]:
                assert read
                for rows in read(replace(origin, notes=Notes())):
                    for part in parts if rows.columns else ():
                        yield from to_list(cells_of(rows, part))

            return None if origin.live or read is None else cells

        self._layout, self._origin = layout, origin
        reading = origin.reading
        if reading.sample_rate is not None:
            # In the smallest unit, each sample's number is read as it stands.
            reading = replace(reading, time_unit="ns")
        ahead = look_ahead(layout.trains or layout.time[:1])
        self.times = TimeReader(reading, layout.time_unit, ahead, usual_mark, layout.clock)
        self._numbers = NumberReader(reading.dialect.decimal, look_ahead(layout.values), usual_mark)
        self._contexts = {role: ContextReader(reading) for role, _ in layout.kinds}
        self._sample = None if origin.holds_cues else TableSample(layout, origin)
        self._top: int | None = None

    def convert(self, rows: Rows) -> Parsed:
        """The events and the bad records among some rows."""
        origin, layout = self._origin, rows.layout or self._layout
        self._top = int(rows.numbers[0]) if self._top is None else self._top
        rows, symbols = selected(rows, layout, origin), None
        if layout.trains and len(rows.numbers):
            rows, trains = stacked(rows, layout, self._top)
            symbols = pooled(trains, layout.symbols)
        if not len(rows.numbers):
            return no_events(rows, origin)
        try:
            times, faults = self._read_times(rows, layout)
            values = [self._numbers.read(rows.columns[i]) for i in layout.values]
        except AmbiguityError as error:
            unit = rows.counted_in or origin.counted_in
            raise InputError(f"{origin.name}, {unit} {rows.numbers[error.row]}: {error}") from None
        labels = {r: self._labels(rows, layout, r) for r in ("symbol", "key") if r in layout.labels}
        for _, more in [*labels.values(), *values]:
            faults = more | faults

        columns = {role: column for role, (column, _) in labels.items()}
        symbols = symbols or columns.get("symbol") or pooled(np.zeros(len(times), np.int32), [""])
        carried = {name: as_text(rows.carried[name]) for name in origin.reading.carried}
        events, kept = Batch(times, symbols, keys=columns.get("key"), carried=carried or None), None
        if has_contexts := bool(layout.kinds or "text" in layout.labels):
            events, kept, faults = self._with_contexts(events, rows, layout, faults)
        elif faults:
            kept = np.delete(np.arange(len(events)), list(faults))
            events = take(events, kept)
        if not has_contexts:
            origin.notes.tally.kept += len(events)
        if values:
            table = np.column_stack([numbers for numbers, _ in values])
            events, entries = _long(events, table if kept is None else table[kept], layout)
            kept = entries if kept is None else kept[entries]
        if self._sample and len(events):
            self._sample.add(events, rows, kept)
            if origin.live and self._sample.rows >= ENOUGH:
                self.judge()
        origin.assume(*self.times.assumptions(), *self._numbers.assumptions())
        lines = rows.numbers if kept is None else rows.lines()[kept]
        bad = _bad_records(rows, _by_line(self._passed_over(faults), rows), origin)
        return Parsed(events, lines, bad, rows.end)

    def judge(self) -> None:
        """Stop or warn, if the events so far speak against what was guessed."""
        origin, layout = self._origin, self._layout
        sample, self._sample = self._sample, None
        if sample and sample.count:
            judge(sample)
            self._share(sample)
        note_unused(origin, "times as these are written", *self.times.unused())
        if doubt := self.times.zones.doubt():
            origin.warn("repeated hour", doubt)
        if layout.zone_hint and self.times.zones.saw_unnamed and not origin.reading.timezone:
            cure = "Name it with --timezone"
            if layout.zone_hint not in (names := list(map(layout.name, layout.time))):
                cure += f", or give --time {quoted(','.join([*names, layout.zone_hint]))}"
            doubt = f"the dates are read as UTC, but {quoted(layout.zone_hint)} suggests a zone"
            origin.warn("zone", f"{doubt}. {cure}.")

    def _read_times(self, rows: Rows, layout: Layout) -> tuple[Times, Faults]:
        times, faults = self.times.read_parts([cells_of(rows, part) for part in layout.time])
        if (rate := self._origin.reading.sample_rate) is not None:
            if times.dtype.kind == "M":
                raise self._origin.error(
                    "--sample-rate is for times that count samples. Leave it out."
                )
            times = sample_times(times.view(np.int64), rate, self._origin)
        if times.dtype.kind == "M":
            faults |= self.times.span.placeholders(times.view(np.int64), [*faults])
        return times, faults

    def _labels(self, rows: Rows, layout: Layout, role: str) -> tuple[Coded, Faults]:
        longest = self._origin.reading.limits.symbol_length
        return read_joined([cells_of(rows, part) for part in layout.labels[role]], role, longest)

    def _with_contexts(
        self, events: Batch, rows: Rows, layout: Layout, faults: Faults
    ) -> tuple[Batch, NDArray[np.int64] | None, Faults]:
        """An event for each context of each good row, the rows that they are of, and all faults."""
        count, tally = len(events), self._origin.notes.tally
        found = pooled_kinds(list(self._kinds(rows, layout)))
        faults = found.faults | faults
        if found.rows is None and not faults:
            tally.kept += count
            return replace(events, contexts=found.column), None, faults
        kept = np.arange(count) if found.rows is None else found.rows
        sound = ~np.isin(kept, list(faults))
        kept = kept[sound]
        with_some = int(np.count_nonzero(np.diff(kept, prepend=-1)))
        tally.kept += with_some
        tally.pass_over(NO_CONTEXT, count - len(faults) - with_some)
        return replace(take(events, kept), contexts=found.column[sound]), kept, faults

    def _kinds(self, rows: Rows, layout: Layout) -> Iterator[Contexts]:
        """The contexts of each kind. Where several are pooled, each says of which it is."""
        reading = self._origin.reading
        longest, mark = reading.limits.symbol_length, NO_TEXT * bool(reading.text)
        for role, kind in layout.kinds:
            parts = (self._contexts[role].read(cells_of(rows, p)) for p in layout.labels[role])
            found = reduce(Contexts.joined, parts)
            self._origin.assume(*self._contexts[role].assumptions())
            yield of_kind(found, mark + kind, longest) if reading.pools_contexts else found
        for part in layout.labels.get("text", ()):
            found, cut = read_texts(cells_of(rows, part), longest)
            if cut:
                cure = "raise --max-symbol-length to read more"
                self._origin.assume(f"a text ends after {longest:,} characters ({cure})")
            yield found

    def _passed_over(self, faults: Faults) -> Faults:
        """The faults, less those of placeholders, whose rows are only counted."""
        for cause, count in Counter(faults.values()).items():
            if cause in REASONS:
                self._origin.notes.tally.pass_over(REASONS[cause], count)
        return {row: cause for row, cause in faults.items() if cause not in REASONS}

    def _share(self, sample: TableSample) -> None:
        """Add the sample to those of the source's other tables."""
        origin, name = self._origin, sample.column("symbol") or FILE_NAME
        if "venue" in self._layout.witnesses:
            column, venues = sample.witness("venue")
        else:
            column, venues = FILE_PATH, Coded(np.zeros(len(sample.events), np.int32), [origin.name])
        cure = f"--symbol {quoted(column if name == FILE_NAME else f'{column},{name}')}"
        events, names = replace(sample.events, contexts=venues), self._layout.names
        origin.notes.tally.meetings.add(events, cure, origin.name, names, origin.reading)


def _by_line(faults: Faults, rows: Rows) -> Faults:
    """The first fault of each line. In a message of several events, it says of which."""
    if not faults:
        return rows.faults
    numbers, by_line = rows.lines(), dict(rows.faults)
    bad = np.array(sorted(faults))
    firsts, stops = (np.searchsorted(numbers, numbers[bad], side) for side in ("left", "right"))
    several = (stops - firsts > 1) & (rows.is_no_event is not None)
    for row, first, is_one_of in zip(bad.tolist(), firsts.tolist(), several, strict=True):
        by_line.setdefault(
            int(numbers[row]), f"event {row - first}: " * int(is_one_of) + faults[row]
        )
    return by_line


def _long(
    rows: Batch, values: NDArray[np.float64], layout: Layout
) -> tuple[Batch, NDArray[np.int64]]:
    """An entry for each value that is there, and the row that it came from."""
    row, column = np.nonzero(~np.isnan(values))
    entries = replace(take(rows, row), values=values[row, column])
    if layout.symbols:
        entries = replace(entries, symbols=pooled(column, layout.symbols))
    return entries, row
