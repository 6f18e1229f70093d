"""A log as JSON Lines: pairs of tag=value, as in FIX and logfmt, or JSON after a prefix."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import msgspec

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.tables.conditions import conditions_of, named_fields, names_in
from streamhoi.sources.tables.lines import Lines
from streamhoi.sources.tables.names import is_unsure, usual_columns

_FIX = re.compile(r"""[^"{\t]*?(?:\b8=FIXT?\.\d|\x0135=)""")
_GAP = r"(?<![\x01|;,\s])(?<!\^A)(?:[\x01|;,\s]|\^A)++"
#: A value that is not in quotes goes on up to the next tag.
_PAIR = re.compile(
    rf"""(?:^|(?<=[\x01|;,\s(])|(?<=\^A))([\w.-]+)="""
    rf"""(?:"((?:[^"\\]|\\.)*+)"|(.*?)(?={_GAP}(?:[\w.-]+=|\)?$)|$))"""
)
_LEADING_DATE = re.compile(r"\[?(\d{4}[-/]\d\d[-/]\d\d[T ][\d:.,]+(?:Z|[+-][\d:]+)?)[]\s]")
_PREFIXED = re.compile(r"""[^{"]+\{\s*".*\}\s*""")


def as_messages(
    blocks: Iterator[Lines], top: list[bytes], origin: Origin
) -> tuple[Iterator[Lines], Origin] | None:
    """The lines as JSON, and their origin with what that implies; if the `top` ones are a log's."""
    reading, lines = origin.reading, [line.decode(errors="replace") for line in top[:2]] or [""]
    named = [name.partition(".")[0] for name in names_in(reading.time, reading.symbol)]
    rewrite: Callable[[str], bytes]
    # A table may have a column of raw messages, but then it has a header.
    if _FIX.match(lines[0]) or (_FIX.match(lines[-1]) and not re.search("[,;|\t]", lines[0])):
        if not (reading.time and reading.symbol):
            origin.assume("FIX's tag 52 is the time and 55 the symbol, unless a flag names another")
        symbol = reading.symbol or "55"
        # Heartbeats have a time too.
        where = [c.text for c in conditions_of(reading)] + [f"{symbol}!="] * symbol.isdecimal()
        reading = replace(reading, time=reading.time or "52", symbol=symbol, where=where)
        origin = replace(origin, reading=reading)
        rewrite = partial(_of_pairs, {*named_fields(reading)})
    elif all(_has_events_tags(_pairs(line), named) for line in lines):
        rewrite = partial(_of_pairs, set())
    elif lines[0].startswith(("data:", "event:")) or (
        # What comes before the JSON is a table's own columns, unless a flag names a field of it.
        _PREFIXED.fullmatch(lines[0]) and any(f'"{name}"' in lines[0] for name in named)
    ):
        rewrite = _after_prefix
    else:
        return None
    return (_rewritten(block, rewrite) for block in blocks), origin


def _has_events_tags(pairs: list[tuple[str, str]], named: list[str]) -> bool:
    """A title may list settings in the same way, but has no time and symbol on each line."""
    tags = [tag for tag, _ in pairs]
    sure = [tag for tag in tags if not is_unsure("symbol", tag)]
    usual = bool(usual_columns("time", tags)) + bool(sure)
    return len(tags) > 1 and usual + len({*named} & {*tags}) > 1


def _rewritten(block: Lines, rewrite: Callable[[str], bytes]) -> Lines:
    if block.fault:
        return block
    lines = [line.strip() and rewrite(line.decode()) for line in block.split()]
    return replace(block, text=b"\n".join([*lines, b""]))


def _pairs(line: str) -> list[tuple[str, str]]:
    """The tags and their values. A date that the line begins with is its time."""
    dated = [("time", date[1])] if (date := _LEADING_DATE.match(line)) else []
    found = [(tag, quoted.replace('\\"', '"') or bare) for tag, quoted, bare in _PAIR.findall(line)]
    return found if usual_columns("time", [tag for tag, _ in found] * len(dated)) else dated + found


def _of_pairs(named: set[str], line: str) -> bytes:
    """An object; or one for each entry of FIX's repeating group, if a `named` tag is in that."""
    pairs = _pairs(line)
    repeated = [tag for tag, count in Counter(tag for tag, _ in pairs).items() if count > 1]
    first = repeated[0] if named.intersection(repeated) else None
    starts = [at for at, (tag, _) in enumerate(pairs) if tag == first] or [0]
    entries = (pairs[start:stop] for start, stop in pairwise([*starts, len(pairs)]))
    return msgspec.json.encode([dict(pairs[: starts[0]] + entry) for entry in entries])


def _after_prefix(line: str) -> bytes:
    return line[start:].encode() if (start := line.find("{")) >= 0 else b"null"
