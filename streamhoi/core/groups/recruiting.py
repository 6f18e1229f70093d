"""The outsiders that take part in a group as its members do."""

import numpy as np

from streamhoi.core.base.arrays import Floats, Letters
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.chance import screen
from streamhoi.core.groups.followers import followers
from streamhoi.core.groups.measuring import median
from streamhoi.core.groups.partners import largest_gathering
from streamhoi.core.groups.reference import Members

#: A member takes at least this share of the median member's part.
PART = 1 / 3
#: Outsiders with this many events between them always get a close look.
_AFFORDABLE_EVENTS = 4000
NOBODY = Members.of([])


def newcomers(group: Candidate, barred: Letters, lenience: float) -> Members:
    """The outsiders that take part in the group's occurrences as its members do."""
    size, view = group.members.size, group.view
    enough = view.budget.to_join(size + 1) - lenience
    # A newcomer has one more member to be near than the members have.
    levels = slice(group.level, group.level + 2)
    least_part = PART * median(group.parts)
    probes = _near(group, least_part, enough)
    if view.line.max_lag:
        probes = _lagging(group, probes, enough)
    if len(barred):
        probes = probes.only(~probes.among(barred))
    if not probes.size:
        return NOBODY
    figures = group.outsiders(probes)
    surprise, parts = figures.surprise[:, levels], (figures.hits - figures.expected)[:, levels]
    passes = (surprise >= enough) & (parts >= least_part)
    if passes[:, -1].any() and passes.shape[1] > 1:
        return _cautiously(group, probes.only(passes[:, -1]), surprise[passes[:, -1], -1])
    return _cautiously(group, probes.only(passes[:, 0]), surprise[passes[:, 0], 0])


def _near(group: Candidate, least_part: float, enough: float) -> Members:
    """The outsiders that might have `enough` surprise."""
    rough = screen(group.cover, group.line.totals, group.level, least_part)
    wanted = np.flatnonzero(rough >= enough)
    # A close look at each costs as much as its events, and only so many can join at once.
    if len(wanted) > group.members.size:
        wanted = wanted[(-rough[wanted]).argsort(kind="stable")]
        events = group.line.totals[group.cover.strangers[wanted]].cumsum()
        afford = max(_AFFORDABLE_EVENTS, len(group.reference.positions))
        wanted = wanted[: max(group.members.size // 2 + 2, events.searchsorted(afford))]
    return Members.of(group.cover.strangers[wanted]) if len(wanted) else NOBODY


def _lagging(group: Candidate, near: Members, enough: float) -> Members:
    """`near`, and the outsiders that follow or lead the occurrences, each at its best delay."""
    line, lags, found = group.line, group.members.lags, group.occurrences
    grid = group.view.grid
    longest = line.max_lag // grid * grid
    reach = np.array([lags.max() - longest, lags.min() + longest, grid])
    letters, delays, _ = followers(
        line, found.middles, found.weights[found.starts], reach, enough, 1.2
    )
    lagging = Members.of(letters, delays)
    near = near.only(~near.among(letters))
    near.lags[:] = np.clip(0, reach[0], reach[1])
    return near.plus(lagging.only(~lagging.among(group.letters)))


def _cautiously(group: Candidate, joining: Members, surprise: Floats) -> Members:
    """Not so many at once that two groups which share these members would be taken for one."""
    size, line = group.members.size, group.line
    if line.max_lag and joining.size:
        best = joining.lags[surprise.argmax()]
        lowest, highest = min(best, group.members.lags.min()), max(best, group.members.lags.max())
        # Leaders and followers together must still fit in the longest lag.
        lowest = max(min(lowest, joining.lags.min()), highest - line.max_lag)
        fits = (joining.lags >= lowest) & (joining.lags <= lowest + line.max_lag)
        joining, surprise = joining.only(fits), surprise[fits]
    if joining.size <= size:
        return joining
    if not joining.lags.any():
        gathered = largest_gathering(line, group.occurrences.middles, joining.letters)
        if len(gathered) > size:
            return Members.of(gathered)
    return joining.only(np.sort((-surprise).argsort(kind="stable")[:size]))
