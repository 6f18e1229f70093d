"""The checkpoint format: JSON and raw arrays under a version and a checksum. Never a pickle.

    MAGIC | version (u32) | SHA-256 of the rest | length of the JSON (u64) | JSON | arrays

In the JSON an array or a `bytes` stands as {"$array": [dtype, shape, offset]}. Numbers are
little-endian.
"""

import hashlib
import json
import math
import os
import struct
import tempfile
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from streamhoi.core.base.errors import CheckpointError, CorruptCheckpointError

#: Dicts with string keys, lists, JSON's scalars, numeric arrays and bytes, nested at will.
State: TypeAlias = dict[str, Any]

MAGIC = b"streamhoi\n"
VERSION = 3
_HEADER = struct.Struct(f"<{len(MAGIC)}sI32sQ")
_LENGTH = struct.Struct("<Q")
_KINDS = "biufmM"


def encode(state: State) -> bytes:
    """The state in the current format."""
    arrays = bytearray()

    def stow(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        offset = len(arrays)
        if isinstance(value, bytes):
            arrays.extend(value)
            return {"$array": ["bytes", [len(value)], offset]}
        if isinstance(value, np.ndarray) and value.dtype.kind in _KINDS:
            portable = value.astype(value.dtype.newbyteorder("<"), copy=False)
            arrays.extend(portable.tobytes())
            return {"$array": [portable.dtype.str, portable.shape, offset]}
        raise TypeError(f"a checkpoint cannot hold a {type(value).__name__}")

    text = json.dumps(state, default=stow, separators=(",", ":")).encode()
    digest = hashlib.sha256(_LENGTH.pack(len(text)) + text)
    digest.update(arrays)
    return b"".join([_HEADER.pack(MAGIC, VERSION, digest.digest(), len(text)), text, arrays])


def decode(data: bytes, place: str) -> State:
    """The state that `encode` was given. `place` names the data in errors."""
    if len(data) < _HEADER.size or not data.startswith(MAGIC):
        raise CorruptCheckpointError(
            f"{place} is not a streamhoi checkpoint, or its start is damaged. Use another copy."
        )
    _, version, digest, length = _HEADER.unpack_from(data)
    if version > VERSION:
        raise CheckpointError(
            f"{place} has checkpoint format version {version}, and this streamhoi reads up to "
            f"version {VERSION}. Upgrade streamhoi; or, if no later one saved it, use another copy."
        )
    view = memoryview(data)
    if hashlib.sha256(view[_HEADER.size - _LENGTH.size :]).digest() != digest:
        raise CorruptCheckpointError(
            f"{place} is torn or corrupt: its checksum does not match. Use an earlier checkpoint."
        )
    arrays = view[_HEADER.size + length :]

    def fetch(value: dict[str, Any]) -> object:
        if "$array" not in value:
            return value
        dtype, shape, offset = value["$array"]
        if dtype == "bytes":
            return bytes(arrays[offset : offset + shape[0]])
        stored = np.frombuffer(arrays, dtype, math.prod(shape), offset).reshape(shape)
        return stored.astype(stored.dtype.newbyteorder("="))

    try:
        state: State = json.loads(bytes(view[_HEADER.size :][:length]), object_hook=fetch)
    except (ValueError, TypeError, RecursionError) as error:
        raise CorruptCheckpointError(f"{place} is malformed ({error}). Use another copy.") from None
    return state


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` durably: after a crash it holds the old data or the new, whole."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.", suffix=".tmp")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
