"""What every source gives the runtime: batches of columns, and a position to resume from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded, Symbol
from streamhoi.core.base.state import State

Column: TypeAlias = Coded | NDArray[np.int64]
#: datetime64[ns] where the input had dates, else timedelta64[ns]: exact either way.
Times: TypeAlias = NDArray[np.datetime64] | NDArray[np.timedelta64]


@dataclass(frozen=True, slots=True)
class Batch:
    """Events as columns of one length, which may be zero.

    Attributes:
        times: When each event happened, as datetime64 or timedelta64.
        symbols: The name of each event's source.
        contexts, keys: Each event's context and key, if events have them.
        carried: The text that each event's row has in the columns of `Reading.carry`, by name.
    """

    times: Times
    symbols: Column
    contexts: Column | None = None
    keys: Column | None = None
    #: A price or a signal for each row, until a transform has turned the rows into events.
    values: NDArray[np.float64] | None = None
    #: Event time has reached this, though no event says so: the feed is silent.
    until: np.datetime64 | np.timedelta64 | None = None
    carried: Mapping[str, Coded] | None = None

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        """Each (time, symbol) or (time, symbol, context), as `Detector.run` takes them."""
        labels = [column.tolist() for column in (self.symbols, self.contexts) if column is not None]
        return zip(self.times, *labels, strict=True)


@dataclass(frozen=True, slots=True)
class BadRecord:
    """A row or record that is no event.

    Attributes:
        cause: What is wrong with it.
        raw: Its bytes, where they are known.
    """

    #: Where it is: {"file", "line"} or {"topic", "partition", "offset"}.
    place: dict[str, Any]
    cause: str
    raw: bytes | None


OnBadRecord: TypeAlias = Callable[[BadRecord], None]


class Source(ABC):
    """A feed of events. A finite one yields them sorted by time."""

    #: False while a live source cannot be reached.
    healthy: bool = True
    #: True if records wait for no good reason, and the last batch has brought none of them nearer.
    stuck: bool = False

    @abstractmethod
    def batches(self) -> Iterator[Batch]:
        """The events. A live source yields at least twice a second, if only an empty batch."""

    @abstractmethod
    def position(self) -> State:
        """Where to resume, just after the last batch that was yielded."""

    @abstractmethod
    def seek(self, position: State) -> None:
        """Resume from a `position`. Called before `batches`."""

    def commit(self) -> None:  # noqa: B027
        """Hear that the last `position` is now safe in a checkpoint."""

    def in_silence(self, batch: Batch) -> Batch:
        """An empty `batch` whose `until` the wall clock has set, with what falls due by then."""
        return batch

    def progress(self) -> float | None:
        """The share read so far, or None if there is no known end."""
        return None

    def behind(self) -> int | None:
        """The records yet to be read, if the source knows."""
        return None

    def assumptions(self) -> list[str]:
        """What was guessed about the input, for the closing summary."""
        return []

    def labels(self) -> Mapping[Symbol, str]:
        """What a spike sorter calls each unit, such as "good". Known once events have come."""
        return {}

    def close(self) -> None:  # noqa: B027
        """Release files and connections."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
