"""The outsiders that take part in a group as its members do."""

from collections.abc import Container, Sequence
from typing import Protocol

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers, Letters
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.chance.model import HITS
from streamhoi.core.groups.counts.cover import NO_SOURCES
from streamhoi.core.groups.counts.neighbours import largest_gathering
from streamhoi.core.groups.discovery.followers import followers
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.members import EXPECTED, SURPRISE, weigh
from streamhoi.core.groups.testing.tails import binomial_surprise
from streamhoi.core.groups.tuning import LEAST_PART, SAMPLE
from streamhoi.core.groups.window.members import NOBODY, Members, median


class Known(Protocol):
    """What the search may ask about the groups that stand."""

    def know(self, sources: Sequence[int], within: int) -> bool:
        """Whether these sources are mostly those of one group, at this scale or a finer one."""

    def elsewhere(self, found: Candidate, outsiders: Members) -> Integers:
        """The rows that some outsiders to a set have in other groups' occurrences, in order."""


def newcomers(group: Candidate, known: Known, barred: Container[int], lenience: float) -> Members:
    """The outsiders that pass the members' test, without their other groups' occurrences."""
    enough = group.view.budget.to_join(group.size + 1) - lenience
    least_part = LEAST_PART * median(group.parts)
    # A newcomer has one more member to be near than the members have, so that quorum comes first.
    # A partner of only one of a pair makes a hub or a chain with it.
    quorums = range(min(group.quorum + 1, len(group.weighed.shares) - 1), group.quorum - 1, -1)
    quorums = quorums[:1] if group.size == 2 else quorums
    probes = _near(group, quorums, least_part, enough)
    if group.line.max_lag:
        probes = _lagging(group, probes, enough)
    if not (probes := probes.without(barred)).size:
        return NOBODY
    probed = np.array(probes.arrays())
    sources, lags = np.hstack([group.arrays, probed.take(probed[1].argsort(kind="stable"), axis=1)])
    tested = group.size, (group.size, len(sources)), quorums[-1]
    figures = weigh(
        group.view.model,
        sources,
        lags,
        known.elsewhere(group, probes),
        NO_SOURCES,
        group.weighed.periods,
        *tested,
    ).figures
    for quorum in quorums:
        hits, expected, surprise = figures[:, [HITS, EXPECTED, SURPRISE], quorum].T
        if (passed := (surprise >= enough) & (hits - expected >= least_part)).any():
            found = zip(sources[group.size :][passed].tolist(), surprise[passed], strict=True)
            return _cautiously(group, probes, dict(found))
    return NOBODY


def _near(group: Candidate, quorums: range, least_part: float, enough: float) -> Members:
    """The outsiders that might have `enough` surprise."""
    _, _, shares, met, hits, _ = group.weighed
    line, bounds = group.line, (quorums[-1], quorums[0] + 1)
    # The few that a set leaves over are its weakest members, and no population.
    outside = max(line.total - group.events, LEAST_PART * line.total)
    outside = outside if group.view.causes.populous else np.inf
    rough = _screen(line.totals, outside, shares, met, hits, bounds, least_part)
    sources, rough = met[rough >= enough], rough[rough >= enough]
    # A close look at each costs as much as its events, and only so many can join at once.
    if len(sources) > group.size:
        sources = sources[(-rough).argsort(kind="stable")]
        afforded = line.totals[sources].cumsum().searchsorted(max(2 * SAMPLE, group.events))
        sources = sources[: max(group.size // 2 + 2, afforded)]
    return Members.of(sources.tolist()) if len(sources) else NOBODY


@kernel
def _screen(
    totals: Floats,
    outside: float,
    shares: Floats,
    met: Letters,
    hits: Floats2D,
    quorums: tuple[int, int],
    least_part: float,
) -> Floats:
    """The rough surprise of each outsider that was `met`, at the best of some quorums."""
    rough = np.zeros(len(met))
    for quorum in range(*quorums):
        everyone = 0.0
        for row in range(len(met)):
            everyone += hits[row, quorum]
        for row, source in enumerate(met):
            own, events = hits[row, quorum], totals[source]
            expected = events * max(shares[quorum], (everyone - own) / max(outside - events, 1.0))
            # The second condition only spares the tail's arithmetic.
            if own - expected >= least_part and (own - expected) ** 2 * events >= expected * (
                events - expected
            ):
                rough[row] = max(rough[row], binomial_surprise(own, events, expected))
    return rough


def _lagging(group: Candidate, near: Members, enough: float) -> Members:
    """`near`, and the outsiders that follow or lead the occurrences, each at its best delay."""
    lags, found, view = group.members.lags, group.occurrences, group.view
    least, greatest = max(lags) - view.longest_lag, min(lags) + view.longest_lag
    sources, delays, _ = followers(
        group.line, found.middles, found.weights, least, greatest, view.grid, enough, 1.0
    )
    lag_of = dict.fromkeys(near.sources, min(max(0, least), greatest))
    lag_of.update(zip(sources.tolist(), delays.tolist(), strict=True))
    return Members.of(lag_of, lag_of.values()).without(set(group.sources))


def _cautiously(group: Candidate, probes: Members, surprises: dict[int, float]) -> Members:
    """Not so many at once that two groups which share these members would be taken for one."""
    line, joining = group.line, probes.only(surprises)
    if line.max_lag:
        lag_of = dict(zip(*joining, strict=True))
        lags = (*group.members.lags, lag_of[max(surprises, key=surprises.__getitem__)])
        # Leaders and followers together must still fit in the longest lag.
        lowest = max(min(*lags, *joining.lags), max(lags) - line.max_lag)
        highest = lowest + line.max_lag
        joining = joining.only({each for each, lag in lag_of.items() if lowest <= lag <= highest})
    if joining.size <= group.size:
        return joining
    if not any(joining.lags):
        moments, room = group.occurrences.middles, group.view.causes.room
        if (
            len(gathered := largest_gathering(line, moments, joining.arrays()[0], room))
            > group.size
        ):
            return Members.of(gathered.tolist())
    best = sorted(joining.sources, key=surprises.__getitem__, reverse=True)
    return joining.only(set(best[: group.size]))
