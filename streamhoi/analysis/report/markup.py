"""The pieces of HTML that a report is made of. Users' text enters it only through `text`."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, format_datetime, to_datetime
from streamhoi.core.events.intake import Stats
from streamhoi.presentation.words import counted, short, shortened

#: The kinds of column: words may be broken into lines, and a figure or a time never is.
WORDS, FIGURE, TIME = "words", "figure", "time"
#: On a screen, a table shows so many rows until it is asked for more. page.css has the same.
_AT_FIRST = 6
_NAME = 48
_DATE = re.compile(r"\b\d{4}-\d\d-\d\dT[\d:.]{8,12}Z")


def text(value: object, width: int = 500) -> str:
    """The value as text that can be nothing else."""
    return html.escape(short(str(value), width))


def prose(words: str) -> str:
    """Sentences as text, in which no line ends inside a date."""
    return _DATE.sub(r"<time>\g<0></time>", text(words, 2_000))


def section(heading: str, body: str) -> str:
    return f"<section><h2>{text(heading)}</h2>{body}</section>\n"


def caution(message: str) -> str:
    return f'<p class="caution">{prose(message)}</p>'


def facts(items: Mapping[str, str], kind: str) -> str:
    """A list of names and values. The values are HTML already."""
    pairs = (f"<div><dt>{text(name)}</dt><dd>{value}</dd></div>" for name, value in items.items())
    return f'<dl class="{kind}">{"".join(pairs)}</dl>'


def table(columns: Mapping[str, str], rows: Sequence[Sequence[str]]) -> str:
    """`columns` has each heading and its kind. The cells are HTML already.

    A cell knows its heading, since a narrow screen has no columns.
    """
    heads = "".join(f'<th class="{kind}">{text(head)}</th>' for head, kind in columns.items())
    tags = [f'<td class="{kind}" data-head="{text(head)}">' for head, kind in columns.items()]
    cells = ("".join(f"{tag}{cell}</td>" for tag, cell in zip(tags, r, strict=True)) for r in rows)
    lines = "".join(f"<tr>{each}</tr>" for each in cells)
    more = f'<details class="more"><summary>All {len(rows):,} rows</summary></details>'
    whole = f"<table><thead><tr>{heads}</tr></thead><tbody>{lines}</tbody></table>"
    return whole + more * (len(rows) > _AT_FIRST + 2)


def folded(heading: str, body: str) -> str:
    return f"<details><summary>{heading}</summary>{body}</details>"


class MemberNames:
    """Writes the names of some members: cut if they are long, but never two alike."""

    def __init__(self, members: Iterable[Symbol]) -> None:
        self.cut = shortened(members, _NAME)

    def __call__(
        self,
        members: Sequence[Symbol],
        most: int,
        between: str | Sequence[str] = ", ",
        asides: Mapping[Symbol, str] | None = None,
    ) -> str:
        """The first few, each set off. `between` is the same throughout, or one for each gap."""
        most += len(members) == most + 1
        before = ["", *([between] * most if isinstance(between, str) else between)]
        named = "".join(
            f"{before[at]}<b>{text(self.cut.get(each, each))}{aside((asides or {}).get(each))}</b>"
            for at, each in enumerate(members[:most])
        )
        return named + f" and {len(members) - most:,} more" * (len(members) > most)


def aside(remark: str | None) -> str:
    """Small print, after a name."""
    return f" <small>{text(remark, 2_000)}</small>" if remark else ""


def partial_list(lack: str, where: str) -> str:
    """Says what is left out, and `where` to find it."""
    return f'<p class="partial">{lack}: {where} has them all.</p>'


def left_out(count: int, noun: str, where: str) -> str:
    return partial_list(f"And {counted(count, f'more {noun}')}", where) * (count > 0)


def moment(seconds: float, stats: Stats) -> str:
    """A time to the millisecond, as `streamhoi history --at` takes it."""
    if stats.dated:
        exact = format_datetime(to_datetime(round(seconds * 1000) * SECOND // 1000))
        return exact.replace("000Z", "Z")
    return f"{round(seconds, 3):.15g}s"


def p_value(log10_p: float | None, p: float) -> str:
    """As in "1.0e-09". The logarithm tells of those that are too small for a float."""
    if p or log10_p is None:
        return format(p, ".2g" if p > 0.01 else ".1e") if p else "&lt; 1e-300"
    return f"{min(9.9, 10 ** (log10_p % 1)):.1f}e{log10_p // 1:.0f}"
