"""A set of sources, each with its lag.

Most sets are small, and on a few items plain Python is quicker than NumPy. So whatever is done
for each member is plain Python, and whatever is done for each event is a kernel.
"""

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Integers


class Members(NamedTuple):
    """Sources in order of their numbers, and the delay of each, in units of position."""

    sources: tuple[int, ...] = ()
    lags: tuple[int, ...] = ()

    @classmethod
    def of(cls, sources: Iterable[int], lags: Iterable[int] | None = None) -> "Members":
        """Members from distinct sources in any order."""
        if lags is None:
            ordered = tuple(sorted(sources))
            return cls(ordered, (0,) * len(ordered))
        return cls(*zip(*sorted(zip(sources, lags, strict=True)), strict=True))

    @property
    def size(self) -> int:
        """How many there are."""
        return len(self.sources)

    @property
    def spread(self) -> int:
        """From the least lag to the greatest."""
        return max(self.lags) - min(self.lags)

    def only(self, sources: Container[int]) -> "Members":
        """Those that are among these sources."""
        kept = [member for member in zip(*self, strict=True) if member[0] in sources]
        return Members(*zip(*kept, strict=True))

    def without(self, sources: Container[int]) -> "Members":
        """Those that are not among these sources."""
        kept = [member for member in zip(*self, strict=True) if member[0] not in sources]
        return Members(*zip(*kept, strict=True))

    def plus(self, others: "Members") -> "Members":
        """These and some others."""
        return Members.of(self.sources + others.sources, self.lags + others.lags)

    def with_lags(self, lags: Iterable[int]) -> "Members":
        """The same sources, with other lags."""
        return Members(self.sources, tuple(lags))

    def share_in(self, others: "Members") -> float:
        """The share of these sources that are among the others."""
        return len(set(self.sources).intersection(others.sources)) / self.size

    def arrays(self) -> tuple[Integers, Integers]:
        """The sources and the lags, for a kernel."""
        return np.array(self.sources, np.int64), np.array(self.lags, np.int64)


NOBODY = Members()


def median(values: Sequence[float]) -> float:
    """The middle value; `statistics.median` takes twice as long on a few."""
    ordered = sorted(values)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
