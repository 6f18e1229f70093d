"""From a seed to a whole group: admit those who take part in it, and drop those who do not."""

from collections import Counter

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers, Letters
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.chance import screen
from streamhoi.core.groups.cohesion import cohesive
from streamhoi.core.groups.followers import followers
from streamhoi.core.groups.partners import largest_gathering
from streamhoi.core.groups.reference import Members
from streamhoi.core.groups.rivals import Rivals

#: A member takes at least this share of the median member's part.
PART = 1 / 3
#: While a group is growing its members show less than they will, so they need this much less.
_LENIENCE = 4.0
#: Growth ends after this many rounds, or when one adds no more than this share.
_MOST_ROUNDS, _SETTLED = 10, 0.08
#: A source that has been dropped this often is not admitted again.
_STRIKES = 2
_LARGE, _SUFFERS = 100, 0.9
_AFFORDABLE_EVENTS = 4000
NOBODY = Members.of([])


def refine(seed: Candidate, rivals: Rivals | None = None) -> Candidate:
    """The group that grows from a seed. Whether it is one is yet to be tested.

    If it turns into a set that the `rivals` know, the work is spared and the seed is returned.
    """
    group, view, strikes = seed, seed.view, Counter[int]()
    for _ in range(_MOST_ROUNDS):
        stays = belonging(group, seed.letters, rivals, _LENIENCE)
        strikes.update(group.letters[~stays].tolist())
        if 4 * np.count_nonzero(~stays) > len(stays):
            # So many are going that the rest must be measured without them.
            group = Candidate(view, group.members.only(stays))
            stays = np.ones(group.members.size, np.bool_)
        if stays.all():
            group = aligned(group)
        barred = [letter for letter, count in strikes.items() if count >= _STRIKES]
        joining = newcomers(group, np.array(barred, np.int32), _LENIENCE)
        if rivals:
            joining = joining.only(~rivals.claim(group, joining))
        before = group.hope
        if joining.size or not stays.all():
            members = group.members.only(stays).plus(joining)
            if rivals and rivals.know(members.letters.tolist()):
                return seed
            group = Candidate(view, members)
        if (
            joining.size <= _SETTLED * group.members.size
            and group.hope <= (1 + _SETTLED / 2) * before
        ):
            break
    return _without_needless_lags(_pruned(group, seed.letters, rivals))


def _pruned(group: Candidate, founders: Letters, rivals: Rivals | None) -> Candidate:
    while not (stays := belonging(group, founders, rivals, 0.0)).all():
        rest = Candidate(group.view, group.members.only(stays))
        # Where a group is much of the feed, members that are dropped pass for a population that
        # bursts with it. If the rest show much less without them, they belonged.
        suffers = rest.surprise.sum() < _SUFFERS * group.surprise[stays].sum()
        if suffers and rest.members.size >= _LARGE:
            break
        group = rest
    return group


def belonging(group: Candidate, founders: Letters, rivals: Rivals | None, lenience: float) -> Flags:
    """Which members belong with the others. Two always do; `founders` win a close call."""
    size = group.members.size
    if size == 2:
        return np.ones(2, np.bool_)
    surprise, parts = group.surprise, group.parts
    rank = surprise + 1e9 * group.members.among(founders)
    stays = surprise >= group.view.budget.to_join(size) - lenience
    stays &= parts >= PART * median(parts)
    if rivals and stays.all():
        stays = ~rivals.claim(group, group.members)
    if stays.all():
        return cohesive(group, rank)
    # Those who do not belong blur the picture for the rest, so the doubtful half stays for now.
    going = np.flatnonzero(~stays)
    going = going[surprise[going].argsort()][: min(size - 2, max(1, size // 2))]
    stays[:], stays[going] = True, False
    return stays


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
    letters, delays, _ = followers(line, found.middles, found.weights[found.starts], reach, enough)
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


def residual_lags(group: Candidate) -> Floats:
    """How much later than its lag each member comes in the occurrences, on average."""
    found, size = group.occurrences, group.members.size
    if not len(found.starts):
        return np.zeros(size)
    events = np.maximum(1, np.bincount(found.owners, minlength=size))
    residuals: Floats = np.bincount(found.owners, found.offsets, size) / events
    return residuals


def aligned(group: Candidate) -> Candidate:
    """The group with each member's lag moved to where its events lie, if that is better."""
    if not group.line.max_lag:
        return group
    grid, residuals = group.view.grid, residual_lags(group)
    moves: Integers = np.rint((residuals - median(residuals)) / grid).astype(np.int64) * grid
    lags = group.members.lags + moves
    if not np.ptp(moves) or np.ptp(lags) > group.line.max_lag:
        return group
    moved = Candidate(group.view, Members(group.letters, lags))
    return moved if moved.surprise.sum() > group.surprise.sum() else group


def _without_needless_lags(group: Candidate) -> Candidate:
    """Lags cost surprise, so a group that does as well without them has none."""
    if not 0 < np.ptp(group.members.lags) <= 2 * group.line.within:
        return group
    plain = Candidate(group.view, Members.of(group.letters))
    return plain if plain.margin >= group.margin else group


def median(values: Floats) -> float:
    """The middle value; `np.median` takes ten times as long on a few."""
    ordered = sorted(values.tolist())
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
