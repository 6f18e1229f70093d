"""From bytes in any encoding, with any line ending, to numbered lines of UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.tables.documents import as_lines

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UTF8_ACCENT = re.compile(rb"\xc3[\xa0-\xbf]|\xe2\x80[\x80-\xbf]")
#: Bytes that Windows-1252 lacks, and whole words of accents, which other scripts' code pages make.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{4}|[\x80-\xff]{5}")
#: Lines that Python parses are taken this many bytes at a time, since their objects are large.
_SMALL = 1 << 18
#: How much of a line that is too long is kept to show.
_EXCERPT = 1000
_IS_CONTENT = ~np.isin(np.arange(256), list(b" \t,;|\n"))


@dataclass(frozen=True, slots=True)
class Lines:
    """Whole lines, each ended by a line feed. There are none while a live input is silent."""

    first: int
    count: int
    text: bytes
    #: Why the line, which then comes alone, cannot be read.
    fault: str | None = None

    @property
    def last(self) -> int:
        """The number of the last line."""
        return self.first + self.count - 1

    def split(self) -> list[bytes]:
        """Each line, without its ending."""
        return self.text.split(b"\n")[:-1]

    def filled(self) -> tuple[NDArray[np.int64], bytes]:
        """The numbers and the text of the lines that hold more than spaces and delimiters."""
        codes = np.frombuffer(self.text, np.uint8)
        ends = np.flatnonzero(codes == ord("\n")) + 1
        lengths = np.diff(ends, prepend=0)
        kept = np.logical_or.reduceat(_IS_CONTENT[codes], ends - lengths)
        return np.flatnonzero(kept) + self.first, codes[np.repeat(kept, lengths)].tobytes()

    def pieces(self) -> Iterator["Lines"]:
        """The same lines in one or more small blocks."""
        first, start = self.first, 0
        while start < len(self.text) or not start:
            end = self.text.find(b"\n", start + _SMALL) + 1 or len(self.text) + 1
            text = self.text[start:end]
            yield (piece := Lines(first, text.count(b"\n"), text, self.fault))
            first, start = piece.last + 1, end

    def head(self, count: int) -> "Lines":
        """The first `count` lines."""
        end = 0
        for _ in range(count):
            end = self.text.index(b"\n", end) + 1
        return Lines(self.first, count, self.text[:end])

    def parted(self, count: int) -> tuple["Lines", "Lines"]:
        """All but the last `count` lines, and those."""
        end = len(self.text)
        for _ in range(count):
            end = self.text.rfind(b"\n", 0, end - 1) + 1
        kept = Lines(self.first, self.count - count, self.text[:end])
        return kept, Lines(kept.last + 1, count, self.text[end:])

    def after(self, number: int) -> "Lines":
        """The lines that follow line `number`."""
        if number < self.first:
            return self
        if number >= self.last:
            return Lines(self.last + 1, 0, b"")
        dropped = number + 1 - self.first
        return Lines(
            self.first + dropped, self.count - dropped, self.text.split(b"\n", dropped)[-1]
        )


def read_lines(chunks: Iterable[bytes], origin: Origin, documents: bool = True) -> Iterator[Lines]:
    """The lines of a stream, as soon as each has ended.

    With `documents`, a JSON document comes with a line for each of its messages.
    """
    number, encoding = 1, None
    stream = _with_line_feeds(_transcoded(iter(chunks), origin))
    for text, fault in _whole_lines(as_lines(stream, origin) if documents else stream, origin):
        pieces = [(text, fault)]
        if not (fault or text.isascii()):
            encoding = encoding or _first_encoding(text)
            pieces = _as_utf8(text, encoding, origin)
        for piece, cause in pieces:
            count = int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))
            yield Lines(number, count, piece, cause)
            number += count


def _transcoded(chunks: Iterator[bytes], origin: Origin) -> Iterator[bytes]:
    """UTF-8 in place of an encoding that is named, marked, or plain from its zero bytes."""
    start = b""
    for chunk in chunks:
        start += chunk
        if len(start) >= 4:
            break
        yield b""
    encoding = origin.reading.dialect.encoding or _wide_encoding(start)
    if encoding is None:
        _refuse_binary(start, origin)
        yield start.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    try:
        b"a".decode(encoding, "ignore")
    except (LookupError, UnicodeError):
        raise origin.error(f"--encoding {encoding!r} is unknown. Try utf-8 or cp1252.") from None
    if not origin.reading.dialect.encoding:
        origin.assume(f"the text is in {encoding.upper()}")
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        yield decoder.decode(start).removeprefix("\ufeff").encode()
        yield from (decoder.decode(chunk).encode() for chunk in chunks)
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        raise origin.error(
            f"the text is cut short or is not {encoding} ({error}). Name its --encoding."
        ) from None


def _wide_encoding(start: bytes) -> str | None:
    zeros = tuple(byte == 0 for byte in start[:4])
    unmarked = {(False, True, False, True): "utf-16-le", (True, False, True, False): "utf-16-be"}
    marked = (name for mark, name in _MARKS.items() if start.startswith(mark))
    return next(marked, None) or unmarked.get(zeros)  # type: ignore[arg-type]


def _refuse_binary(start: bytes, origin: Origin) -> None:
    if start[257:262] == b"ustar":
        raise origin.error("it is a tar archive. Unpack it, and name the folder.")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise origin.error("it is an old or locked Excel workbook. Save it as .xlsx or CSV.")
    if start.startswith((b"PAR1\x15", b"ARROW1", b"\x89HDF", b"\x93NUMPY", b"\xff\xff\xff\xff")):
        raise origin.error("this format cannot be read from a pipe or an archive. Name the file.")
    if b"\0" in start[:1000].partition(b"\n")[0]:
        raise origin.error(
            "it is binary, and in no format that streamhoi reads. "
            "Give CSV, JSON, Parquet, Arrow, .xlsx, NWB, MATLAB or a spike sorter's folder."
        )


def _with_line_feeds(chunks: Iterable[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        text = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r") if chunk else after_return
        if b"\r" in text:
            codes = np.frombuffer(text, np.uint8)
            pairs = np.count_nonzero((codes[:-1] == ord("\r")) & (codes[1:] == ord("\n")))
            # Dropping one byte is several times as fast as replacing two.
            if pairs + text.endswith(b"\r") == np.count_nonzero(codes == ord("\r")):
                text = text.translate(None, b"\r") + b"\n" * text.endswith(b"\r")
            else:
                text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield text


def _whole_lines(chunks: Iterable[bytes], origin: Origin) -> Iterator[tuple[bytes, str | None]]:
    """Runs of whole lines. A line that is too long is refused before its end is seen."""
    longest = origin.reading.limits.line_length
    fault = f"the line is longer than {longest:,} bytes. Shorten it, or raise --max-line-length."
    # `rest` is the start of a line that has not ended, or None if that line is being discarded.
    rest: bytes | None = b""
    for chunk in chain(chunks, [None]):
        text = b"\n" * bool(rest) if chunk is None else chunk
        end = 0
        if b"\n" not in text:
            yield b"", None
        while True:
            if rest is None:
                if not (end := text.find(b"\n", end) + 1):
                    break
                rest = b""
            start, room = end, longest - len(rest)
            while (newline := text.rfind(b"\n", end, end + room + 1)) >= 0:
                end, room = newline + 1, longest
            if end > start:
                yield b"".join([rest, memoryview(text)[start:end]]), None
                rest = b""
            if len(rest) + len(text) - end <= longest:
                rest += text[end:]
                break
            yield (rest + text[end : end + _EXCERPT])[: min(longest, _EXCERPT)] + b"\n", fault
            rest = None


def is_utf8(text: bytes) -> bool:
    """Whether the bytes are UTF-8."""
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def _first_encoding(text: bytes) -> str:
    """The first line with an accent decides: legacy text is hardly ever valid UTF-8."""
    accented = next(line for line in text.split(b"\n") if not line.isascii())
    return "UTF-8" if is_utf8(accented) or _UTF8_ACCENT.search(accented) else "Windows-1252"


def _as_utf8(text: bytes, encoding: str, origin: Origin) -> list[tuple[bytes, str | None]]:
    if is_utf8(text):
        return [(text, None)]
    pieces: list[tuple[bytes, str | None]] = []
    run: list[bytes] = []
    for line in text.splitlines(keepends=True):
        if is_utf8(line):
            run.append(line)
        elif encoding != "UTF-8" and not _NOT_WESTERN.search(line):
            origin.assume("the text is in Windows-1252 (--encoding names another)")
            run.append(line.decode(encoding).encode())
        else:
            known = " or ".join(dict.fromkeys(["UTF-8", encoding]))
            fault = f"the line is not {known} text. Correct it, or name the --encoding."
            pieces += [(b"".join(run), None), (line, fault)]
            run = []
    return [*pieces, (b"".join(run), None)]
