"""The messages that have yet to be delivered, and how many of them a checkpoint holds."""

import threading
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, TypeAlias

Message: TypeAlias = dict[str, Any]


class Pending:
    """A queue between the loop's thread, which adds, and a sender's, which removes."""

    def __init__(self, changed: threading.Condition) -> None:
        #: Guards the queue.
        self.changed = changed
        self._messages = deque[Message]()
        # Messages ever added; those of them that the last position, and checkpoint, covered.
        self._added = self._offered = self._saved = 0

    def __len__(self) -> int:
        return len(self._messages)

    @property
    def saved(self) -> bool:
        """Whether a checkpoint holds every message that is still here."""
        return self._saved == self._added

    def add(self, messages: Iterable[Message]) -> None:
        with self.changed:
            for message in messages:
                self._messages.append(message)
                self._added += 1
                self.changed.notify_all()

    def first(self, count: int, wait: float) -> list[Message]:
        """Up to `count` of the oldest, which stay. If there are none, `wait` seconds for one."""
        with self.changed:
            self.changed.wait_for(lambda: self._messages, wait)
            return list(islice(self._messages, count))

    def remove(self, count: int, instead: Sequence[Message] = ()) -> None:
        """Forget the oldest, which have been delivered, or for which others stand `instead`."""
        with self.changed:
            for _ in range(count):
                self._messages.popleft()
            self._messages.extendleft(reversed(instead))
            self.changed.notify_all()

    def restore(self, saved: Iterable[Message]) -> None:
        """Begin with the messages that a `position` held."""
        self.add(saved)
        self._offered = self._saved = self._added

    def position(self) -> list[Message]:
        """The messages, for a checkpoint to hold."""
        with self.changed:
            self._offered = self._added
            return list(self._messages)

    def commit(self) -> None:
        """Hear that the last `position` is in a checkpoint."""
        self._saved = self._offered
