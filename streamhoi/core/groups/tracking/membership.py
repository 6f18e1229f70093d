"""Who joins a standing group, and who was never truly in it."""

import math
from itertools import compress

from streamhoi.core.groups.discovery.growth import settled
from streamhoi.core.groups.discovery.newcomers import newcomers
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.weak_members import untied
from streamhoi.core.groups.tracking.overlaps import Overlaps
from streamhoi.core.groups.tracking.standing import TrackedGroup
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.groups.tuning import CLEARLY, CROWDED, FEW, FEWEST_OCCURRENCES, LEAST_PART
from streamhoi.core.groups.window.members import median


def strays(group: TrackedGroup, found: Candidate) -> set[int]:
    """The members that reviews have long missed. It takes far less to stay than to join."""
    to_join, usual = found.view.budget.to_join(found.size), median(found.parts)
    missed, since = set[int](), dict(group.missed)
    if found.size > 2 and usual > FEWEST_OCCURRENCES and median(found.surprise) >= to_join:
        figures = zip(found.sources, found.best, found.parts, strict=True)
        least = LEAST_PART**2
        missed = {
            source
            for source, best, part in figures
            # One that was missed must do twice as well to be cleared.
            if best < 2 * least * to_join * (1 + (source in since))
            or part < least * LEAST_PART * usual
        }
        # Of two halves, the same one must be missed both times.
        missed = missed or untied(found, group.sources.difference(since), least)
    time, span = found.view.end, found.view.settings.span
    group.missed = [(source, since.get(source, time)) for source in sorted(missed)]
    longest = min(span, (time - group.born) // 2)
    going = {source for source in missed.intersection(since) if time - since[source] >= longest}
    return going if found.size - len(going) > 1 else set()


def with_newcomers(survey: Survey, group: TrackedGroup, found: Candidate) -> Candidate:
    """A group with those who have joined it. They pay for each such stretch in its life."""
    view = found.view
    if not found.may_stay:
        return found
    stretches = (survey.time - group.began) / max(1, view.length) if view.is_recent else 1
    grown = _admitted(found, survey.overlaps(view), math.log(min(max(1, stretches), CROWDED)))
    return grown if grown.may_stay else found


def _admitted(found: Candidate, overlaps: Overlaps, price: float) -> Candidate:
    """Newcomers make others show, so they are admitted in rounds."""
    for _ in range(FEW):
        joining, old = newcomers(found, overlaps, (), -price), set(found.sources)
        while joining.size:
            grown = found.with_members(found.members.plus(joining))
            unfit, enough = untied(grown, favoured=old), grown.view.budget.to_join(grown.size)
            if len(old & unfit) >= LEAST_PART * len(old):
                return found  # They would make it another group.
            unfit.update(compress(grown.sources, (each < enough for each in grown.surprise)))
            if unfit <= old:
                if CLEARLY * grown.margin < found.margin:
                    return found  # They would blur it.
                found = grown
                break
            joining = joining.without(unfit)
        if settled(found, joining):
            break
    return found
