"""From a seed to a whole group: admit those who take part in it, and drop those who do not."""

from collections import Counter

import numpy as np

from streamhoi.core.base.arrays import Flags, Letters
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.cohesion import cohesive
from streamhoi.core.groups.lags import aligned, without_needless_lags
from streamhoi.core.groups.measuring import median
from streamhoi.core.groups.recruiting import PART, newcomers
from streamhoi.core.groups.rivals import Rivals

#: While a group is growing its members show less than they will, so they need this much less.
_LENIENCE = 4.0
#: Growth ends after this many rounds, or when one adds no more than this share.
_MOST_ROUNDS, _SETTLED = 10, 0.08
#: A source that has been dropped this often is not admitted again.
_STRIKES = 2
#: In a group of this size, pruning stops if it leaves the rest less than this share of surprise.
_LARGE, _SUFFERS = 100, 0.9


def refine(seed: Candidate, rivals: Rivals | None = None) -> Candidate:
    """The group that grows from a seed. Whether it is one is yet to be tested.

    If it turns into a set that the `rivals` know, the work is spared and the seed is returned.
    """
    group, view, strikes = seed, seed.view, Counter[int]()
    for _ in range(_MOST_ROUNDS):
        stays = _belonging(group, seed.letters, rivals, _LENIENCE)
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
        few_joined = joining.size <= _SETTLED * group.members.size
        if few_joined and group.hope <= (1 + _SETTLED / 2) * before:
            break
    return without_needless_lags(_pruned(group, seed.letters, rivals))


def _pruned(group: Candidate, founders: Letters, rivals: Rivals | None) -> Candidate:
    while not (stays := _belonging(group, founders, rivals, 0.0)).all():
        rest = Candidate(group.view, group.members.only(stays))
        # Where a group is much of the feed, members that are dropped pass for a population that
        # bursts with it. If the rest show much less without them, they belonged.
        suffers = rest.surprise.sum() < _SUFFERS * group.surprise[stays].sum()
        if suffers and rest.members.size >= _LARGE:
            break
        group = rest
    return group


def _belonging(
    group: Candidate, founders: Letters, rivals: Rivals | None, lenience: float
) -> Flags:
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
