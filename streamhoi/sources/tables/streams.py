"""The bytes of a file or a pipe, unpacked. An empty chunk means that nothing has come yet."""

import bz2
import gzip
import lzma
import os
import queue
import sys
import threading
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import suppress
from io import BufferedReader
from pathlib import Path
from typing import Any

import pyarrow as pa

from streamhoi.sources.base.origin import Origin

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

CHUNK = 1 << 22
#: A pipe is read in smaller chunks, since many of them may be waiting.
_PIPED = 1 << 16
#: The longest that a live reader keeps its caller waiting, in seconds.
_PATIENCE = 0.2
#: `zstd --long=31` has a window of 2 GiB, of which reading fills as much as the text is long.
_WINDOW_LOG = 31
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


def file_chunks(origin: Origin) -> Iterator[bytes]:
    """A whole file."""
    with origin.path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        for chunk in _unpacked(file, origin):
            if not file.closed:
                origin.share_read = file.tell() / max(size, file.tell(), 1)
            yield chunk


def open_pipe(origin: Origin) -> BufferedReader:
    """Standard input, or a named pipe."""
    if str(origin.path) != "-":
        return origin.path.open("rb")
    if sys.stdin is None:
        raise origin.error("it is closed. Pipe events into it, or name a file.")
    try:
        # A reader of its own: Python aborts at exit if a thread is waiting on sys.stdin's.
        return open(sys.stdin.fileno(), "rb", closefd=False)
    except OSError:
        return BufferedReader(sys.stdin.buffer)  # type: ignore[arg-type]


def piped_chunks(origin: Origin) -> Generator[bytes, None, None]:
    """What comes down a pipe, as soon as it comes. A thread does the waiting."""
    arrived: queue.Queue[bytes | Exception | None] = queue.Queue(maxsize=32)
    unwanted = threading.Event()

    def pump() -> None:
        try:
            with open_pipe(origin) as pipe:
                for chunk in _unpacked(pipe, origin):
                    arrived.put(chunk)
                    if unwanted.is_set():
                        return
            arrived.put(None)
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=pump, name="streamhoi-pipe", daemon=True).start()
    try:
        while True:
            chunks: list[bytes] = []
            item: bytes | Exception | None = b""
            size = 0
            with suppress(queue.Empty):
                while size < CHUNK // 4:
                    item = arrived.get(block=not chunks, timeout=_PATIENCE)
                    if not isinstance(item, bytes):
                        break
                    chunks.append(item)
                    size += len(item)
            yield b"".join(chunks)
            if item is None:
                return
            if isinstance(item, Exception):
                raise item
    finally:
        unwanted.set()
        with suppress(queue.Empty):
            arrived.get_nowait()


def is_packed(start: bytes) -> bool:
    """Whether a file that starts so is compressed."""
    return _packing(start) is not None


def zip_names(path: Path) -> list[str] | None:
    """The names in a zip archive, or None if the file cannot be opened as one."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError):
        return None


def _packing(start: bytes) -> str | None:
    marks = {
        "gzip": b"\x1f\x8b",
        "bzip2": tuple(b"BZh%d" % level for level in range(1, 10)),
        "xz": b"\xfd7zXZ",
        "zstd": (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"),
        "lz4": b"\x04\x22\x4d\x18",
        "zip": b"PK\x03\x04",
    }
    return next((name for name, mark in marks.items() if start.startswith(mark)), None)  # type: ignore[arg-type]


def _unpacked(file: BufferedReader, origin: Origin) -> Iterator[bytes]:
    packing, size = _packing(file.peek(8)), _PIPED if origin.live else CHUNK
    if packing is None:
        yield from iter(lambda: file.read1(size), b"")
        return
    try:
        stream = _unpacker(packing, file, origin)
        read = getattr(stream, "read1", stream.read) if origin.live else stream.read
        yield from iter(lambda: read(size), b"")
    except (*_DAMAGE, zstd.ZstdError, NotImplementedError, RuntimeError) as error:
        if "memory" in str(error).lower():
            raise origin.error(
                f"the {packing} archive needs more memory than there is, or than the limit of "
                f"2 GiB ({error}). Pack it again with a shorter window, or pipe it in unpacked."
            ) from None
        raise origin.error(
            f"the {packing} archive is truncated or damaged ({error}). Copy or download it again."
        ) from None


def _unpacker(packing: str, file: BufferedReader, origin: Origin) -> Any:
    if packing == "zstd":
        return zstd.open(file, options={zstd.DecompressionParameter.window_log_max: _WINDOW_LOG})
    if packing == "lz4":
        return pa.CompressedInputStream(file, packing)
    if packing != "zip":
        openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
        return openers[packing](file)
    if not file.seekable():
        raise origin.error("a zip archive or a workbook cannot be read from a pipe. Name the file.")
    archive = zipfile.ZipFile(file)
    members = [m for m in archive.namelist() if not m.endswith("/") and "__MACOSX" not in m]
    if len(members) != 1:
        raise origin.error(
            f"the zip archive holds {len(members)} files. Unpack it and name the folder; "
            "if it is a spreadsheet, save it as .xlsx or CSV."
        )
    return archive.open(members[0])
