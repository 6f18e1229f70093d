"""Counters for Prometheus that go on after a restart, also after a crash."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from streamhoi.core.base.state import State, write_atomically
from streamhoi.core.results.changes import Change


class Counters:
    """Counts a run's changes, and keeps in `folder` the highest figures that were served.

    After a crash the counts go back to the checkpoint's. Prometheus takes any fall for a start
    from zero, and so the whole count for an increase.
    """

    def __init__(self, folder: Path | None = None, saved: State | None = None) -> None:
        #: By type and order. Only the loop's thread may touch it.
        self.changes = Counter[tuple[str, int]]()
        self._path = folder and folder / "counters"
        self._served: dict[str, int] = {}
        if saved:
            self.changes.update({(kind, order): n for kind, order, n in saved.get("changes", ())})
        if self._path and saved:
            with suppress(OSError, ValueError, TypeError, AttributeError):
                self._served = {at: int(n) for at, n in json.loads(self._path.read_text()).items()}
        elif self._path:
            self._path.unlink(missing_ok=True)

    def count(self, changes: Iterable[Change]) -> None:
        self.changes.update((change.type, change.order) for change in changes)

    def state(self) -> State:
        """What a checkpoint holds."""
        return {"changes": [[*kind, count] for kind, count in sorted(self.changes.items())]}

    def to_serve(self, counts: Mapping[str, int]) -> Mapping[str, int]:
        """From the server's thread: the counts, with none below what was served before."""
        served = {name: max(count, self._served.get(name, 0)) for name, count in counts.items()}
        if self._path and served != self._served:
            # A disk that fails is the checkpoint's to report.
            with suppress(OSError):
                write_atomically(self._path, json.dumps(served).encode())
        self._served = served
        return served
