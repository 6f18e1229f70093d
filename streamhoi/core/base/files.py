"""Files of results that are written whole, or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from streamhoi.core.base.errors import InputError, StreamhoiError

_WRONG_NAME = (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError)


def write_whole(path: str | os.PathLike[str], pieces: Iterable[str | bytes]) -> None:
    """Put a finished file in the place of `path`, which keeps its links and its permissions."""
    try:
        _replace(Path(path), (each.encode() if isinstance(each, str) else each for each in pieces))
    except _WRONG_NAME as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Name a file in a writable folder."
        ) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise StreamhoiError(
            f"Cannot write {path}: {error.strerror}. Make room, and run again."
        ) from None


def _replace(path: Path, pieces: Iterable[bytes]) -> None:
    target = path.resolve()
    replaceable = path.is_file() and all(os.access(at, os.W_OK) for at in (target, target.parent))
    if path.exists() and not replaceable:
        # A device, or a file in a folder that takes no new one.
        with path.open("wb") as file:
            file.writelines(pieces)
        return
    draft = target.with_name(f".streamhoi-{secrets.token_hex(8)}.tmp")
    file = draft.open("xb")
    try:
        with file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
