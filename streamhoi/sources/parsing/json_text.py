"""JSON as text: a whole message, or a record that a message holds in a string."""

import ast
import base64
import re
import warnings
from contextlib import suppress
from itertools import accumulate
from typing import Any

import msgspec

from streamhoi.sources.base.reading import ReadLimits

# Fractions stay text: a float cannot hold an epoch to the nanosecond.
DECODER = msgspec.json.Decoder(float_hook=str)
STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?')
#: How an object begins in base64, as in the records of Kinesis and Pub/Sub.
_IN_BASE64 = "eyJ"
_START = re.compile(rf"""\s*(?:\{{\s*["'}}]|\[\s*[][{{"'\d-])|{_IN_BASE64}""")
_NESTING = ReadLimits().nesting


def is_too_deep(text: bytes, nesting: int) -> bool:
    """Whether the JSON has more levels than `nesting`."""
    if len(text) <= nesting or text.count(b"{") + text.count(b"[") <= nesting:
        return False
    brackets = re.sub(rb"[^][{}]+", b"", STRING.sub(b"", text))
    return any(depth > nesting for depth in accumulate(1 if b in b"[{" else -1 for b in brackets))


def holds_json(cell: object) -> bool:
    """Whether a cell is text that begins as an object or a list does."""
    if isinstance(cell, bytes):
        cell = cell[:20].decode("latin-1")
    return isinstance(cell, str) and bool(_START.match(cell))


def decoded(cell: Any) -> Any:
    """The objects and lists that JSON or Python wrote in a cell, or else the cell. None is run."""
    if not holds_json(cell):
        return cell
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        text = cell.encode() if isinstance(cell, str) else cell
        text = base64.b64decode(text) if text.startswith(_IN_BASE64.encode()) else text
        if not is_too_deep(text, _NESTING):
            with suppress(msgspec.DecodeError):
                return DECODER.decode(text)
            with warnings.catch_warnings(action="ignore"):
                return ast.literal_eval(text.decode().strip())
    return cell
