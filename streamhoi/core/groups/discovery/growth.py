"""From a seed to a whole group: admit those who take part in it, and drop those who do not."""

from collections.abc import Sequence, Set

import numpy as np

from streamhoi.core.groups.chance.model import STEADY
from streamhoi.core.groups.discovery.lags import aligned, residual_lags, without_needless_lags
from streamhoi.core.groups.discovery.newcomers import Known, newcomers
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.testing.weak_members import too_weak, untied
from streamhoi.core.groups.tuning import CLEARLY, FEW, LEAST_PART, LENIENCE
from streamhoi.core.groups.window.members import Members


def is_promising(seed: Candidate) -> bool:
    """Whether a seed is worth growing. Its estimate flatters one that causes partly explain."""
    # In a recent stretch it may have only just begun.
    if seed.estimate < (LEAST_PART if seed.view.is_recent else 1 - LEAST_PART) * seed.needed:
        return False
    steady = seed.weighed.sums.item(STEADY, seed.quorum)
    faint = seed.size > 2 and CLEARLY * sum(seed.parts) < sum(seed.hits) - steady
    return not faint or 2 * seed.chain.surprise > seed.needed


def grow(seed: Candidate, known: Known, *, anew: bool = False) -> Candidate | None:
    """The group that grows from a seed. Whether it is one is yet to be tested.

    Unless it is a standing group that is grown `anew`, there is None if it turns into one that
    stands, or if most of its members fail. Any pair in it is a seed of its own.
    """
    group, founders = seed, set(seed.sources)
    # A source that has been dropped twice is not admitted again.
    dropped: set[int] = set()
    barred: set[int] = set()
    leads = [seed.estimate - seed.needed]
    for _ in range(FEW):
        going = _going(group, founders, LENIENCE)
        if group.size - len(going) == 2 and not anew and seed.size > 2:
            return None
        barred |= dropped & going
        dropped |= going
        if CLEARLY * (group.size - len(going)) < group.size:
            # So many are going that the rest must be measured without them.
            group, going = group.with_members(group.members.without(going)), set()
        group = group if going else aligned(group)
        joining = newcomers(group, known, barred, LENIENCE)
        if joining.size or going:
            members = group.members.without(going).plus(joining)
            if not anew and known.know(members.sources, seed.view.within):
                return None
            group = group.with_members(members)
        leads.append(group.estimate - group.needed)
        if settled(group, joining) or max(leads[-2:]) < max(leads):
            break
    if not anew and len(too_weak(group, LENIENCE / 2)) > group.size / 2 > 1:
        return None
    lenience = 0.0
    while going := _going(group, founders, lenience):
        # Those who passed beside the weak show less without them. Each loss would cause the next.
        lenience = lenience or LENIENCE / 2 * (going >= too_weak(group))
        group = group.with_members(group.members.without(going))
    return without_needless_lags(group)


def settled(group: Candidate, joined: Members) -> bool:
    """Whether so few have `joined` that they will make no others show."""
    return FEW * joined.size < group.size


def _going(group: Candidate, founders: Set[int], lenience: float) -> set[int]:
    """The members that do not belong. Two always do, and `founders` win a close call."""
    if group.size == 2:
        return set()
    if not (going := too_weak(group, lenience)):
        return untied(group, favoured=founders)
    # Those who do not belong blur the picture for the rest, so the doubtful half stays for now.
    ranked = sorted(zip(group.surprise, group.sources, strict=True))
    return set(
        [each for _, each in ranked if each in going][: min(group.size - 2, group.size // 2)]
    )


def at_best_scale(group: Candidate, views: Sequence[View], known: Known) -> Candidate:
    """The group at the scale that suits it best, found by steps from its own.

    The narrower scale says more, so it wins a close call.
    """
    here = [view.within for view in views].index(group.view.within)
    for others, needed in ((views[:here][::-1], CLEARLY**-0.5), (views[here + 1 :], CLEARLY)):
        start = group
        for view in others:
            moved = Candidate(view, _moved_to(group, view))
            if CLEARLY * moved.estimate < needed * group.estimate:
                break
            moved = grow(moved, known, anew=True) or moved
            alike = min(
                group.members.share_in(moved.members), moved.members.share_in(group.members)
            )
            if alike < 1 / 2 or not moved.may_appear or moved.margin < needed * group.margin:
                break
            group = moved
        if group is not start:
            break
    return group


def _moved_to(group: Candidate, view: View) -> Members:
    """Its members, with their lags on the grid of another view."""
    if not view.line.max_lag:
        return Members.of(group.sources)
    lags = (residual_lags(group) + group.members.lags) * group.line.quantum / view.line.quantum
    steps = np.rint((lags - lags.min()) / view.grid).astype(np.int64)
    return group.members.with_lags((steps * view.grid).clip(0, view.longest_lag).tolist())
