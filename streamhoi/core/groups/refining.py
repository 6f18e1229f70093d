"""From a seed to a whole group: admit those who take part in it, and drop those who do not."""

from collections.abc import Set

from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.cohesion import misfits
from streamhoi.core.groups.lags import aligned, without_needless_lags
from streamhoi.core.groups.members import median
from streamhoi.core.groups.recruiting import PART, newcomers
from streamhoi.core.groups.rivals import Rivals

#: While a group is growing its members show less than they will, so they need this much less.
_LENIENCE = 4.0
#: Those who passed beside the weak show less without them, so they then need this much less.
#: Otherwise each loss would cause the next.
_LENIENCE_ONCE_PASSED = 2.5
#: Growth ends after this many rounds, or when one adds no more than this share.
_MOST_ROUNDS, SETTLED = 10, 0.08
#: In a group of this size, pruning stops if it leaves the rest less than this share of surprise.
_LARGE, _SUFFERS = 100, 0.9


def refine(seed: Candidate, rivals: Rivals | None = None) -> Candidate:
    """The group that grows from a seed. Whether it is one is yet to be tested.

    If it turns into a set that the `rivals` know, the work is spared and the seed is returned.
    """
    group, view, founders = seed, seed.view, set(seed.letters)
    # A source that has been dropped twice is not admitted again.
    dropped: set[int] = set()
    barred: set[int] = set()
    for _ in range(_MOST_ROUNDS):
        going = _strays(group, founders, rivals, _LENIENCE)
        barred |= dropped & going
        dropped |= going
        if 4 * len(going) > group.size:
            # So many are going that the rest must be measured without them.
            group, going = Candidate(view, group.members.without(going)), set()
        if not going:
            group = aligned(group)
        joining = newcomers(group, barred, _LENIENCE)
        if rivals and joining.size:
            joining = joining.without(rivals.claim(group, joining))
        before = group.hope
        if joining.size or going:
            members = group.members.without(going).plus(joining)
            if rivals and rivals.know(members.letters):
                return seed
            group = Candidate(view, members)
        if joining.size <= SETTLED * group.size and group.hope <= (1 + SETTLED / 2) * before:
            break
    return without_needless_lags(_pruned(group, founders, rivals))


def _pruned(group: Candidate, founders: Set[int], rivals: Rivals | None) -> Candidate:
    lenience = 0.0
    while going := _strays(group, founders, rivals, lenience):
        if not lenience and going >= too_weak(group):
            lenience = _LENIENCE_ONCE_PASSED
        rest = Candidate(group.view, group.members.without(going))
        # Where a group is much of the feed, members that are dropped pass for a population that
        # bursts with it. If the rest show much less without them, they belonged.
        if rest.size >= _LARGE:
            surprises = zip(group.letters, group.surprise, strict=True)
            had = sum(surprise for letter, surprise in surprises if letter not in going)
            if sum(rest.surprise) < _SUFFERS * had:
                break
        group = rest
    return group


def too_weak(group: Candidate, lenience: float = 0.0) -> set[int]:
    """The members that do not beat chance, or take too little part."""
    enough, least_part = (
        group.view.budget.to_join(group.size) - lenience,
        PART * median(group.parts),
    )
    figures = zip(group.letters, group.surprise, group.parts, strict=True)
    return {letter for letter, surprise, part in figures if surprise < enough or part < least_part}


def _strays(
    group: Candidate, founders: Set[int], rivals: Rivals | None, lenience: float
) -> set[int]:
    """The members that do not belong. Two always do, and `founders` win a close call."""
    if group.size == 2:
        return set()
    going = too_weak(group, lenience)
    if rivals and not going:
        going = rivals.claim(group, group.members)
    if not going:
        return misfits(group, favoured=founders)
    # Those who do not belong blur the picture for the rest, so the doubtful half stays for now.
    weakest = [
        each for _, each in sorted(zip(group.surprise, group.letters, strict=True)) if each in going
    ]
    return set(weakest[: min(group.size - 2, group.size // 2)])
