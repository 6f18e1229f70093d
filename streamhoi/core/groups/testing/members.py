"""A member's test: how far it is above every cause, against a reference."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Floats3D, Integers, Letters
from streamhoi.core.base.jit.handle import Handle
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.chance.clocks import Periods, periods_of
from streamhoi.core.groups.chance.model import (
    CLUMP,
    HITS,
    POOLED,
    POPULATION,
    ROWS,
    Model,
    expect,
    timed_hits,
    workspace,
)
from streamhoi.core.groups.counts.cover import cover
from streamhoi.core.groups.counts.reference import QUORUMS, reference_of
from streamhoi.core.groups.counts.trains import trains_of
from streamhoi.core.groups.testing.tails import binomial_surprise, hypergeometric_surprise

#: Further rows of a source's figures: the most hits that any cause would give, its least surprise
#: under any, and that under any but the population.
EXPECTED, SURPRISE, TIMED_SURPRISE = range(ROWS, ROWS + 3)


class Weighed(NamedTuple):
    """What a test found."""

    #: For each tested member, each row of figures at each quorum; and their sums over the members.
    figures: Floats3D
    sums: Floats2D
    #: The share of the line at each quorum, the outsiders that come near, and their hits.
    shares: Floats
    met: Letters
    hits: Floats2D
    periods: Periods


@kernel
def share(model: Model) -> Handle[Model]:
    """The model as one object, which is quicker to pass."""
    return Handle(model)


@kernel
def weigh(
    handle: Handle[Model],
    sources: Integers,
    lags: Integers,
    left_out: Integers,
    tied: Integers,
    periods: Periods,
    size: int,
    tested: tuple[int, int],
    least: int,
) -> Weighed:
    """Test a range of members against the first `size`, at the `least` quorum and above.

    One that is among those is tested against the others. The rows `left_out` count for nobody,
    and the `tied` sources are no part of the population. `UNKNOWN` periods are those of the first.
    """
    model, (start, stop) = handle.contents, tested
    trains = trains_of(model.line, sources, lags, left_out)
    reference = reference_of(model.line, trains, size)
    figures = np.zeros((stop - start, TIMED_SURPRISE + 1, reference.quorums))
    sums, member = np.zeros((TIMED_SURPRISE + 1, reference.quorums)), start
    work = workspace(model, trains, reference.quorums)
    while True:
        # The population is looked for where the tested member is, after its lag.
        lag = lags[member] if size <= member < stop else 0
        covered = cover(model.line, trains, reference, tied, lag, least, model.room)
        if periods[0] < 0:
            periods = periods_of(model.line, reference, covered.shares)
        while member < stop and (member < size or lags[member] == lag):
            expect(
                model, trains, reference, covered, periods, member, work, figures[member - start]
            )
            _judge(trains.totals[member], figures[member - start], sums)
            member += 1
        if member == stop:
            return Weighed(figures, sums, covered.shares, covered.met, covered.hits, periods)


@inner_kernel
def _judge(events: float, figures: Floats2D, sums: Floats2D) -> None:
    for quorum in range(figures.shape[1]):
        clump, timed = figures[CLUMP, quorum], min(events, timed_hits(figures, quorum))
        acts, drawn = (figures[HITS, quorum] / clump, events / clump), figures[POPULATION, quorum]
        surprise = figures[TIMED_SURPRISE, quorum] = binomial_surprise(*acts, timed / clump)
        pooled = figures[POOLED, quorum]
        if surprise and pooled:
            surprise = min(surprise, hypergeometric_surprise(*acts, drawn / clump, pooled / clump))
        elif drawn > timed:
            surprise = binomial_surprise(*acts, drawn / clump)
        figures[EXPECTED, quorum], figures[SURPRISE, quorum] = max(timed, drawn), surprise
        for row in range(len(figures)):
            sums[row, quorum] += figures[row, quorum]


@kernel
def summarise(figures: Floats3D, sums: Floats2D) -> tuple[int, Floats2D]:
    """The quorum of an occurrence; and rows of the members' surprise, part, hits and best.

    That quorum is the most surprising of those that need at least half the usual attendance. So a
    source that acts with only a few of the members takes no part in occurrences.
    """
    most, usual, telling, summary = 0.0, 1, 0, np.zeros((4, len(figures)))
    for quorum in range(sums.shape[1]):
        excess = sums[HITS, quorum] - sums[EXPECTED, quorum]
        most = max(most, excess)
        usual = QUORUMS[quorum] if 2 * excess >= most > 0 else usual
    for quorum in range(sums.shape[1]):
        if QUORUMS[quorum] <= (usual + 1) // 2 or sums[SURPRISE, quorum] > sums[SURPRISE, telling]:
            telling = quorum
    for member, own in enumerate(figures):
        summary[0, member], summary[2, member] = own[SURPRISE, telling], own[HITS, telling]
        summary[1, member] = own[HITS, telling] - own[EXPECTED, telling]
        summary[3, member] = max(own[SURPRISE])
    return telling, summary
