"""A set is tested in the stretch since it began. If it nearly passes, it is tried again."""

from streamhoi.core.groups.discovery.growth import grow
from streamhoi.core.groups.discovery.tried import NearMiss
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.onset import onset_of
from streamhoi.core.groups.testing.view import WHOLE
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.groups.tuning import FEW, LEAST_PART, LENIENCE


def passed(survey: Survey, found: Candidate) -> tuple[Candidate, int] | None:
    """A set in the stretch in which it passes, and when it began; None if it does not."""
    stretches, within, barrier = survey.stretches, found.view.within, survey.barrier(found.sources)

    def since(moment: int) -> Candidate:
        return found.in_view(stretches.since(moment, within, barrier) or found.view)

    found = since(barrier) if found.view.reaches_before(barrier) else found
    if found.view.reaches_before(barrier):
        return None
    if not found.view.is_recent and not found.may_appear:
        if found.margin > -2 * LENIENCE:
            _try_again(survey, found, WHOLE)
        return None
    if not found.may_appear:
        if found.estimate < LEAST_PART * found.needed:
            return None
        longer = stretches.holding(survey.time - 2 * found.view.length, within)
        found = since(began := onset_of(found, longer, barrier).of_like_bouts)
        if not found.may_appear:
            _try_again(survey, found, began)
            return None
    if stretches.time is None:
        return found, WHOLE
    # A cause that comes and goes shows only over all of its bouts, so they are judged as one.
    onset = onset_of(found, stretches.holding(WHOLE, within), barrier)
    for began in dict.fromkeys(onset):
        if (moved := since(began)).may_appear:
            earlier = moved.view.start < found.view.start
            grown = grow(moved, survey.overlaps(moved.view), anew=True) if earlier else None
            return grown if grown and grown.may_appear else moved, began
    if moved.view.start < found.view.start:
        _try_again(survey, moved, began)
        return None
    # The shorter stretch has too little else in it to show the set by.
    return found, onset.first if onset.first >= found.view.start else began


def _try_again(survey: Survey, found: Candidate, since: int) -> None:
    miss = NearMiss(found.view.within, found.members, found.estimate, since)
    survey.tried.postpone(miss, survey.time, wait_for(found))


def wait_for(found: Candidate) -> int:
    """Half the time that a near miss would need to pass, if it went on as it has."""
    if not found.view.is_recent and found.chance_share > 1 / FEW:
        # The window grows no longer, and one more occurrence would add little.
        return found.view.settings.span
    margin = max(found.margin, found.running_margin)
    lacking = -margin / max(1.0, found.needed + margin)
    return int(found.view.length * min(1.0, max(lacking, 1 / FEW)) / 2)
