"""Why a set of sources is a group, or is not."""

import math
from collections.abc import Sequence

import numpy as np

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration
from streamhoi.core.groups.chance.model import (
    CLUMP,
    CUE,
    HITS,
    OWN_CLOCK,
    POPULATION,
    RATE,
    ROUND_CLOCK,
    STEADY,
)
from streamhoi.core.groups.counts.occurrences import every_event
from streamhoi.core.groups.discovery.followers import followers
from streamhoi.core.groups.discovery.lags import aligned
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.members import EXPECTED
from streamhoi.core.groups.testing.tails import combined_surprise, poisson_surprise
from streamhoi.core.groups.testing.view import WHOLE, View
from streamhoi.core.groups.testing.weak_members import too_weak, untied
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.groups.tuning import CLEARLY
from streamhoi.core.groups.window.members import Members
from streamhoi.core.results.evidence import Evidence

_MOST_NAMED = 5


def candidate_of(sources: list[int], survey: Survey) -> Candidate:
    """Some sources at the scale and lags of the group that holds them, or else at their best."""
    views = survey.stretches.views(WHOLE)
    for group in survey.standing.around(sources)[:1]:
        view = views[group.within]
        return Candidate(view, group.members_in(view).only(set(sources)))
    tries = [Candidate(view, Members.of(sources)) for view in views.values()]
    tries += [_with_lags(view, sources) for view in views.values() if view.line.max_lag]
    return max(
        tries, key=lambda found: (max(0, found.margin), _plain_surprise(found) - found.needed)
    )


def _with_lags(view: View, sources: list[int]) -> Candidate:
    quietest = min(sources, key=view.line.totals.item)
    reach = -view.longest_lag, view.longest_lag, view.grid
    found, delays, _ = followers(view.line, *view.line.train(quietest), *reach, 0.0, 0.0)
    lag_of = dict(zip(found.tolist(), delays.tolist(), strict=True)) | {quietest: 0}
    return aligned(Candidate(view, Members.of(sources, (lag_of.get(each, 0) for each in sources))))


def evidence_on(found: Candidate, describer: Describer, survey: Survey) -> Evidence:
    """The figures of a set, the marks that they must meet, and the verdict in a sentence."""
    edge, around = describer.edge(found), survey.standing.around(found.sources)
    stands = bool(around) and len(around[0].sources) == edge.order
    threshold = found.view.settings.threshold(2, standing=stands)
    needed = found.needs_to_stay if stands else found.needed
    counts = f"{edge.observed:.6g} coincidences against {edge.expected:.3g} expected"
    score = f"its score, {edge.score:.3f},"
    p_value, limit = f"its p-value, {_chance(found.chain.surprise)},", _chance(needed)
    if stands and not found.may_stay:
        reason = f"It stands: it has not plainly ceased, though the window has only {counts}."
    elif stands and found.chain.surprise < needed:
        reason = f"It stands: {counts} since it began, which is enough for the running test."
    elif stands:
        reason = (
            f"It stands: {counts}, {score} and {p_value} are held to {threshold:g} and {limit}."
        )
    elif around:
        reason = f"It is part of a group of {len(around[0].sources)} that stands: {counts}."
    elif not edge.observed:
        reason = "Its members do not act together in the window."
    elif found.may_stay and found.view.reaches_before(survey.barrier(found.sources)):
        reason = f"It does not stand: the window has {counts}, but they have since stopped."
    elif not found.may_appear and _plain_surprise(found) >= needed and (cause := _cause(found)):
        reason = f"It does not stand, with {counts}: {cause} accounts for it."
    elif edge.score < threshold or not edge.score:
        reason = f"It does not stand: {counts}, {score} is below {threshold:g}."
    elif found.margin < 0:
        reason = f"It does not stand: {counts}, {p_value} is above the limit of {limit}."
    else:
        reason = f"It does not stand, with {counts}: {_obstacle(found, describer, survey)}."
    return Evidence(
        members=edge.members,
        stands=stands,
        reason=reason,
        observed=edge.observed,
        expected=edge.expected,
        score=edge.score,
        threshold=threshold,
        p_value=edge.p_value,
        p_limit=math.exp(-needed),
        last_seen=edge.last_seen,
    )


def _plain_surprise(found: Candidate) -> float:
    """About what a set would have if its members had steady rates and shared no cause."""
    surprise = sum(
        max(map(poisson_surprise, stage.sums[HITS].tolist(), stage.sums[STEADY].tolist()))
        for stage in found.chain.stages
    )
    return combined_surprise(surprise, found.size - 1)


def _cause(found: Candidate) -> str | None:
    """The cause that takes the most from the set's surprise, if any takes some."""
    stages, view = found.chain.stages, found.view
    figures = np.hstack(
        [stage.figures.transpose(1, 0, 2).reshape(len(stage.sums), -1) for stage in stages]
    )
    hits, steady = figures[HITS], np.maximum(figures[STEADY], 1e-12)
    rises = [
        hits @ np.log(np.maximum(figures[cause] / steady, 1.0)) for cause in range(POPULATION + 1)
    ]
    above = hits * np.log(np.maximum(hits / np.maximum(figures[EXPECTED], 1e-12), 1.0))
    if above @ (1 - 1 / figures[CLUMP]) > max(rises):
        return "one post or sitting" if view.has_contexts else "one burst"
    if not max(rises):
        return None
    # The population and the flanks feel every other cause too, so they are named last.
    cause = next(
        each
        for each in (CUE, ROUND_CLOCK, OWN_CLOCK, RATE, POPULATION)
        if CLEARLY * rises[each] >= max(rises)
    )
    if cause == CUE:
        cues, line = view.causes.cues, view.line
        _, _, events = every_event(line, *found.arrays)
        events = events[np.isin(line.rows[events], found.occurrences.rows)]
        kind = np.bincount(cues.kinds[cues.answered[events]], minlength=1).argmax()
        return f"the cue `{view.settings.cues[kind]}`"
    if cause in (ROUND_CLOCK, OWN_CLOCK):
        period = int(float(f"{found.weighed.periods[cause] * view.line.quantum:.4g}"))
        return f"the members' own clocks, with a period of {format_duration(period)},"
    if cause == RATE:
        return "a slow change of the members' rates"
    return "the popularity of its contexts" if view.has_contexts else "the whole population"


def _obstacle(found: Candidate, describer: Describer, survey: Survey) -> str:
    """What keeps a set that passes the test from standing."""
    if found.size > 2 and (weak := too_weak(found)):
        return f"{_listed(describer.sorted_names(weak))} took too little part"
    if unfit := untied(found):
        return f"{_listed(describer.sorted_names(unfit))} acted with only a few of the others"
    touching, overlaps = survey.standing.touching(found.sources), survey.overlaps(found.view)
    for group in touching:
        if overlaps.account_for(found, [group]):
            return f"the group of {_listed(describer.sorted_names(group.sources))} accounts for it"
    if overlaps.account_for(found, touching):
        return "the groups that its members are in account for it"
    return "the search has not come upon it" + " yet" * bool(found.view.settings.span)


def _listed(names: Sequence[Symbol]) -> str:
    others = len(names) - _MOST_NAMED
    return ", ".join(map(repr, names[:_MOST_NAMED])) + f" and {others} more" * (others > 0)


def _chance(surprise: float) -> str:
    """A large group's p-value is too small for a float."""
    return f"{math.exp(-surprise):.2g}" if surprise < 700 else f"1e-{surprise / math.log(10):.0f}"
