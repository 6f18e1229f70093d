"""A log as JSON Lines: pairs of tag=value, as in FIX and logfmt, or JSON after a prefix."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import msgspec

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.tables.conditions import conditions_of, names_in
from streamhoi.sources.tables.lines import Lines
from streamhoi.sources.tables.names import usual_columns

#: A date and a level may stand before a message, but no other cells of a table.
_FIX = re.compile(r"""(?:[^,;\t|"{]|(?<=\d),(?=\d{3} ))*?\b(?=8=FIXT?\.\d)""")
_FIX_PAIR = re.compile(r"(?:^|(?<=[\x01|])|(?<=\^A))(\d+)=()(.*?)(?=[\x01|]|\^A|$)")
_PAIR = re.compile(r"""(?<!\S)([\w.-]+)=(?:"((?:[^"\\]|\\.)*+)"|(\S*))""")
_PREFIXED = re.compile(r"""[^{"]+\{\s*".*\}\s*""")


def as_messages(
    blocks: Iterator[Lines], top: list[bytes], origin: Origin
) -> tuple[Iterator[Lines], Origin] | None:
    """The lines as JSON, and their origin with what that implies; if the `top` ones are a log's."""
    reading, lines = origin.reading, [line.decode(errors="replace") for line in top[:2]] or [""]
    named = [name.partition(".")[0] for name in names_in(reading.time, reading.symbol)]
    rewrite: Callable[[str], bytes]
    if any(map(_FIX.match, lines)):
        if not (reading.time and reading.symbol):
            origin.assume("FIX's tag 52 is the time and 55 the symbol, unless a flag names another")
        symbol = reading.symbol or "55"
        # Heartbeats have a time too.
        where = [c.text for c in conditions_of(reading)] + [f"{symbol}!="] * symbol.isdecimal()
        reading = replace(reading, time=reading.time or "52", symbol=symbol, where=where)
        origin, rewrite = replace(origin, reading=reading), _of_fix
    elif all(_is_of_pairs(line, named) for line in lines):
        rewrite = _of_pairs
    elif lines[0].startswith(("data:", "event:")) or (
        # What comes before the JSON is a table's own columns, unless a flag names a field of it.
        _PREFIXED.fullmatch(lines[0]) and any(f'"{name}"' in lines[0] for name in named)
    ):
        rewrite = _after_prefix
    else:
        return None
    return (_rewritten(block, rewrite) for block in blocks), origin


def _is_of_pairs(line: str, named: list[str]) -> bool:
    """A title may list settings in the same way, but has no time on each line."""
    tags = [tag for tag, *_ in _PAIR.findall(line)] if _PAIR.match(line) else []
    return len(tags) > 1 and bool(usual_columns("time", tags) or {*named} & {*tags})


def _rewritten(block: Lines, rewrite: Callable[[str], bytes]) -> Lines:
    if block.fault:
        return block
    lines = [line.strip() and rewrite(line.decode()) for line in block.split()]
    return replace(block, text=b"\n".join([*lines, b""]))


def _of_fix(line: str) -> bytes:
    return _as_object(_FIX_PAIR.findall(line[start:]) if (start := line.find("8=FIX")) >= 0 else [])


def _of_pairs(line: str) -> bytes:
    return _as_object(_PAIR.findall(line))


def _after_prefix(line: str) -> bytes:
    return line[start:].encode() if (start := line.find("{")) >= 0 else b"null"


def _as_object(pairs: list[tuple[str, str, str]]) -> bytes:
    """A tag that comes again, as in a repeating group, has a list."""
    fields: dict[str, list[Any]] = {}
    for tag, quoted, bare in pairs:
        fields.setdefault(tag, []).append(quoted.replace('\\"', '"') or bare)
    return msgspec.json.encode({tag: each if each[1:] else each[0] for tag, each in fields.items()})
