"""Cutting texts into words and *traces*: links, hashtags, and contexts from other columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import GivenLetters, Integers, Integers2D, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.sources.parsing.kinds import NO_TEXT
from streamhoi.sources.texts.characters import (
    DIGIT,
    IDEOGRAPH,
    IGNORED,
    KIND_BITS,
    LETTER,
    OTHER,
    SPACE,
    TABLE,
    UNSPACED,
    learn,
)
from streamhoi.sources.texts.word_sets import is_new, word_set

#: A text gives no more links and hashtags than this.
MOST_TRACES = 32
#: The columns of a trace: its hash, where it lies among the characters, and what it is.
HASH, START, STOP, KIND = range(4)
FROM_A_COLUMN, LINK, HASHTAG = range(3)

_KINDS, _MIX = 2**KIND_BITS - 1, 0x2545F4914F6CDD1D
_MARK, _HASH_SIGN, _AT, _AMPERSAND, _SLASH, _DOT, _ELLIPSIS = map(ord, NO_TEXT + "#@&/.…")
_OPEN, _CLOSE = map(ord, "()")
_HTTPS, _HTTP, _WWW = (np.array([*map(ord, each)]) for each in ("https://", "http://", "www."))
#: For each ASCII character: whether a link stops at it, and whether none ends with it.
_STOPS, _TRAILS = (np.isin(np.arange(128), [*map(ord, each)]) for each in ('"<>', ".,;:!?'*]}"))


class TextParts(NamedTuple):
    """Those of a `text` lie from `starts[text]` up to `starts[text + 1]`."""

    #: The hash of each word, once for each text.
    words: Letters
    word_starts: Integers
    traces: Integers2D
    trace_starts: Integers
    #: 1 for each text that had more traces than are kept.
    crowded: Integers


def tokens_of(texts: Sequence[str]) -> tuple[TextParts, str]:
    """Their tokens, and the texts end to end."""
    whole, starts = "".join(texts), np.zeros(len(texts) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, texts), np.int64, len(texts)), out=starts[1:])
    points = np.frombuffer(whole.encode("utf-32-le", "surrogatepass"), np.int32)
    learn(_unknown(points, TABLE))
    return _cut(points, starts, TABLE), whole


@kernel
def _unknown(points: GivenLetters, table: Letters) -> Letters:
    unknown, count = np.empty(len(points), np.int32), 0
    for point in points:
        if not table[np.uint32(point)]:
            unknown[count], count = point, count + 1
    return unknown[:count]


@kernel
def _cut(points: GivenLetters, starts: Integers, table: Letters) -> TextParts:
    count, longest = len(starts) - 1, 0
    for text in range(count):
        longest = max(longest, starts[text + 1] - starts[text])
    traces = np.empty((min(len(points) // 2, MOST_TRACES * count) + 1, 4), np.int64)
    bounds, crowded = np.zeros((2, count + 1), np.int64), np.zeros(count, np.int64)
    found = TextParts(np.empty(len(points), np.int32), bounds[0], traces, bounds[1], crowded)
    seen = word_set(2 * longest)
    for text in range(count):
        bounds[0, text + 1], bounds[1, text + 1] = bounds[0, text], bounds[1, text]
        start, stop = starts[text], starts[text + 1]
        if start < stop and points[start] == _MARK:
            _add_trace(
                found, text, seen, _hash_of(points, start, stop), start + 1, stop, FROM_A_COLUMN
            )
        else:
            _cut_text(points, start, stop, table, found, text, seen)
    return TextParts(
        found.words[: bounds[0, -1]], bounds[0], traces[: bounds[1, -1]], bounds[1], crowded
    )


@inner_kernel
def _cut_text(
    points: GivenLetters,
    at: int,
    stop: int,
    table: Letters,
    found: TextParts,
    text: int,
    seen: Integers,
) -> None:
    before, first = 0, at
    while at < stop:
        entry = table[np.uint32(points[np.uint64(at)])]
        kind, point, word, end = entry & _KINDS, entry >> KIND_BITS, 0, at + 1
        if kind == IDEOGRAPH:
            word = point
        elif kind == UNSPACED:
            word = before * _MIX + point
        elif kind >= DIGIT:
            end = _link_end(points, at, stop, table) if point in (_HTTP[0], _WWW[0]) else at
            if end > at:
                _add_link(points, at, end, stop, found, text, seen)
            else:
                end, word, _ = _run(points, at, stop, table, LETTER)
        elif point in (_HASH_SIGN, _AT):
            # A name or an address is no word. Nor is &#39; a hashtag, or #1.
            end, name, highest = _run(
                points, end, stop, table, LETTER if point == _AT else IDEOGRAPH
            )
            escaped = at > first and points[at - 1] == _AMPERSAND
            if point == _HASH_SIGN and highest > DIGIT and not escaped:
                _add_trace(found, text, seen, ~name, at + 1, end, HASHTAG)
        if word and is_new(seen, text, _short(word)):
            found.words[found.word_starts[text + 1]] = _short(word)
            found.word_starts[text + 1] += 1
        at, before = end, point if kind >= UNSPACED else before * (kind == IGNORED)


@inner_kernel
def _run(
    points: GivenLetters, at: int, stop: int, table: Letters, most: int
) -> tuple[int, int, int]:
    """A run of characters of the kinds up to `most`: its end, its hash, and its highest kind."""
    hashed = highest = 0
    while at < stop:
        entry = table[np.uint32(points[np.uint64(at)])]
        kind = entry & _KINDS
        if not IGNORED <= kind <= most:
            break
        if kind != IGNORED:
            hashed, highest = (hashed + (entry >> KIND_BITS)) * _MIX, max(highest, kind)
            hashed ^= hashed >> 29
        at += 1
    return at, hashed, highest


@inner_kernel
def _begins(points: GivenLetters, at: int, stop: int, prefix: Integers, case: int) -> bool:
    """With a `case` of 32, capitals match too."""
    for index, point in enumerate(prefix):
        if at + index >= stop or points[at + index] | case != point:
            return False
    return True


@inner_kernel
def _link_end(points: GivenLetters, at: int, stop: int, table: Letters) -> int:
    """Where a link that begins here ends; here, if none does."""
    schemes = _begins(points, at, stop, _HTTPS, 32) or _begins(points, at, stop, _HTTP, 32)
    if not (schemes or _begins(points, at, stop, _WWW, 32)):
        return at
    end, depth = at, 0
    while end < stop:
        point, kind = points[end], table[points[end]] & _KINDS
        depth += int(point == _OPEN) - int(point == _CLOSE)
        # Where no spaces are written, the text goes straight on after a link.
        foreign = kind in (OTHER, IGNORED) or (
            kind >= UNSPACED and points[end - 1] != _SLASH and points[end - 1] < 128
        )
        if kind == SPACE or depth < 0 or (_STOPS[point] if point < 128 else foreign):
            break
        end += 1
    return end


@inner_kernel
def _add_link(
    points: GivenLetters, at: int, end: int, stop: int, found: TextParts, text: int, seen: Integers
) -> None:
    # Different links that were cut short would be one.
    if (end < stop and points[end] == _ELLIPSIS) or points[end - 1] == points[end - 2] == _DOT:
        return
    while points[end - 1] < 128 and _TRAILS[points[end - 1]]:
        end -= 1
    _add_trace(found, text, seen, _hash_of(points, at, end), at, end, LINK)


@inner_kernel
def _short(hashed: int) -> int:
    """A hash in 31 bits."""
    return (hashed ^ hashed >> 32) * _MIX >> 33 & 0x7FFFFFFF


@inner_kernel
def _hash_of(points: GivenLetters, start: int, stop: int) -> int:
    hashed = 0
    for point in points[start:stop]:
        hashed = (hashed + point + 1) * _MIX
        hashed ^= hashed >> 29
    return hashed


@inner_kernel
def _add_trace(
    found: TextParts, text: int, seen: Integers, hashed: int, start: int, stop: int, kind: int
) -> None:
    row = found.trace_starts[text + 1]
    if not is_new(seen, text, _short(hashed)):
        return
    if row - found.trace_starts[text] == MOST_TRACES:
        found.crowded[text] = 1
        return
    trace = found.traces[row]
    trace[HASH], trace[START], trace[STOP], trace[KIND] = hashed, start, stop, kind
    found.trace_starts[text + 1] += 1
