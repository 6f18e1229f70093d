"""From a table's raw cells to events, and to bad records for the rows that make none."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import BadRecord, Batch, Times
from streamhoi.sources.base.batches import NO_EVENTS, pooled, take
from streamhoi.sources.base.notes import Notes, Reason
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import (
    AmbiguityError,
    Faults,
    LookAhead,
    quoted,
    take_cells,
    to_list,
)
from streamhoi.sources.parsing.contexts import ContextReader, Contexts
from streamhoi.sources.parsing.kinds import NO_TEXT, of_kind, pooled_kinds, read_texts
from streamhoi.sources.parsing.labels import joined, read_labels
from streamhoi.sources.parsing.numbers import NumberReader
from streamhoi.sources.parsing.times import TimeReader
from streamhoi.sources.tables.carried import as_text
from streamhoi.sources.tables.checks import Check, checks_for
from streamhoi.sources.tables.columns import ColumnError, Part
from streamhoi.sources.tables.layout import Layout
from streamhoi.sources.tables.npy import sample_times
from streamhoi.sources.tables.rows import Rows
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
        self._contexts = {role: ContextReader(reading, path) for role, _, path in layout.kinds}
        self._checks: list[Check] | None = None
        self._top: int | None = None
        self._checked = 0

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
        self._check(events, rows, kept)
        if values:
            table = np.column_stack([numbers for numbers, _ in values])
            events, entries = _long(events, table if kept is None else table[kept], layout)
            kept = entries if kept is None else kept[entries]
        origin.assume(*self.times.assumptions(), *self._numbers.assumptions())
        lines = rows.numbers if kept is None else rows.lines()[kept]
        return Parsed(events, lines, _bad_records(rows, _by_line(faults, rows), origin), rows.end)

    def judge(self) -> None:
        """Stop or warn, if the events so far speak against what was guessed."""
        origin, layout = self._origin, self._layout
        checks, self._checks = self._checks or [], []
        for check in checks:
            if doubt := check.doubt():
                if check.stops and not origin.live:
                    raise origin.error(doubt)
                origin.warn(type(check).__name__, doubt)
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
        return times, faults

    def _labels(self, rows: Rows, layout: Layout, role: str) -> tuple[Coded, Faults]:
        longest = self._origin.reading.limits.symbol_length
        parts = [read_labels(cells_of(rows, part), role, longest) for part in layout.labels[role]]
        faults = {row: cause for _, some in parts[::-1] for row, cause in some.items()}
        return joined([column for column, _ in parts]), faults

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
        for role, kind, _ in layout.kinds:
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

    def _check(self, events: Batch, rows: Rows, kept: NDArray[np.int64] | None) -> None:
        if not len(events):
            return
        if self._checks is None:
            self._checks = checks_for(self._layout, self._origin, events.times.dtype.kind == "M")
        if self._checks:
            cells = {role: rows.columns[i] for role, i in self._layout.witnesses.items()}
            cells = cells if kept is None else {r: take_cells(c, kept) for r, c in cells.items()}
            for check in self._checks:
                check.observe(events, cells)
        self._checked += len(events)
        if self._origin.live and self._checked >= ENOUGH:
            self.judge()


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
