"""How a source is to be read. Light enough for the command line to import."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from streamhoi.core.base.durations import Duration, Time

#: In place of a column: the name of the row's file, the same with its folders, the date in that
#: name, and the name of the column that a time stands in.
FILE_NAME, FILE_PATH, FILE_DATE, COLUMN_NAME = "file:name", "file:path", "file:date", "column:name"


@dataclass(frozen=True, slots=True)
class Dialect:
    """How a table is written. What is left as None is told from the file.

    Attributes:
        delimiter, decimal, encoding: What parts cells, what marks decimals, and the text's codec.
        date_order: Whether 03/04/2024 has the day ("dmy") or the month ("mdy") first.
        sheet: The name of a workbook's sheet.
    """

    delimiter: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    sheet: str | None = None
    #: Which pass of the hour that daylight saving repeats is meant, whatever the rows' order.
    repeated_hour: Literal["first", "second"] | None = None


@dataclass(frozen=True, slots=True)
class Threshold:
    """When a continuous signal makes an event. A level is a number, or text such as "4sd"."""

    above: float | str | None = None
    below: float | str | None = None
    #: A channel makes no second event within this long.
    dead_time: Duration = 0
    #: The running mean and standard deviation remember about this many samples.
    baseline: int = 1000


@dataclass(frozen=True, slots=True)
class ReadLimits:
    """Input past these is refused.

    Attributes:
        line_length: The bytes of one line.
        symbol_length: The characters of a symbol, a context or a key.
        nesting: The levels of JSON.
    """

    line_length: int = 1 << 20
    symbol_length: int = 4096
    nesting: int = 64
    #: Series of prices or samples. They are never forgotten.
    series: int = 2_000_000
    #: The events that one message or row makes.
    items: int = 250_000
    #: The bytes of a JSON object that is a whole file. An array may have any length.
    document: int = 1 << 28


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """Which columns hold what, and how rows become events. Each field has a flag of its name."""

    #: Columns, by name or by number from 1; in JSON, fields or dotted paths. "A,B" joins two.
    time: str | None = None
    symbol: str | None = None
    context: str | None = None
    #: Further kinds of context, and a post's text, which gives its links, hashtags and wording.
    also_context: str | Sequence[str] = ()
    text: str | None = None
    key: str | None = None
    value: str | None = None
    #: Columns that are kept with each event as text, such as an order's id.
    carry: str | Sequence[str] = ()
    #: The unit of plain numbers. None means seconds, or the unit that makes an epoch of them.
    time_unit: str | None = None
    #: A `strptime` format, "excel" for a spreadsheet's day numbers, or "day" for local midnights.
    time_format: str | None = None
    #: The zone of dates that name none, such as "America/New_York". None means UTC.
    timezone: str | None = None
    #: Only the rows that meet all of these are read: "FIELD=A,B" or "FIELD!=A".
    where: str | Sequence[str] = ()
    #: What parts several contexts in one cell of plain text. "none" takes each cell whole.
    split: str | None = None
    follow: bool = False
    #: Only the events from a start up to a stop are read: `--start` and `--stop`. Each is a number,
    #: a duration, a date or None.
    period: tuple[Time | str | None, Time | str | None] | None = None

    #: A move larger than this is an event: "2%", "1.5sd", or an amount in the value's own unit.
    change: float | str | None = None
    #: Moves are taken from the last price of one bar of this length to that of the next.
    bar: Duration | None = None
    #: What the market did is taken out of each move.
    relative: bool = False
    signed: bool = False
    threshold: Threshold | None = None
    #: A table of two columns that renames or pools symbols.
    map: str | Path | None = None
    #: Cues to add to the events: a table, "FILE:COLUMN", or "trials.go_cue_time" of an NWB input.
    cue_times: str | Path | Sequence[str | Path] = ()

    #: The labels of the sorted units to keep, such as "good" or "good,mua".
    units: str | None = None
    sample_rate: float | None = None

    dialect: Dialect = Dialect()
    limits: ReadLimits = ReadLimits()

    @property
    def context_kinds(self) -> tuple[str, ...]:
        """`context`, and each of `also_context`, once."""
        also = [self.also_context] if isinstance(self.also_context, str) else self.also_context
        return tuple(dict.fromkeys(str(name) for name in (self.context, *also) if name))

    @property
    def carried(self) -> tuple[str, ...]:
        """Each column of `carry`, once."""
        named = [self.carry] if isinstance(self.carry, str | int) else self.carry
        return tuple(dict.fromkeys(map(str, named)))

    @property
    def pools_contexts(self) -> bool:
        """Whether a row's contexts may be of several kinds."""
        return bool(self.also_context or self.text)

    @property
    def cue_specs(self) -> tuple[str, ...]:
        """Each of the `cue_times`, once."""
        alone = isinstance(self.cue_times, str | os.PathLike)
        given: Any = [self.cue_times] if alone else self.cue_times
        return tuple(dict.fromkeys(map(os.fspath, given)))

    @property
    def needs_values(self) -> bool:
        """Whether rows hold prices or samples, of which only some become events."""
        return self.change is not None or self.threshold is not None
