"""The outsiders that take part in a group as its members do."""

from collections.abc import Container

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.handle import Handle
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.chance import binomial_surprise, judge, level_sum
from streamhoi.core.groups.followers import followers
from streamhoi.core.groups.measuring import Measured
from streamhoi.core.groups.members import NOBODY, Members, median
from streamhoi.core.groups.neighbours import largest_gathering
from streamhoi.core.groups.tallies import Role, tally

#: A member takes at least this share of the median member's part.
PART = 1 / 3
#: Outsiders with this many events between them always get a close look.
_AFFORDABLE_EVENTS = 4000


def newcomers(group: Candidate, barred: Container[int], lenience: float) -> Members:
    """The outsiders that take part in the group's occurrences as its members do."""
    enough = group.view.budget.to_join(group.size + 1) - lenience
    least_part = PART * median(group.parts)
    probes = _near(group, least_part, enough)
    if group.line.max_lag:
        probes = _lagging(group, probes, enough)
    if barred:
        probes = probes.without(barred)
    if not probes.size:
        return NOBODY
    found = _look_closely(group.handle, *probes.arrays(), least_part, enough).tolist()
    surprises = {
        letter: surprise
        for letter, surprise in zip(probes.letters, found, strict=True)
        if surprise >= enough
    }
    return _cautiously(group, probes.only(surprises), surprises) if surprises else NOBODY


def _near(group: Candidate, least_part: float, enough: float) -> Members:
    """The outsiders that might have `enough` surprise."""
    letters, rough = _screen(group.handle, least_part, enough)
    # A close look at each costs as much as its events, and only so many can join at once.
    if len(letters) > group.size:
        letters = letters[(-rough).argsort(kind="stable")]
        events = group.line.totals[letters].cumsum()
        afford = max(_AFFORDABLE_EVENTS, sum(group.events))
        letters = letters[: max(group.size // 2 + 2, events.searchsorted(afford))]
    return Members.of(letters.tolist()) if len(letters) else NOBODY


@kernel
def _screen(handle: Handle[Measured], least_part: float, enough: float) -> tuple[Letters, Floats]:
    """The strangers that have roughly `enough` surprise at the group's level or the next."""
    line, _, _, covered, _, level = handle.contents
    rough, letters = np.zeros(len(covered.strangers)), covered.strangers.copy()
    for column in range(level, min(level + 2, len(covered.shares))):
        all_hits = level_sum(covered.stranger_hits, column)
        for row, letter in enumerate(letters):
            hits, events = covered.stranger_hits[row, column], line.totals[letter]
            theirs = (all_hits - hits) / max(covered.outsiders - events, 1.0)
            chance = max(covered.shares[column], theirs)
            part, variance = hits - events * chance, events * chance * (1 - chance)
            # The second condition only spares the tail's arithmetic.
            if part >= least_part and part * part >= (enough - 2) * variance:
                rough[row] = max(rough[row], binomial_surprise(hits, events, events * chance))
    kept = 0
    for row in range(len(rough)):
        if rough[row] >= enough:
            letters[kept], rough[kept], kept = letters[row], rough[row], kept + 1
    return letters[:kept], rough[:kept]


@kernel
def _look_closely(
    handle: Handle[Measured], letters: Integers, lags: Integers, least_part: float, enough: float
) -> Floats:
    """The surprise of each of some outsiders; −∞ for one that takes too little part."""
    line, _, reference, covered, _, level = handle.contents
    tallies = tally(line, reference, covered, letters, lags, Role.OUTSIDERS)
    figures, surprises = judge(line, covered, letters, tallies), np.empty(len(letters))
    # A newcomer has one more member to be near than the members have, so that level comes first.
    for column in range(min(level + 1, reference.levels - 1), level - 1, -1):
        passed = False
        for row in range(len(letters)):
            part = figures.hits[row, column] - figures.expected[row, column]
            surprises[row] = figures.surprise[row, column] if part >= least_part else -np.inf
            passed |= surprises[row] >= enough
        if passed:
            break
    return surprises


def _lagging(group: Candidate, near: Members, enough: float) -> Members:
    """`near`, and the outsiders that follow or lead the occurrences, each at its best delay."""
    lags, found, view = group.members.lags, group.occurrences, group.view
    least, greatest = max(lags) - view.longest_lag, min(lags) + view.longest_lag
    letters, delays, _ = followers(
        group.line, found.middles, found.weights, least, greatest, view.grid, enough, 1.2
    )
    lag_of = dict.fromkeys(near.letters, min(max(0, least), greatest))
    lag_of.update(zip(letters.tolist(), delays.tolist(), strict=True))
    return Members.of(lag_of, lag_of.values()).without(set(group.letters))


def _cautiously(group: Candidate, joining: Members, surprises: dict[int, float]) -> Members:
    """Not so many at once that two groups which share these members would be taken for one."""
    line = group.line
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
        gathered = largest_gathering(line, group.occurrences.middles, joining.arrays()[0])
        if len(gathered) > group.size:
            return Members.of(gathered.tolist())
    best = sorted(joining.letters, key=surprises.__getitem__, reverse=True)
    return joining.only(set(best[: group.size]))
