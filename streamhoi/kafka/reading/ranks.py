"""The ranks of one partition's events, when some of their times may be wrong.

A time that is more than `leap` from the rank so far is put to a vote of the events that follow
it. If most are on its side, the partition's clock has moved. If not it is wild or late, keeps
the rank so far, and holds up nothing.
"""

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import GivenIntegers
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.jit.kernels import inner_kernel, kernel

NEVER = -TIME_LIMIT
#: At most this many events vote. Until the quorum has, other partitions do not rely on the result.
_VOTERS, _QUORUM = 1_000, 16


@kernel
def rank(times: GivenIntegers, level: int, leap: int) -> tuple[NDArray[np.int64], int, int, int]:
    """Rank times that follow the rank `level`.

    Gives the ranks; how many events come before a step back; the rank below which none can
    still come; and the highest rank that more than one event bears out.
    """
    count = len(times)
    ranks = np.empty(count, np.int64)
    frontier = borne_out = level
    settled = True
    for index in range(count):
        # The first time has nothing to come back to, so only its neighbours have a say.
        time, voters = times[index], times[index : index + (_VOTERS if level > NEVER else _QUORUM)]
        if time - leap > level:
            if 2 * _count_from(voters, time - leap) > len(voters):
                settled &= len(voters) >= (_QUORUM if level > NEVER else 2)
                level = time
                if len(voters) > 1:
                    borne_out = level
        elif time + leap < level:
            if 2 * _count_from(voters, level - leap) < len(voters):
                ranks[index:] = waiting = min(level + leap, TIME_LIMIT - 1)
                sure = settled and len(voters) >= _QUORUM
                return ranks, index, waiting if sure else frontier, borne_out
        else:
            borne_out = level = max(level, time)
        ranks[index] = level
        if settled:
            frontier = level
    return ranks, count, frontier, borne_out


@inner_kernel
def _count_from(times: NDArray[np.int64], least: int) -> int:
    count = 0
    for index in range(len(times)):
        count += times[index] >= least
    return count
