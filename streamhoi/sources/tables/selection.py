"""Rows on their way to being events: one for each time, and none that is unwanted."""

from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamhoi.sources.base.notes import Reason
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import (
    Cells,
    distinct_cells,
    present,
    quoted,
    take_cells,
    to_mask,
    to_numpy,
    to_text,
)
from streamhoi.sources.parsing.numbers import MISSING
from streamhoi.sources.tables.columns import Part
from streamhoi.sources.tables.layout import Layout
from streamhoi.sources.tables.rows import Rows

NO_EVENT = Reason(
    "message",
    "with no event (such as a ping)",
    "Check the fields that --time and --symbol name.",
    alarming=0.99,
)
#: Zeros that fill up a short column of times.
_PADDING = r"0+(?:[.,]0*)?(?:e[+-]?\d+)?"


def cells_of(rows: Rows, part: Part) -> Cells:
    """A column's cells, or the same text in each row."""
    if isinstance(part, int):
        return rows.columns[part]
    return take_cells(to_text([part]), np.zeros(len(rows.numbers), np.int64))


def selected(rows: Rows, layout: Layout, origin: Origin) -> Rows:
    """The rows that meet every --where, less the messages that are of another kind than events."""
    wanted = np.ones(len(rows.numbers), np.bool_)
    for part, condition in layout.conditions:
        unwanted = wanted & ~condition.holds(cells := cells_of(rows, part))
        examples = distinct_cells(cells[:50])[1][:5] if unwanted.all() else []
        cure = f"The field has values like {', '.join(map(quoted, examples))}."
        reason = Reason("row", f"outside --where {condition.text}", cure, alarming=1)
        origin.notes.tally.pass_over(reason, int(unwanted.sum()))
        wanted &= ~unwanted
    if rows.is_no_event:
        rows = _without_lacking(rows, layout, origin, wanted)
    return rows if wanted.all() else rows.take(np.flatnonzero(wanted))


def _without_lacking(rows: Rows, layout: Layout, origin: Origin, wanted: NDArray[np.bool_]) -> Rows:
    """Clear `wanted` for messages with no time or no symbol. A damaged one becomes a fault."""
    assert rows.is_no_event
    has = {column: present(rows.columns[column]) for column in layout.essential}
    lacking = np.flatnonzero(wanted & ~np.logical_and.reduce(list(has.values())))
    if layout.trains or not len(lacking):
        return rows
    lines, faults = rows.lines(), dict(rows.faults)
    is_no_event, others = cache(rows.is_no_event), set()
    for row, line in zip(lacking.tolist(), lines[lacking].tolist(), strict=True):
        gaps = [column for column in has if not has[column][row]]
        is_alone = np.count_nonzero(lines[max(row - 1, 0) : row + 2] == line) == 1
        if is_no_event(line) or (len(gaps) == len(has) and not is_alone):
            others.add(line)
        elif is_alone:
            name, role = layout.names[gaps[0]], "time" if gaps[0] in layout.time else "symbol"
            faults[line] = (
                f"it lacks the field {name!r}, so the {role} is missing. Give it one, "
                f"or pass over such messages with --where '{name}!='."
            )
        else:
            # A gap in one of a message's events is found with the other faults of its cells.
            continue
        wanted[row] = False
    origin.notes.tally.pass_over(NO_EVENT, len(others))
    return replace(rows, faults=faults)


def stacked(rows: Rows, layout: Layout, top: int) -> tuple[Rows, NDArray[np.int32]]:
    """A row for each time in a table of trains, and the train that it is of.

    The times take the place of the first train. A zero is a time only in the `top` row.
    """
    trains = [rows.columns[i] for i in layout.trains]
    numbers = rows.lines()
    if all(isinstance(train, pa.Array) and train.type == pa.float64() for train in trains):
        times = pa.concat_arrays(trains)
        values = to_numpy(times, np.float64)
        empty, zero = np.isnan(values), values == 0
    else:
        times = pc.utf8_trim_whitespace(pa.concat_arrays(list(map(to_text, trains))))
        empty = to_mask(pc.is_in(pc.ascii_lower(times), to_text(list(MISSING))))
        zero = to_mask(pc.match_substring_regex(times, f"^{_PADDING}$", ignore_case=True))
    filled = present(times) & ~empty & ~(zero & np.tile(numbers > top, len(trains)))
    row, train = np.nonzero(filled.reshape(len(trains), -1).T)
    others = rows.columns.keys() - set(layout.trains)
    rows = replace(rows, columns={i: rows.columns[i] for i in others}).take(row)
    columns = {**rows.columns, layout.trains[0]: take_cells(times, train * len(numbers) + row)}
    return replace(rows, columns=columns), train.astype(np.int32)
