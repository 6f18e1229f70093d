"""The lives of a history as lines of text."""

import json
import sys
from collections.abc import Iterator, Sequence

from streamhoi.history.lives import Life
from streamhoi.presentation.escaping import printable_json
from streamhoi.presentation.formats import csv_text
from streamhoi.presentation.lifetimes import moment
from streamhoi.presentation.words import shortened, some_of

_NAME_WIDTH, _MEMBERS_ROOM = 40, 60


def life_lines(lives: Sequence[Life], format: str, *, every_member: bool = False) -> str:
    """A line for each, in the `format` "jsonl", "csv" or "table"."""
    if format == "table":
        return "".join(f"{line}\n" for line in _table(lives, every_member))
    records = [life.to_dict() for life in lives]
    if format == "jsonl":
        return "".join(json.dumps(record) + "\n" for record in records)
    # Runs with other settings give other fields.
    columns = dict.fromkeys(name for record in records for name in record)
    return csv_text(
        {name: record.get(name) for name in columns}
        | {"settings": printable_json(record["settings"])}
        for record in records
    )


def _table(lives: Sequence[Life], every_member: bool) -> Iterator[str]:
    rows = [("run", "group", "began", "ended", "how", "occurrences", "all who were members")]
    named = (each for life in lives for each in (life.key, *life.members) if each is not None)
    written = shortened(named, sys.maxsize if every_member else _NAME_WIDTH)
    for life in lives:
        key = "" if life.key is None else f"[{written[life.key]}] "
        names = [written[each] for each in (life.members if life.group else life.edge.members)]
        how = f"merged into {life.into}" if life.into else life.reason or ""
        rows.append(
            (
                str(life.run) * (lives[0].run != lives[-1].run),
                life.group or "",
                moment(life.began, life.edge),
                "stands" if life.ended is None else moment(life.ended, life.edge),
                how,
                f"{life.occurrences:,}" if life.group else "",
                key + (", ".join(names) if every_member else some_of(names, _MEMBERS_ROOM)),
            )
        )
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    for cells in zip(*columns, strict=True):
        yield "  ".join(map(str.ljust, cells, widths)).rstrip()
