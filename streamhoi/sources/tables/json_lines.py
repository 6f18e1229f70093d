"""JSON Lines: a message on each line. Arrow parses regular runs, and msgspec the others."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import Any

import msgspec
import numpy as np

from streamhoi.sources.base.flags import note_unused
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import CellError, Cells, Faults
from streamhoi.sources.parsing.json_text import DECODER, STRING, decoded, is_too_deep
from streamhoi.sources.tables.conditions import named_fields
from streamhoi.sources.tables.fields import is_blank, is_comment
from streamhoi.sources.tables.json_arrow import ArrowParser
from streamhoi.sources.tables.lines import Lines
from streamhoi.sources.tables.messages import Messages
from streamhoi.sources.tables.names import is_control_word
from streamhoi.sources.tables.rows import Rows, refused

_NOT_A_NUMBER = re.compile(STRING.pattern + rb"|(NaN|-?Infinity)")
#: Fewer bytes than this are not worth handing to Arrow.
_FEW = 4000
#: This many lines show what types the fields have.
_LESSON = 200
_AT_ONCE = 10_000


def read_json_lines(blocks: Iterator[Lines], origin: Origin) -> Iterator[Rows]:
    """The rows of the messages."""
    parser = JsonParser(origin)
    for block in _once_settled(blocks, parser):
        yield from [refused(block)] if block.fault else parser.parse(block)
    parser.messages.finish()


def read_messages(values: Sequence[Any], origin: Origin) -> Iterator[Rows]:
    """The rows of messages in memory, which are numbered from 0."""
    parser, origin.counted_in = JsonParser(origin), "item"
    for start in range(0, len(values), _AT_ONCE):
        yield parser.parse_each(values[start : start + _AT_ONCE], start)
    parser.messages.finish()


def _once_settled(blocks: Iterator[Lines], parser: "JsonParser") -> Iterator[Lines]:
    """The first lines wait for an event, by which to tell a ping from a damaged message."""
    held: list[Lines] = []
    for block in blocks:
        held += [block] if block.count else []
        if block.fault or parser.settles(block) or sum(each.count for each in held) >= _LESSON:
            break
        yield Lines(0, 0, b"")
    yield from chain(held, blocks)


class JsonParser:
    """Parses one feed. `outside` holds further columns, with a cell for each line from 0."""

    def __init__(self, origin: Origin) -> None:
        note_unused(origin, "messages", "delimiter")
        self.messages = Messages(origin)
        self._nesting = origin.reading.limits.nesting
        self._by_position = any(
            n.partition(".")[0].isdecimal() for n in named_fields(origin.reading)
        )
        self._arrow = ArrowParser(self._nesting)

    def settles(self, block: Lines) -> bool:
        """Whether the first lines of a block show which fields hold what."""
        messages = []
        for line in block.head(min(block.count, _LESSON)).split():
            with suppress(CellError):
                messages.append(self._message(line))
        self.messages.learn(messages)
        return self.messages.layout is not None

    def parse(self, block: Lines, outside: Mapping[str, Cells] | None = None) -> Iterator[Rows]:
        """The rows of some lines."""
        if not self._arrow.is_ready and block.count > 2 * _LESSON:
            yield self._by_hand(block.head(_LESSON), outside)
            block = block.after(block.first + _LESSON - 1)
        if rows := self._by_arrow(block, outside):
            yield rows
            return
        for piece in block.pieces():
            rows = self._by_arrow(piece, outside) if piece.count < block.count else None
            yield rows or self._by_hand(piece, outside)

    def parse_each(
        self, values: Sequence[Any], first: int, outside: Mapping[str, Cells] | None = None
    ) -> Rows:
        """The rows of messages that are JSON, as text or bytes, or are decoded already."""
        messages, numbers = [], []
        faults: Faults = {}
        for number, value in enumerate(values, first):
            try:
                messages.append(self._message(value))
                numbers.append(number)
            except CellError as error:
                faults[number] = str(error)
        frame = Rows(faults=faults, end=first + len(values) - 1)
        at = cache(lambda: dict(zip(numbers, messages, strict=True)))
        return self.messages.rows(messages, np.array(numbers), lambda n: at()[n], frame, outside)

    def _by_arrow(self, block: Lines, outside: Mapping[str, Cells] | None) -> Rows | None:
        if len(block.text) < _FEW or not (parsed := self._arrow.parse(block)):
            return None
        messages, numbers, raw = parsed
        frame = Rows(end=block.last, raw=raw)
        return self.messages.rows(
            messages, numbers, lambda n: self._message(raw(n)), frame, outside
        )

    def _by_hand(self, block: Lines, outside: Mapping[str, Cells] | None) -> Rows:
        lines = block.split()
        rows = self.parse_each(lines, block.first, outside)

        def is_filler(number: int) -> bool:
            line = lines[number - block.first].decode(errors="replace")
            return is_blank(line) or is_comment(line)

        if len(block.text) >= _FEW and self.messages.is_settled:
            sound = (line for n, line in enumerate(lines, block.first) if n not in rows.faults)
            carried = self.messages.carried.paths.values()
            self._arrow.learn(sound, self.messages.roles, self.messages.values, carried)
        return replace(rows, raw=lambda number: lines[number - block.first], is_filler=is_filler)

    def _message(self, value: Any) -> Any:
        """An object, or a list of them. An array of plain values becomes an object: "0", "1"..."""
        value = value.encode(errors="surrogatepass") if isinstance(value, str) else value
        message = self._decode(value) if isinstance(value, bytes) else value
        if isinstance(message, dict):
            return message
        if message is None or is_control_word(message):
            return []
        if isinstance(message, str) and isinstance(inner := decoded(message), dict | list):
            return self._message(inner)
        if isinstance(message, list | tuple):
            is_batch = not message or isinstance(message[0], dict | list | tuple)
            return list(map(self._object, message)) if is_batch else self._object(message)
        return self._object(message)

    def _object(self, item: Any) -> dict[str, Any]:
        if isinstance(item, dict):
            return item
        if isinstance(item, list | tuple) and self._by_position:
            return {str(index): cell for index, cell in enumerate(item)}
        cure = 'Write {"time": 1.5, "symbol": "a"}'
        if isinstance(item, list | tuple):
            cure += ", or name an array's items by their places from 0: --time 0 --symbol 1"
        raise CellError(f"it is not a JSON object. {cure}.")

    def _decode(self, line: bytes) -> Any:
        if is_too_deep(line, self._nesting):
            raise CellError(
                f"the JSON is nested too deep, past {self._nesting} levels. "
                "Flatten it, or raise --max-nesting."
            )
        try:
            try:
                return DECODER.decode(line)
            except msgspec.DecodeError:
                if is_control_word(word := line.decode().strip()):
                    return word
                # Python writes a missing number as NaN, which is not JSON.
                mended = _NOT_A_NUMBER.sub(lambda m: b'"%s"' % m[1] if m[1] else m[0], line)
                return DECODER.decode(mended.removeprefix("\ufeff".encode()))
        except UnicodeDecodeError:
            raise CellError("it is not UTF-8. Send JSON in UTF-8.") from None
        except (msgspec.DecodeError, RecursionError) as error:
            raise CellError(f"it is not JSON ({error}). Write one object on each line.") from None
