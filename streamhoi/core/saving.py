"""Saving a detector, and loading it again."""

import os
from abc import ABC, abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import Self

from streamhoi.core.base import state as checkpoint
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import CheckpointError
from streamhoi.core.base.settings import Limits, Settings
from streamhoi.core.base.state import State


class Saveable(ABC):
    """Gives bytes and files to a detector that can give its state, and start from one."""

    _keyed: bool
    #: What its saved state is said to hold.
    _saved_as: str
    settings: Settings

    @abstractmethod
    def _start(self, settings: Settings, key: Symbol | None, saved: State | None = None) -> None:
        """Begin empty, or from what `_state` gave."""

    @abstractmethod
    def _state(self) -> State:
        """All that the detector remembers, with its "key"."""

    def to_bytes(self) -> bytes:
        """The whole state, in the versioned checkpoint format. Callbacks are not part of it."""
        kind = {"keyed": self._keyed, "settings": self.settings.to_dict()}
        return checkpoint.encode(kind | self._state())

    @classmethod
    def from_bytes(
        cls, data: bytes, place: str = "The saved detector", *, limits: Limits | None = None
    ) -> Self:
        """The detector that `to_bytes` saved. `place` names the data in errors.

        The limits on size in `limits` replace the saved ones.
        """
        saved = checkpoint.decode(bytes(data), place)
        kinds = {True: "a KeyedDetector", False: "a Detector", None: "no detector"}
        holds = "a Matcher" if "templates" in saved else kinds[saved.get("keyed")]
        if holds != cls._saved_as:
            raise CheckpointError(
                f"{place} holds {holds}, not a {cls.__name__}. Load it with what saved it."
            )
        detector = cls.__new__(cls)
        detector._keyed = saved["keyed"]
        settings = Settings.from_dict(saved["settings"])
        if limits is not None:
            settings = replace(settings, limits=replace(limits, leap=settings.limits.leap))
        detector._start(settings, saved["key"], saved)
        return detector

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state to a file, atomically."""
        checkpoint.write_atomically(Path(path), self.to_bytes())

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, limits: Limits | None = None) -> Self:
        """The detector that `save` wrote. It goes on exactly as the saved one would have."""
        return cls.from_bytes(Path(path).read_bytes(), str(path), limits=limits)
