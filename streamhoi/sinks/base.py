"""What the runtime asks of every destination for changes or occurrences."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from streamhoi.core.base.state import State
from streamhoi.core.results.changes import Change
from streamhoi.core.results.occurrences import Occurrence


class Destination(ABC):  # noqa: B024
    """Where a run writes. The runtime calls it from one thread."""

    @property
    def name(self) -> str:
        """What a checkpoint files its position under. It holds no secret."""
        return type(self).__name__

    @property
    def backlog(self) -> int:
        """The changes that were written but are not yet delivered."""
        return 0

    def open(self, position: State | None) -> None:  # noqa: B027
        """Start, or resume from the `position` that the last checkpoint holds."""

    def drain(self) -> None:  # noqa: B027
        """Deliver the backlog, if that can be done: the run's last checkpoint follows."""

    def position(self) -> State:
        """Make all that was written durable, or return it, for the checkpoint to hold."""
        return {}

    def commit(self) -> None:  # noqa: B027
        """Hear that the last `position` is now safe in a checkpoint."""

    def close(self) -> None:  # noqa: B027
        """Finish delivering, and release files and connections."""


class Sink(Destination):
    """A destination for changes. The runtime calls it from one thread."""

    def resume(self, standing: Sequence[Change]) -> None:
        """Hear what stands, after a restart or an edit of the known groups.

        Each edge comes as a change of type "changed".
        """

    @abstractmethod
    def write(self, changes: Sequence[Change]) -> None:
        """Take changes, in order. Called after every batch, so often with none."""


class AlertSink(Sink):
    """A destination that calls for someone's attention, and so is not told of every group."""

    @abstractmethod
    def triage(self, min_size: int, page_url: str | None) -> None:
        """Before `open`: hear how many members it takes to raise an alert, and where it links."""


class OccurrenceSink(Destination):
    """A destination for occurrences."""

    @abstractmethod
    def write(self, occurrences: Sequence[Occurrence]) -> None:
        """Take occurrences, in order. Called after every batch, so often with none."""
