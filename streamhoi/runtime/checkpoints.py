"""A folder of numbered checkpoints, which one process owns at a time."""

import logging
import os
import re
from pathlib import Path
from typing import Self

from streamhoi.core.base.durations import SECOND, Duration, parse_duration
from streamhoi.core.base.errors import CheckpointError, CorruptCheckpointError, StreamhoiError
from streamhoi.core.base.state import State, decode, encode, write_atomically
from streamhoi.history.locks import lock

log = logging.getLogger(__name__)

_NAME = re.compile(r"checkpoint-(\d{12})")
_SAVING_SHARE = 0.1


class Checkpoints:
    """Keeps a run's last two checkpoints in `folder`.

    One is saved `every` so often by the clock, or less often if saving would take over a tenth of
    the time. With `every=0` one is saved after each batch, whatever that costs.
    """

    def __init__(self, folder: str | os.PathLike[str], every: Duration = "5s") -> None:
        self.folder = Path(folder)
        self._every = parse_duration(every, "--checkpoint-every", zero=True) / SECOND
        self._last_sound: Path | None = None

    def __str__(self) -> str:
        return f"the checkpoint in {self.folder}"

    def __enter__(self) -> Self:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock = (self.folder / "lock").open("ab")
        except OSError as error:
            raise CheckpointError(
                f"{self.folder} cannot hold checkpoints: {error.strerror}. Name a writable folder."
            ) from None
        try:
            lock(self._lock)
        except (BlockingIOError, PermissionError):
            self._lock.close()
            raise CheckpointError(
                f"{self.folder} is in use: another process holds its lock. "
                "Stop that process, or give this one a checkpoint folder of its own."
            ) from None
        for draft in self.folder.glob(".checkpoint-*.tmp"):
            draft.unlink()
        return self

    def __exit__(self, *exception: object) -> None:
        self._lock.close()

    def load(self) -> State | None:
        """The newest sound checkpoint, or None if none was ever saved."""
        paths, errors = self._paths(), []
        for path in reversed(paths):
            try:
                state = decode(path.read_bytes(), str(path))
            except CheckpointError as error:
                # No checksum covers the version, so a later one may be mere damage too.
                errors.append(error)
                continue
            for newer in paths[: -len(errors) - 1 : -1]:
                log.warning("%s is torn or corrupt. Using the checkpoint before it.", newer)
            self._last_sound = path
            return state
        if later := [each for each in errors if not isinstance(each, CorruptCheckpointError)]:
            raise later[0]
        if paths:
            raise CorruptCheckpointError(
                f"Every checkpoint in {self.folder} is torn or corrupt. "
                "Restore the folder from a copy, or remove it to start afresh."
            )
        return None

    def save(self, state: State) -> None:
        """Add a checkpoint, durably, and then drop all but it and the sound one before it."""
        earlier = self._paths()
        number = int(earlier[-1].name.removeprefix("checkpoint-")) + 1 if earlier else 1
        path = self.folder / f"checkpoint-{number:012}"
        try:
            write_atomically(path, encode(state))
        except OSError as error:
            raise StreamhoiError(
                f"Cannot save {path}: {error.strerror}. The last checkpoint is intact: "
                "make room or mend the disk, and start again."
            ) from None
        for old in earlier:
            if old != self._last_sound:
                old.unlink(missing_ok=True)
        self._last_sound = path

    def pause(self, cost: float) -> float:
        """The seconds until the next checkpoint, if the last one took `cost`."""
        return self._every and max(self._every, cost / _SAVING_SHARE)

    def _paths(self) -> list[Path]:
        return sorted(path for path in self.folder.iterdir() if _NAME.fullmatch(path.name))
