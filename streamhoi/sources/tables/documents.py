"""A file that is one JSON document, written again with a message on each line.

The items of an array pass through in flat memory. An object is held whole, since fields that
hold for all its items may stand after them.
"""

import re
from collections.abc import Iterator
from itertools import chain

import msgspec
import numpy as np

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.paths import EVERY
from streamhoi.sources.tables.conditions import named_fields

#: A longer message that holds an array is parted into several of about this many bytes.
_PART = 1 << 17
_START = re.compile(rb"""\s*(?:\[\s*(?:[\[{]|$)|\{\s*(?:"|$))""")
_FIELDS = msgspec.json.Decoder(dict[str, msgspec.Raw])
_ITEMS = msgspec.json.Decoder(list[msgspec.Raw])
_STEP = np.zeros(256, np.int8)
_STEP[list(b"[{")], _STEP[list(b"]}")] = 1, -1
_IS_MARK = np.isin(np.arange(256), list(b'[]{},"'))


def as_lines(chunks: Iterator[bytes], origin: Origin) -> Iterator[bytes]:
    """A JSON document as JSON Lines, and any other text as it is."""
    start = b""
    for chunk in chunks:
        start += chunk
        if (verdict := _is_document(start, origin)) is not None:
            break
        yield b""
    else:
        verdict = _is_document(start + b"\n.\n", origin) and b"\n" in start.strip()
    if not verdict:
        yield from chain([start], chunks)
        return
    origin.counted_in = "message"
    splitter = _Splitter(start.lstrip().startswith(b"["), origin)
    yield from map(splitter.feed, chain([start], chunks))
    splitter.finish()


def _is_document(start: bytes, origin: Origin) -> bool | None:
    """Whether the first line begins some JSON and does not end it. None if too soon to say."""
    longest = origin.reading.limits.line_length
    text = start[: longest + 1000].lstrip()
    if not _START.match(text):
        return None if not text and len(start) < 1000 else False
    first, ended, rest = text.partition(b"\n")
    if len(first) > longest:
        by_lines = origin.live or re.search(r"\.(?:jsonl|ndjson)\b", origin.name)
        return first.startswith(b"[") or not by_lines
    if not ended:
        return None
    marks = re.sub(rb'"(?:[^"\\]++|\\.)*+"', b"", first)
    depth = sum(map(marks.count, b"[{")) - sum(map(marks.count, b"]}"))
    if b'"' in marks or not 0 < depth <= origin.reading.limits.nesting:
        return False
    if first.rstrip().endswith((b"[", b"{")):
        return True
    # A torn line of JSON Lines is followed by a whole one.
    if not (following := rest.lstrip()[:1]):
        return None
    return following in b',"]}' or (first.rstrip().endswith(b",") and b"[" in marks)


class _Splitter:
    """Ends a line after each item of an array, or after each object that stands alone."""

    def __init__(self, in_array: bool, origin: Origin) -> None:
        self._in_array, self._origin = in_array, origin
        self._depth, self._in_string, self._escaped = 0, False, False
        self._unended: list[bytes] = []

    def feed(self, chunk: bytes) -> bytes:
        if not chunk:
            return b""
        ended, newline, rest = self._with_line_ends(chunk).rpartition(b"\n")
        if not newline:
            self._unended.append(rest)
            if sum(map(len, self._unended)) > (most := self._origin.reading.limits.document):
                raise self._origin.error(
                    f"it holds a JSON object of more than {most:,} bytes. Write an array or JSON "
                    "Lines, which may have any length, or raise --max-document."
                )
            return b""
        text, self._unended = b"".join([*self._unended, ended]), [rest]
        lines = (line.strip() for line in text.split(b"\n"))
        parts = (_parted(line, (), self._origin) if len(line) > _PART else [line] for line in lines)
        return b"\n".join([*filter(None, chain.from_iterable(parts)), b""])

    def finish(self) -> None:
        if self._depth or b"".join(self._unended).strip():
            raise self._origin.error("the JSON is cut short or damaged. Copy or download it again.")

    def _with_line_ends(self, chunk: bytes) -> bytes:
        bare = (b"_" + chunk[1:] if self._escaped else chunk).replace(b"\\\\", b"__")
        self._escaped = bare.endswith(b"\\")
        codes = np.frombuffer(bare.replace(b'\\"', b"__"), np.uint8)
        places = np.flatnonzero(_IS_MARK[codes])
        quotes = np.cumsum(codes[places] == ord('"')) + self._in_string
        self._in_string = bool(quotes[-1] % 2) if len(quotes) else self._in_string
        places = places[quotes % 2 == 0]
        steps = _STEP[codes[places]]
        depths = np.cumsum(steps) + self._depth
        self._depth = int(depths[-1]) if len(depths) else self._depth
        text = np.frombuffer(chunk.replace(b"\n", b" "), np.uint8).copy()
        closings = places[(depths == 0) & (steps < 0)]
        if not self._in_array:
            text[places[(depths == 0) & (codes[places] == ord(","))]] = ord(" ")
            return np.insert(text, closings + 1, ord("\n")).tobytes()
        text[places[(depths == 1) & ((steps > 0) | (codes[places] == ord(",")))]] = ord("\n")
        text[closings] = ord("\n")
        return text.tobytes()


def _parted(message: bytes, above: tuple[str, ...], origin: Origin) -> list[bytes]:
    """The object several times over, each with some of the items of its array of events."""
    try:
        fields = _FIELDS.decode(message)
    except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
        return [message]
    reading = origin.reading
    names, within = (*named_fields(reading), *reading.carried), "".join(f"{s}." for s in above)
    paths = [n[len(within) :].split(".") for n in map(str.lower, names) if n.startswith(within)]
    wanted = {path[0] for path in paths}
    if EVERY in wanted:
        return [
            msgspec.json.encode({key: msgspec.Raw(part)})
            for key, inner in fields.items()
            if (text := bytes(inner)).startswith((b"[", b"{"))
            for part in (_groups(_ITEMS.decode(text)) if text[:1] == b"[" else [text])
        ] or [message]
    large = [name for name in fields if len(fields[name]) > _PART // 4]
    if not large or len(above) > reading.limits.nesting:
        return [message]
    name = max(large, key=lambda name: (name.lower() in wanted, len(fields[name])))
    inner = bytes(fields[name])
    if any(path[0] == name.lower() and "".join(path[1:2]).isdecimal() for path in paths):
        return [message]
    if inner.startswith(b"{"):
        parts = _parted(inner, (*above, name.lower()), origin)
    elif re.match(rb"\[\s*[\[{]", inner):
        parts = list(_groups(_ITEMS.decode(inner)))
    else:
        return [message]
    # What else is large and not asked for would be repeated in each part.
    kept = {n: raw for n, raw in fields.items() if n not in large or n.lower() in wanted}
    return [msgspec.json.encode(kept | {name: msgspec.Raw(part)}) for part in parts]


def _groups(items: list[msgspec.Raw]) -> Iterator[bytes]:
    start = size = 0
    for stop, item in enumerate(items, 1):
        size += len(item)
        if size >= _PART or stop == len(items):
            yield msgspec.json.encode(items[start:stop])
            start, size = stop, 0
