"""A pair that acts together too seldom, as users see it."""

import math
from collections.abc import Iterable

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import InputError
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.reporting.figures import figures_of
from streamhoi.core.groups.reporting.questions import Questions
from streamhoi.core.groups.structure.avoidance import Troughs, score_of, scored_counts, trough_of
from streamhoi.core.groups.structure.lags import Lag
from streamhoi.core.groups.structure.peaks import Peak
from streamhoi.core.groups.testing.view import WHOLE
from streamhoi.core.groups.tracking.standing import TrackedGroup
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.groups.window.members import Members
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.evidence import Evidence
from streamhoi.core.results.hypergraph import Edge


def measured(pair: TrackedGroup, survey: Survey) -> Peak:
    """The trough of a pair that stands, in the stretch that holds its evidence."""
    view = survey.stretches.holding(pair.since, pair.within)
    return trough_of(view, pair.members_in(view))


def trough_edge(trough: Peak, describer: Describer, pair: TrackedGroup | None = None) -> Edge:
    """The hyperedge of any two sources."""
    view, lag = trough.view, trough.lag
    order = lag.order(view.line) if trough.expected else 0
    lags = [Lag(0.0, 0.0), lag._replace(delay=abs(lag.delay))] if order else [lag.tied_at(0.0)] * 2
    return Edge(
        **describer.in_order([trough.first, trough.second][:: order or 1], lags, view.line),
        score=score_of(trough),
        **figures_of(view, trough.observed, trough.expected, trough.surprise(trough.expected)),
        key=describer.key,
        within=view.within / SECOND,
        group=pair.id if pair else None,
        began=pair.began / SECOND if pair and view.settings.span else None,
        leaders=(),
        sign=-1,
    )


class AvoidanceQuestions(Questions):
    """The same questions, about what a pair lacks."""

    def explain(self, members: Iterable[Symbol]) -> Evidence:
        """Why two symbols are a pair that stands, or are not."""
        symbols = self._symbols(members)
        if (found := self._trough(symbols)) is None:
            return super().explain(symbols)
        (trough, pair), limits = found, Troughs(found[0].view)
        edge, stands = trough_edge(trough, self.describer, pair), pair is not None
        limit = math.exp(-(limits.needs_to_stay if stands else limits.needed))
        threshold = trough.view.settings.threshold(2, standing=stands)
        counts = f"{edge.observed:.6g} coincidences against {edge.expected:.3g} expected"
        if stands:
            reason = f"It stands: {counts}."
        elif edge.p_value > limit:
            reason = f"its p-value, {edge.p_value:.2g}, is above the limit of {limit:.2g}"
        elif edge.score < threshold:
            reason = f"its score, {edge.score:.3f}, is below {threshold:g}"
        else:
            reason = "that has ended, or other ties account for it, or it has yet to be searched"
        return Evidence(
            members=edge.members,
            stands=stands,
            reason=reason if stands else f"It does not stand, with {counts}: {reason}.",
            observed=edge.observed,
            expected=edge.expected,
            score=edge.score,
            threshold=threshold,
            p_value=edge.p_value,
            p_limit=limit,
            last_seen=None,
        )

    def beliefs(self, members: Iterable[Symbol]) -> tuple[Beta, Beta]:
        """The shapes of the Beta distributions behind their score."""
        symbols = self._symbols(members)
        if (found := self._trough(symbols)) is None:
            return super().beliefs(symbols)
        return found[0].view.scorer(-1).beliefs(*scored_counts(found[0]))

    def _trough(self, symbols: list[Symbol]) -> tuple[Peak, TrackedGroup | None] | None:
        if len(symbols) > 2:
            raise InputError(f"members is {symbols!r:.200}. With direction 'under', give two.")
        sources = self._numbers(symbols).tolist()
        for pair in self.survey.standing.around(sources):
            return measured(pair, self.survey), pair
        views = self.survey.stretches.views(WHOLE).values() if all(sources) else ()
        troughs = [trough_of(view, Members.of(sources), at_its_lag=False) for view in views]
        return (
            (max(troughs, key=lambda each: each.surprise(each.expected)), None) if views else None
        )
