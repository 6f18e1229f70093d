"""What is inside a set of sources, as users see it."""

from collections import Counter

import numpy as np

from streamhoi.core.base.durations import SECOND
from streamhoi.core.groups.counts.patterns import MOST_IN_A_PATTERN
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.reporting.explanation import candidate_of
from streamhoi.core.groups.reporting.figures import figures_of, in_seconds
from streamhoi.core.groups.structure.core import core_of
from streamhoi.core.groups.structure.lags import Lag, lags_of
from streamhoi.core.groups.structure.links import Direct, Network
from streamhoi.core.groups.structure.peaks import Peak, PeakSearch
from streamhoi.core.groups.structure.tuples import AllAtOnce, TupleSearch
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.view import WHOLE, View
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.groups.tuning import MOST_EXAMINED
from streamhoi.core.groups.window.members import Members
from streamhoi.core.results.hypergraph import Edge, symbol_order
from streamhoi.core.results.structure import Correlogram, Link, Structure


def structure_of(sources: list[int], survey: Survey, describer: Describer) -> Structure:
    """The links and the tuples among some sources, as far as the bounds on the work allow."""
    view, asked = _placed(sources, survey)
    examined, in_tuples = (
        _at_most(most, view, asked) for most in (MOST_EXAMINED, MOST_IN_A_PATTERN)
    )
    network = Network.of(PeakSearch(view, examined.sources))
    search = (
        TupleSearch(view, network.aligned(in_tuples), network.drives) if asked.size > 2 else None
    )
    tuples = [search.grown(triple) for triple in search.triples()] if search else []
    tuples.sort(key=lambda found: -found.surprise)
    left_out = asked.without(set(examined.sources)).sources
    notes = {
        f"Of the {asked.size:,} members, the {examined.size} that take the most part were "
        "examined.": left_out,
        f"Tuples were sought among the {in_tuples.size} that take the most part.": (
            in_tuples.size < examined.size
        ),
        "Among so many members, only the most promising triples were tried.": (
            search and search.partial
        ),
        f"Events lie so densely that links were counted on one in {network.search.every:,}. "
        "Try a smaller within or max_lag.": network.search.every > 1,
    }
    return Structure(
        members=describer.sorted_names(examined.sources),
        links=tuple(_link(link, describer) for link in network.links),
        tuples=tuple(_tuple(found, view, describer) for found in tuples),
        within=view.within / SECOND,
        left_out=describer.sorted_names(left_out),
        notes=tuple(note for note, due in notes.items() if due),
    )


def _placed(sources: list[int], survey: Survey) -> tuple[View, Members]:
    """A group's own stretch, scale and lags; for any other set, the scale of the groups in it."""
    for group in survey.standing.around(sources)[:1]:
        found = survey.since_it_began(group)
        return found.view, found.members.only(set(sources))
    scales = Counter(group.within for group in survey.standing.sharing(sources))
    views = survey.stretches.views(WHOLE)
    if not scales and len(views) > 1:
        return candidate_of(sources, survey).view, Members.of(sources)
    return views[max(views, key=scales.__getitem__)], Members.of(sources)


def _at_most(most: int, view: View, members: Members) -> Members:
    return members if members.size <= most else core_of(Candidate(view, members), most)


def _link(link: Direct, describer: Describer) -> Link:
    peak, line = link.peak, link.peak.view.line
    first, second = describer.names((peak.first, peak.second))
    order = peak.lag.order(line)
    turned = order < 0 if order else symbol_order(second) < symbol_order(first)
    lag = Lag(abs(peak.lag.delay), peak.lag.error) if order else peak.lag.tied_at(0.0)
    figures, (delay, error) = figures_of(peak.view, peak.observed, *link[1:]), in_seconds(lag, line)
    return Link(
        members=(second, first) if turned else (first, second),
        lag=delay,
        lag_error=error,
        sign=peak.sign,
        **{name: figures[name] for name in ("observed", "expected", "p_value")},
        correlogram=_correlogram(peak, link.expected, turned=turned),
    )


def _correlogram(peak: Peak, expected: float, *, turned: bool) -> Correlogram:
    """The bins of a peak with their flanks, in which each slot expects its own mean."""
    bins, tested = peak.view.bins, peak.stop - peak.start
    shown = slice(peak.start - bins.flank, peak.stop + bins.flank)
    observed = peak.counts[shown]
    flanks = np.concatenate([observed[: bins.flank], observed[-bins.flank :]]).reshape(
        -1, bins.slot
    )
    means = (flanks.sum(axis=1) / bins.slot).round(3).repeat(bins.slot).tolist()
    means[bins.flank : bins.flank] = [round(expected / tested, 3)] * tested
    start, step = (-bins.delay(shown.stop), -1) if turned else (bins.delay(shown.start), 1)
    second = SECOND / peak.view.line.quantum
    return Correlogram(
        start=start / second,
        width=bins.width / second,
        observed=tuple(observed[::step].round(3).tolist()),
        expected=tuple(means[::step]),
        tested=(bins.flank, bins.flank + tested),
    )


def _tuple(found: AllAtOnce, view: View, describer: Describer) -> Edge:
    lags = lags_of(view, found.members, [0.0] * found.members.size) if view.settings.max_lag else []
    size, tested = found.members.size, len(found.places)
    note = f"All {size} are too seldom present at once. The figures are those of {tested} of them."
    return Edge(
        **describer.in_order(found.members.sources, lags, view.line),
        score=view.scorer().score(found.observed, found.expected),
        **figures_of(view, found.observed, found.expected, found.surprise),
        key=describer.key,
        within=view.within / SECOND,
        together=tested,
        first_seen=found.moments.min().item() / SECOND,
        last_seen=found.moments.max().item() / SECOND,
        notes=(note,) * (tested < size),
        higher_order=True,
    )
