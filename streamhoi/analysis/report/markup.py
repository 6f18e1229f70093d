"""The pieces of HTML that a report is made of. Users' text enters it only through `text`."""

import html
from collections.abc import Iterable, Mapping, Sequence

from streamhoi.analysis.history import Life
from streamhoi.core.base.durations import SECOND, format_datetime, to_datetime
from streamhoi.core.events.intake import Stats
from streamhoi.presentation.words import counted, short


def text(value: object, width: int = 500) -> str:
    """The value as text that can be nothing else."""
    return html.escape(short(str(value), width))


def section(heading: str, body: str) -> str:
    return f"<section><h2>{text(heading)}</h2>{body}</section>\n"


def facts(items: Mapping[str, object], kind: str) -> str:
    pairs = (f"<div><dt>{name}</dt><dd>{text(value)}</dd></div>" for name, value in items.items())
    return f'<dl class="{kind}">{"".join(pairs)}</dl>'


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table that scrolls. The cells are HTML already."""
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return f'<div class="rows"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'


def folded(heading: str, body: str) -> str:
    return f"<details><summary>{heading}</summary>{body}</details>"


def chips(members: Sequence[object], most: int, between: str | Sequence[str] = " ") -> str:
    """The first few members, each set off. `between` is the same throughout, or one a gap."""
    most += len(members) == most + 1
    before = ["", *([between] * most if isinstance(between, str) else between)]
    named = "".join(
        f"{before[at]}<b>{text(each, 60)}</b>" for at, each in enumerate(members[:most])
    )
    return named + f" and {len(members) - most:,} more" * (len(members) > most)


def left_out(count: int, noun: str, where: str = "the command's own output") -> str:
    return f"<p>And {counted(count, f'more {noun}')}: {where} has them all.</p>" * (count > 0)


def moment(seconds: float, stats: Stats) -> str:
    if stats.dated:
        exact = format_datetime(to_datetime(round(seconds * 1000) * SECOND // 1000))
        return exact.replace("000Z", "Z")
    return f"{round(seconds, 3):.15g}s"


def stood(life: Life, stats: Stats) -> str:
    """When an edge last stood."""
    start, end = life.spans[-1]
    until = "the end" if life.stands else moment(end, stats)
    before = f" (and {counted(len(life.spans) - 1, 'time')} before)" * (len(life.spans) > 1)
    return f"{moment(start, stats)} to {until}{before}"
