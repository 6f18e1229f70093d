"""The flags that say how to read a source."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.reading import ReadLimits, Threshold

Command = TypeVar("Command", bound=Callable[..., Any])


def _carried(
    context: click.Context, _: click.Parameter, columns: tuple[str, ...]
) -> tuple[str, ...]:
    """Only some commands list occurrences. One --config file may serve the others too."""
    if not columns or context.command.name in ("analyze", "watch", "match"):
        return columns
    if context.get_parameter_source("carry") is ParameterSource.DEFAULT_MAP:
        return ()
    raise InputError(
        f"--carry keeps columns for occurrences, and {context.command.name} lists none. "
        "Leave it out."
    )


_COUNT = click.IntRange(min=1)
_FLAGS: dict[str, dict[str, Any]] = {
    "--time": {"metavar": "COLUMN", "help": "The column or field of times."},
    "--symbol": {
        "metavar": "COLUMN",
        "help": "The column or field that says who acted. A,B joins two; file:name is the file's.",
    },
    "--context": {"metavar": "COLUMN", "help": "Join only events that agree in this column."},
    "--also-context": {
        "metavar": "COLUMN",
        "multiple": True,
        "help": "A further kind of context, such as images beside links. Repeatable.",
    },
    "--text": {
        "metavar": "COLUMN",
        "help": "Take contexts from a post's text: its links, its hashtags and its wording.",
    },
    "--key": {"metavar": "COLUMN", "help": "Run a detector for each value of this column."},
    "--carry": {
        "metavar": "COLUMN",
        "multiple": True,
        "callback": _carried,
        "help": "Keep this column, such as an id, with each event of an occurrence. Repeatable.",
    },
    "--where": {
        "metavar": "FIELD=A,B",
        "multiple": True,
        "help": "Read only the rows that match; FIELD!=A, those that do not. Repeatable.",
    },
    "--split": {"metavar": "SEP", "help": "What parts several contexts in a cell: ';', space."},
    "--timezone": {"metavar": "NAME", "help": "The zone of dates that name none.  [default: UTC]"},
    "--time-format": {"metavar": "FORMAT", "help": "How times are written: %H%M%S%f, or excel."},
    "--time-unit": {
        "metavar": "UNIT",
        "help": "The unit of plain numbers.  [default: s; epochs are told by their size]",
    },
    "--follow": {"is_flag": True, "help": "Keep reading a file as it grows."},
    "--value": {"metavar": "COLUMN", "help": "The prices or samples; or channels, as A,B,C."},
    "--change": {"metavar": "SIZE", "help": "Make an event of each move above this: 2%, 1.5sd."},
    "--bar": {"metavar": "DURATION", "help": "Gather ticks into bars before moves are taken."},
    "--relative": {"is_flag": True, "help": "Take what the market did out of each move."},
    "--signed": {"is_flag": True, "help": "Keep rises (AAPL+) and falls (AAPL-) apart."},
    "--above": {"metavar": "LEVEL", "help": "Make an event of each rise past this: 0.5, 4sd."},
    "--below": {"metavar": "LEVEL", "help": "Make an event of each fall past this: -50, -4sd."},
    "--dead-time": {"metavar": "DURATION", "help": "Ignore crossings this soon after an event."},
    "--baseline": {
        "metavar": "SAMPLES",
        "type": _COUNT,
        "help": f"The memory of the running deviation.  [default: {Threshold().baseline}]",
    },
    "--map": {
        "metavar": "FILE",
        "type": click.Path(path_type=Path),
        "help": "Rename or pool symbols by a table of two columns.",
    },
    "--cue-times": {
        "metavar": "FILE",
        "multiple": True,
        "help": "Add cues from a table of times and perhaps kinds, from FILE:COLUMN, or from a "
        "column of the NWB input: trials.go_cue_time. Repeatable.",
    },
    "--units": {"metavar": "LABELS", "help": "Keep the sorted units so labelled: good."},
    "--sample-rate": {
        "metavar": "HZ",
        "type": float,
        "help": "Samples a second, where times count samples.",
    },
    "--delimiter": {"metavar": "CHAR", "help": "What parts the columns: a character, tab, space."},
    "--decimal": {"type": click.Choice(["point", "comma"]), "help": "The decimal mark."},
    "--encoding": {"metavar": "NAME", "help": "The text's encoding, such as cp1251."},
    "--date-order": {"type": click.Choice(["dmy", "mdy"]), "help": "How to read 03/04/2024."},
    "--repeated-hour": {
        "type": click.Choice(["first", "second"]),
        "help": "Which pass is meant when clocks go back.  [default: by the order of rows]",
    },
    "--sheet": {"metavar": "NAME", "help": "The sheet of a workbook.  [default: the first]"},
    **{
        f"--max-{name.replace('_', '-')}": {
            "metavar": "N",
            "type": _COUNT,
            "help": f"Refuse {what}.  [default: {getattr(ReadLimits(), name)}]",
        }
        for name, what in [
            ("line_length", "a line of more bytes"),
            ("symbol_length", "a symbol of more characters"),
            ("nesting", "JSON nested deeper"),
            ("series", "more series of prices or samples"),
            ("items", "a message of more events"),
            ("document", "a JSON object of more bytes, as a whole file"),
        ]
    },
}


def reading_options(command: Command) -> Command:
    """Add the flags that `build_reading` takes."""
    for flag, settings in reversed(_FLAGS.items()):
        command = click.option(flag, **settings)(command)
    return command
