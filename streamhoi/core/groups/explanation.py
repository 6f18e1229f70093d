"""Why a set of sources is a group, or is not."""

import math
from collections.abc import Sequence

from streamhoi.core.base.coded import Symbol
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.cohesion import misfits
from streamhoi.core.groups.describing import Describer
from streamhoi.core.groups.followers import followers
from streamhoi.core.groups.lags import aligned
from streamhoi.core.groups.members import Members
from streamhoi.core.groups.refining import too_weak
from streamhoi.core.groups.roster import Roster
from streamhoi.core.groups.view import View
from streamhoi.core.results.evidence import Evidence

_MOST_NAMED = 5


def candidate_of(letters: list[int], views: Sequence[View], roster: Roster) -> Candidate:
    """Some sources at the scale and lags of the group that holds them, or else at their best."""
    if life := roster.holding(letters):
        (view,) = (view for view in views if view.within == life.within)
        return Candidate(view, life.members_in(view).only(set(letters)))
    tries = [Candidate(view, Members.of(letters)) for view in views]
    tries += [_with_lags(view, letters) for view in views if view.line.max_lag]
    return max(tries, key=lambda group: group.margin)


def _with_lags(view: View, letters: list[int]) -> Candidate:
    quietest = min(letters, key=view.line.totals.item)
    reach = -view.longest_lag, view.longest_lag, view.grid
    found, delays, _ = followers(view.line, *view.line.train(quietest), *reach, 0.0, 1.0)
    lag_of = dict(zip(found.tolist(), delays.tolist(), strict=True)) | {quietest: 0}
    return aligned(Candidate(view, Members.of(letters, (lag_of.get(each, 0) for each in letters))))


def evidence_on(group: Candidate, describer: Describer, roster: Roster) -> Evidence:
    """The figures of a set, the marks that they must meet, and the verdict in a sentence."""
    edge, settings, budget = describer.edge(group), group.view.settings, group.view.budget
    home = roster.holding(group.letters)
    stands = home is not None and len(home.letters) == edge.order
    threshold = settings.threshold(2, standing=stands)
    needed = budget.to_stay(group) if stands else budget.to_appear(group)
    counts = f"{edge.observed:.6g} coincidences against {edge.expected:.3g} expected"
    score = f"its score, {edge.score:.3f},"
    p_value, limit = f"its p-value, {_chance(group.group_surprise)},", _chance(needed)
    if stands:
        reason = (
            f"It stands: {counts}, {score} and {p_value} are held to {threshold:g} and {limit}."
        )
    elif home:
        reason = f"It is part of a group of {len(home.letters)} that stands: {counts}."
    elif not edge.observed:
        reason = "Its members do not act together in the window."
    elif edge.score < threshold or not edge.score:
        reason = f"It does not stand: {counts}, {score} is below {threshold:g}."
    elif group.margin < 0:
        reason = f"It does not stand: {counts}, {p_value} is above the limit of {limit}."
    else:
        reason = f"It does not stand, with {counts}: {_obstacle(group, describer, roster)}."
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


def _obstacle(group: Candidate, describer: Describer, roster: Roster) -> str:
    """What keeps a set that passes the test from standing."""
    if group.size > 2 and (weak := too_weak(group)):
        return f"{_listed(describer.names(sorted(weak)))} took too little part"
    if unfit := misfits(group):
        return f"{_listed(describer.names(sorted(unfit)))} acted with only a few of the others"
    if roster.touching(group.letters):
        return "some of its members are in a group that stands, which may account for them"
    return "the search has not come upon it" + " yet" * bool(group.view.settings.span)


def _listed(names: Sequence[Symbol]) -> str:
    others = len(names) - _MOST_NAMED
    return ", ".join(map(repr, names[:_MOST_NAMED])) + f" and {others} more" * (others > 0)


def _chance(surprise: float) -> str:
    """A large group's p-value is too small for a float."""
    return f"{math.exp(-surprise):.2g}" if surprise < 700 else f"1e-{surprise / math.log(10):.0f}"
