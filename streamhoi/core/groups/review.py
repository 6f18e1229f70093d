"""Looking again at a standing group: who has joined, who has left, and whether it goes on."""

import math
from collections.abc import Sequence

import numpy as np

from streamhoi.core.base.arrays import Flags
from streamhoi.core.groups.candidates import Candidate, View
from streamhoi.core.groups.cohesion import cohesive
from streamhoi.core.groups.lags import aligned, residual_lags
from streamhoi.core.groups.measuring import median
from streamhoi.core.groups.recruiting import NOBODY, PART, newcomers
from streamhoi.core.groups.reference import Members
from streamhoi.core.groups.refining import refine
from streamhoi.core.groups.rivals import MOSTLY, Rivals
from streamhoi.core.groups.roster import Life

#: A group in no danger is reviewed this many times a window.
_REVIEWS_A_WINDOW = 3
#: Another shape of a standing group replaces it only if its margin is this many times as large.
_CLEARLY_BETTER = 1.2
#: A group moves to the next scale if its margin there is this many times as large. The narrower
#: scale says more, so it wins a close call.
_TO_NARROW, _TO_WIDEN = 0.9, 1.25
#: A member's absence is believed once the median member has taken this many parts.
_ENOUGH_TO_MISS = 4
#: Two groups are one if its margin is this many times the sum of theirs.
_WHOLE = 1.4


def reviewed(life: Life, group: Candidate, rivals: Rivals) -> Candidate | None:
    """What a standing group has become, or None if it has ended."""
    if not group.may_stay:
        # A part of it may go on.
        rest = refine(group) if group.members.size > 2 else group
        return rest if rest.may_appear else None
    if not _has_acted(group, life.reviewed):
        # Nothing new can be learned, and a group that is fading should end with one change.
        return group
    changed = group
    # A member leaves only if two reviews in a row miss it.
    missed, life.missed = life.missed, group.letters[~_staying(group)]
    stays = ~(group.members.among(missed) & group.members.among(life.missed))
    if not stays.all() and np.count_nonzero(stays) > 1:
        changed = Candidate(group.view, group.members.only(stays))
    changed = _with_newcomers(life, aligned(changed), rivals)
    return changed if changed is group or changed.may_stay else group


def _with_newcomers(life: Life, group: Candidate, rivals: Rivals) -> Candidate:
    joining = newcomers(group, NOBODY.letters, 0.0)
    claimed = rivals.claim(group, joining, but=life)
    if np.count_nonzero(claimed) > 1:
        # Two groups may be the halves of one, which then shows far more than both together.
        whole = refine(Candidate(group.view, group.members.plus(joining)))
        holds_it = group.members.among(whole.letters).mean() > MOSTLY
        if holds_it and whole.may_appear and whole.margin > _WHOLE * rivals.margin_within(whole):
            return whole
    joining = joining.only(~claimed)
    while joining.size:
        grown = Candidate(group.view, group.members.plus(joining))
        new = grown.members.among(joining.letters)
        fits = cohesive(grown, grown.surprise - 1e9 * new)
        if fits[~new].mean() <= MOSTLY:
            break  # They would make it another group.
        fits &= grown.surprise >= grown.view.budget.to_join(grown.members.size)
        if fits[new].all():
            return grown
        joining = grown.members.only(new & fits)
    return group


def _has_acted(group: Candidate, since: int) -> bool:
    rows, view = group.occurrences.rows, group.view
    return not view.settings.span or (bool(len(rows)) and view.held.times[rows.max()] >= since)


def _staying(group: Candidate) -> Flags:
    """It takes far less to stay than to join."""
    size, surprise, parts = group.members.size, group.surprise, group.parts
    to_join, typical = group.view.budget.to_join(size), median(parts)
    if size == 2 or typical < _ENOUGH_TO_MISS or median(surprise) < to_join:
        return np.ones(size, np.bool_)
    stays: Flags = group.figures.surprise.max(axis=1) >= to_join / 5
    stays &= parts >= PART**3 * typical
    return cohesive(group, surprise, strictly=False) if stays.all() else stays


def at_best_scale(group: Candidate, views: Sequence[View]) -> Candidate:
    """The group at the scale that suits it best, found by steps from its own."""
    here = [view.within for view in views].index(group.view.within)
    for others in (views[:here][::-1], views[here + 1 :]):
        start = group
        for view in others:
            moved = refine(Candidate(view, _moved_to(group, view)))
            kept = group.members.among(moved.letters).mean()
            needed = _TO_NARROW if view.within < group.view.within else _TO_WIDEN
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
    lags = (group.members.lags + residual_lags(group)) * group.line.quantum / view.line.quantum
    steps = np.rint((lags - lags.min()) / view.grid).astype(np.int64)
    return Members(group.letters, steps.clip(0, view.line.max_lag // view.grid) * view.grid)


def next_review(group: Candidate, born: int, time: int) -> int:
    """When to look again: before its evidence could have left the window, and soon if it is new."""
    settings, found = group.view.settings, group.occurrences
    # Evidence shrinks faster than the occurrences do, as chance keeps its share.
    needed = math.sqrt(group.view.budget.to_stay(group.members) / max(group.lasting_surprise, 1e-9))
    needed = min(1.0, max(needed, 8 / max(group.counts[0], 1.0)))
    if settings.decays or not len(found.starts):
        lapse = time - int(settings.span * math.log2(needed))
    else:
        rows = np.sort(found.rows[found.starts])
        lapse = int(group.view.held.times[rows[int(len(rows) * (1 - needed))]]) + settings.span
    settling = max(time - born, settings.span // 15)
    return min(lapse, time + min(settling, settings.span // _REVIEWS_A_WINDOW))
