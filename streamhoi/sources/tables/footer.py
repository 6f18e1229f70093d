"""What a program prints under its table: totals, a trailer, a notice, or a table of settings."""

import re
from collections.abc import Callable, Iterable, Iterator

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.times import is_time
from streamhoi.sources.tables.fields import is_blank, is_comment, split_fields
from streamhoi.sources.tables.lines import Lines

#: A footer has no more lines than this, and no more bytes.
_LINES, _BYTES = 200, 1 << 16
_OPENING = re.compile(
    r"""[\s,;|"]*(?:
        (?:end|eof|trailer|trl|footer|(?:grand\ )?totals?|sum|summary|count|mean|average)
            (?:\ of\ \w+|\ \w+:)?["\s]*(?:[,;|\t:=]|\ \d|$)
        | \(?\d[\d,]*\ (?:rows?|records?|events?|spikes?)\b
        | [-=*_+]{3} | (?:source|notes?|generated|exported|downloaded|copyright|disclaimer)[:\ ] | ©
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_TOTAL = re.compile(r'"?(?:Grand )?[Tt]otals?\b')


def without_footer(
    blocks: Iterable[Lines], is_event: Callable[[str], bool], delimiter: str, origin: Origin
) -> Iterator[Lines]:
    """The same lines, less a footer. Lines that may be one wait until rows or the end follow."""
    held, before = Lines(0, 0, b""), b""

    def parted(block: Lines, sure: bool) -> tuple[Lines, Lines]:
        tail = (before + block.text[-_BYTES:])[-_BYTES:]
        lines = tail.decode(errors="ignore").rsplit("\n", _LINES + 2)[-_LINES - 2 : -1]
        return block.parted(min(_footer_length(lines, is_event, delimiter, sure), block.count))

    for block in blocks:
        if block.fault and held.count:
            yield held
            held = Lines(0, 0, b"")
        if block.count and not block.fault:
            if held.count:
                block = Lines(held.first, held.count + block.count, held.text + block.text)
            # A live feed's events must not wait for the lines that might yet make them a footer.
            block, held = parted(block, sure=origin.live)
            before = (before + block.text[-_BYTES:])[-_BYTES:]
        yield block
    if held.count:
        rows, footer = parted(held, sure=True)
        yield rows
        if footer.count:
            origin.assume(f"what stands from line {footer.first} on is a footer")


def _footer_length(
    lines: list[str], is_event: Callable[[str], bool], delimiter: str, sure: bool
) -> int:
    """How many of the last lines are a footer; or, if not for `sure`, may begin one."""
    above = None
    for row, line in enumerate(lines):
        if is_blank(line) or is_comment(line):
            continue
        if above is not None and _opens(line, row > above + 1, delimiter):
            rest = [each for each in lines[row:] if not is_blank(each)]
            events = (is_event(each) and not _TOTAL.match(each) for each in rest)
            if not next(events) and is_event(lines[above]):
                are_few = 3 * sum(events) < len(rest) and "".join(lines[row:]).count('"') % 2 == 0
                if are_few or not sure:
                    return len(lines) - row
        above = row
    return 0


def _opens(line: str, after_gap: bool, delimiter: str) -> bool:
    """Whether a line that is no event begins a footer, and is not a damaged row."""
    if _OPENING.match(line):
        return True
    if not after_gap and (delimiter in line or " " not in line or delimiter == " "):
        return False
    if (fields := split_fields(line, delimiter)) is None:
        return False  # It goes on in the next line.
    first, *rest = [field for field in fields if field.strip()] or [""]
    return not is_time(first) and (after_gap or (not rest and len(first.split()) > 2))
