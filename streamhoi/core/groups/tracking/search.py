"""One look's search for new groups: seeds are grown, and near misses are tried again."""

from collections.abc import Iterable

import numpy as np

from streamhoi.core.base.arrays import Letters
from streamhoi.core.groups.discovery.growth import grow, is_promising
from streamhoi.core.groups.discovery.seeds import Seed, nominate
from streamhoi.core.groups.discovery.tried import NearMiss
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tracking.life import Lives
from streamhoi.core.groups.tracking.trials import wait_for
from streamhoi.core.groups.tuning import FEWEST_OCCURRENCES, LEAST_PART, LENIENCE


def scan(lives: Lives, start: int, sources: Letters | None = None) -> None:
    """Grow the seeds that some sources, or all, give in a stretch, the strongest first."""
    survey, seeds = lives.survey, list[Seed]()
    for view in survey.stretches.long_enough(start):
        homes = survey.standing.homes(view.window.source_count, view.within)
        seeds += nominate(view, _active(view) if sources is None else sources, homes)
    for seed in sorted(seeds, key=lambda seed: -seed.strength):
        if survey.tried.rests(seed.name, seed.strength, survey.time) or seed.view.exhausted:
            continue
        if not seed.view.reaches_before(survey.barrier(seed.sources)):
            _grow(lives, seed)


def _active(view: View) -> Letters:
    return np.flatnonzero(np.diff(view.line.starts) >= FEWEST_OCCURRENCES).astype(np.int32)


def _grow(lives: Lives, seed: Seed) -> None:
    survey, view = lives.survey, seed.view
    overlaps = survey.overlaps(view)
    if overlaps.know(seed.sources, view.within):
        if view.is_recent and not survey.standing.around(seed.sources):
            survey.tried.rest([seed.name], seed.strength, survey.time)
            lives.admit(seed.sources, view)
        return
    start, names = Candidate(view, seed.members()), [seed.name]
    if seed.star is not None:
        # The stars of its other sources would be much the same.
        names += [(view.within, 0, each) for each in start.sources]
    survey.tried.rest(names, seed.strength, survey.time)
    if not is_promising(start):
        return
    rest = overlaps.apart_from(start, survey.standing.touching(start.sources))
    if sum(rest.parts) < LEAST_PART * sum(start.parts):
        lives.admit(seed.sources, view)
        return
    found = grow(start, overlaps)
    lives.offer(found)
    if seed.star is None and found is not start:
        # A pair may be a group even if nothing better grew from it.
        holds_it = found and start.members.share_in(found.members) == 1
        if not (found and holds_it and found.may_appear and found.margin >= start.margin):
            lives.offer(start)


def retry(lives: Lives, misses: Iterable[NearMiss]) -> None:
    """Try near misses again, if they have gained. Those that have lost are dropped."""
    survey = lives.survey
    for miss in misses:
        survey.tried.near_misses.pop((miss.within, miss.members), None)
        sources = miss.members.sources
        if miss.within not in survey.stretches.scales:
            continue
        view = survey.stretches.since(miss.since, miss.within, survey.barrier(sources))
        if view is None:
            survey.tried.postpone(miss, survey.time, survey.time - miss.since)
        elif not (overlaps := survey.overlaps(view)).know(sources, miss.within):
            found = Candidate(view, miss.members)
            if found.estimate > miss.estimate + 1 or found.running_margin >= 0:
                lives.offer(grow(found, overlaps) or (found if found.size == 2 else None))
            elif found.estimate > miss.estimate - LENIENCE:
                survey.tried.postpone(miss, survey.time, wait_for(found))
