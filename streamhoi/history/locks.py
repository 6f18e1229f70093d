"""One writer at a time. The system drops a lock when its process ends, however that ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from streamhoi.core.base.errors import InputError


def lock(file: IO[bytes]) -> None:
    """Raises `BlockingIOError` or `PermissionError` if another has the lock."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def sole_writer(history: Path) -> Iterator[None]:
    """The lock is on a file beside it, since to close the history's own would drop SQLite's."""
    path = Path(f"{history.resolve()}-lock")
    try:
        file = path.open("ab")
    except OSError as error:
        raise InputError(
            f"Cannot write {history}: {error.strerror}. Name a file in a writable folder."
        ) from None
    with file:
        try:
            lock(file)
            # The last writer may have removed this file just now.
            ours = os.path.samestat(os.fstat(file.fileno()), path.stat())
        except OSError:
            ours = False
        if not ours:
            raise InputError(
                f"{history} is in use: another run is writing it. "
                "Stop that run, or give this one a history of its own."
            )
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()
