"""Looking again at a standing group: who has joined, who has left, and whether it goes on."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.cohesion import misfits
from streamhoi.core.groups.lags import aligned, residual_lags
from streamhoi.core.groups.members import Members, median
from streamhoi.core.groups.recruiting import PART, newcomers
from streamhoi.core.groups.refining import SETTLED, refine
from streamhoi.core.groups.rivals import MOSTLY, Rivals
from streamhoi.core.groups.roster import Life
from streamhoi.core.groups.view import View

#: A group in no danger is reviewed this many times a window.
_REVIEWS_A_WINDOW = 3
#: Another shape of a standing group replaces it only if its margin is this many times as large.
_CLEARLY_BETTER = 1.2
#: A group moves to the next scale if its margin there is this many times as large. The narrower
#: scale says more, so it wins a close call.
_TO_NARROW, _TO_WIDEN = 0.9, 1.25
#: It is grown at that scale only if its members alone show this share of that.
_WORTH_GROWING = 0.75
#: A member's absence is believed once the median member has taken this many parts.
_ENOUGH_TO_MISS = 4
#: Two groups are one if its margin is this many times the sum of theirs.
_WHOLE = 1.4
#: Newcomers make others show, so a review admits up to this many rounds of them.
_MOST_ROUNDS = 3
#: Says whether to try the group together with these members of other groups.
WorthMerging = Callable[[set[int]], bool]


def reviewed(
    life: Life, group: Candidate, rivals: Rivals, worth_merging: WorthMerging
) -> Candidate | None:
    """What a standing group has become, or None if it has ended."""
    if not group.may_stay:
        # A part of it may go on.
        rest = refine(group) if group.size > 2 else group
        return rest if rest.may_appear else None
    if not group.view.acted(group.occurrences, life.reviewed):
        # Nothing new can be learned, and a group that is fading should end with one change.
        return group
    changed = group
    # A member leaves only if two reviews in a row miss it.
    missed = _missed(group, life.missed)
    going, life.missed = missed.intersection(life.missed), sorted(missed)
    if going and group.size - len(going) > 1:
        changed = Candidate(group.view, group.members.without(going))
    changed = aligned(changed)
    for _ in range(_MOST_ROUNDS):
        smaller, changed = changed, _with_newcomers(life, changed, rivals, worth_merging)
        if changed.size - smaller.size <= SETTLED * smaller.size:
            break
    return changed if changed is group or changed.may_stay else group


def _with_newcomers(
    life: Life, group: Candidate, rivals: Rivals, worth_merging: WorthMerging
) -> Candidate:
    joining = newcomers(group, (), 0.0)
    claimed = rivals.claim(group, joining, but=life)
    if len(claimed) > 1 and worth_merging(claimed):
        # Two groups may be the halves of one, which then shows far more than both together.
        whole = refine(Candidate(group.view, group.members.plus(joining)))
        holds_it = group.members.share_in(whole.members) > MOSTLY
        if holds_it and whole.may_appear and whole.margin > _WHOLE * rivals.margin_within(whole):
            return whole
    joining, old = joining.without(claimed), set(group.letters)
    while joining.size:
        grown = Candidate(group.view, group.members.plus(joining))
        unfit, enough = misfits(grown, favoured=old), grown.view.budget.to_join(grown.size)
        if len(old - unfit) / len(old) <= MOSTLY:
            break  # They would make it another group.
        surprises = zip(grown.letters, grown.surprise, strict=True)
        unfit.update(letter for letter, surprise in surprises if surprise < enough)
        if unfit <= old:
            return grown
        joining = joining.without(unfit)
    return group


def _missed(group: Candidate, before: Sequence[int]) -> set[int]:
    """The members that no longer take part. It takes far less to stay than to join."""
    to_join, typical = group.view.budget.to_join(group.size), median(group.parts)
    if group.size == 2 or typical < _ENOUGH_TO_MISS or median(group.surprise) < to_join:
        return set()
    figures = zip(group.letters, group.best, group.parts, strict=True)
    absent = {
        each for each, best, part in figures if best < to_join / 5 or part < PART**3 * typical
    }
    # Of two halves, the same one must be missed both times.
    return absent or misfits(group, favoured=set(group.letters).difference(before), strictly=False)


def at_best_scale(group: Candidate, views: Sequence[View]) -> Candidate:
    """The group at the scale that suits it best, found by steps from its own."""
    here = [view.within for view in views].index(group.view.within)
    for others in (views[:here][::-1], views[here + 1 :]):
        start = group
        for view in others:
            moved = Candidate(view, _moved_to(group, view))
            needed = _TO_NARROW if view.within < group.view.within else _TO_WIDEN
            if moved.hope < _WORTH_GROWING * needed * group.hope:
                break
            moved = refine(moved)
            kept = group.members.share_in(moved.members)
            if kept < 1 / 2 or not moved.may_appear or moved.margin < needed * group.margin:
                break
            group = moved
        if group is not start:
            break
    return group


def clearly_better(new: Candidate, old: Candidate) -> bool:
    """Whether one shape of a group should replace another."""
    return new.margin > max(0.0, old.margin) * _CLEARLY_BETTER


def _moved_to(group: Candidate, view: View) -> Members:
    lags = (residual_lags(group) + group.members.lags) * group.line.quantum / view.line.quantum
    steps = np.rint((lags - lags.min()) / view.grid).astype(np.int64)
    return group.members.with_lags((steps * view.grid).clip(0, view.longest_lag).tolist())


def deadline(group: Candidate, time: int) -> int:
    """When to look again at the latest: before its evidence could have left the window."""
    settings, found = group.view.settings, group.occurrences
    # Evidence shrinks faster than the occurrences do, as chance keeps its share.
    needed = math.sqrt(group.needs_to_stay / max(group.lasting_surprise, 1e-9))
    needed = min(1.0, max(needed, 8 / max(group.counts[0], 1.0)))
    if settings.decays or not len(found.starts):
        lapse = time - int(settings.span * math.log2(needed))
    else:
        rows = sorted(found.rows.take(found.starts).tolist())
        lapse = group.view.held.times.item(rows[int(len(rows) * (1 - needed))]) + settings.span
    return min(lapse, time + settings.span // _REVIEWS_A_WINDOW)
