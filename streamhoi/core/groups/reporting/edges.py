"""A group as users see it: an edge with names, and its occurrences."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from streamhoi.core.base.arrays import Flags
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.events.shared import Shared
from streamhoi.core.groups.counts.occurrences import Occurrences
from streamhoi.core.groups.reporting.figures import Order, figures_of, in_seconds
from streamhoi.core.groups.reporting.notes import notes_on
from streamhoi.core.groups.reporting.occurrences import shape_of
from streamhoi.core.groups.structure.core import is_higher_order
from streamhoi.core.groups.structure.lags import Lag, lags_of
from streamhoi.core.groups.structure.leaders import leaders_of
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tracking.standing import StandingGroups, TrackedGroup
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.groups.window.history import EventHistory
from streamhoi.core.groups.window.timeline import Timeline
from streamhoi.core.results.hypergraph import Edge, symbol_order
from streamhoi.core.results.listings import OccurrenceColumns
from streamhoi.core.results.occurrences import Occurrence

MOST_CONTEXTS = 20


def _posts_once(group: Candidate) -> tuple[float, float]:
    """Its counts, where the events of one source at one instant are one post with many contexts."""
    (observed, expected), found = group.counts, group.occurrences
    if not (group.view.has_contexts and len(found.rows)):
        return observed, expected
    _, instants = np.unique(group.view.window.times.take(found.rows), return_inverse=True)
    share = len(np.unique(instants * group.size + found.owners)) / len(found.rows)
    return observed * share, expected * share


@dataclass(frozen=True, slots=True)
class Describer:
    """Knows the names behind the numbers of one history."""

    shared: Shared
    history: EventHistory
    key: Symbol | None

    def names(self, sources: Iterable[int]) -> list[Symbol]:
        """The sources that have these numbers."""
        labels = self.history.source_numbers.labels
        return [self.shared.names[labels.item(source)] for source in sources]

    def sorted_names(self, sources: Iterable[int]) -> tuple[Symbol, ...]:
        """The same, in order."""
        return tuple(sorted(self.names(sources), key=symbol_order))

    def identify(self, standing: StandingGroups, time: int | None) -> None:
        """Give each new group an id, from its key, its members and the `time` of its appearance."""
        for group in standing:
            if not group.id:
                identity = json.dumps([self.key, time, self.sorted_names(group.sources)])
                group.id = blake2b(identity.encode(), digest_size=6).hexdigest()

    def standing_edge(self, group: TrackedGroup, survey: Survey) -> Edge:
        """The hyperedge of a group that stands."""
        around = survey.standing.around(group.members.sources)
        inside = next((each.id for each in around if each is not group), None)
        return self.edge(survey.since_it_began(group), group, inside)

    def edge(
        self, group: Candidate, tracked: TrackedGroup | None = None, inside: str | None = None
    ) -> Edge:
        """The hyperedge of any set."""
        found, window, names = group.occurrences, group.view.window, self.names(group.sources)
        lags = (
            lags_of(group.view, group.members, group.parts) if self.shared.settings.max_lag else []
        )
        seen, sizes = (
            window.times.take(found.rows.take(found.starts)).tolist(),
            np.sort(found.sizes),
        )
        sizes = sizes.repeat(sizes)
        return Edge(
            **self.in_order(group.sources, lags, group.line),
            score=group.view.scorer().score(*group.scored_counts),
            **figures_of(group.view, *_posts_once(group), group.chain.surprise),
            key=self.key,
            within=group.view.within / SECOND,
            together=int(sizes[len(sizes) // 2]) if len(sizes) else 0,
            contexts=self._contexts(group) if self.shared.tally.contextual else None,
            first_seen=min(seen) / SECOND if seen else None,
            last_seen=max(seen) / SECOND if seen else None,
            notes=notes_on(group, names),
            group=tracked.id if tracked else None,
            inside=inside,
            began=tracked.began / SECOND if tracked and self.shared.settings.span else None,
            higher_order=is_higher_order(group) if group.size > 2 else None,
            leaders=self.sorted_names(leaders_of(group)),
        )

    def in_order(self, sources: Sequence[int], lags: Sequence[Lag], line: Timeline) -> Order:
        """Members by their lags, if they have any, and then by name."""
        if not self.shared.settings.max_lag:
            return Order(members=self.sorted_names(sources), lags=None, lag_errors=None)
        names = self.names(sources)
        finest = min((lag.error for lag in lags if lag.error), default=math.inf)
        rows = [
            (*in_seconds(lag, line, finest), name) for lag, name in zip(lags, names, strict=True)
        ]
        delays, errors, members = zip(
            *sorted(rows, key=lambda row: (row[0], symbol_order(row[2]))), strict=True
        )
        return Order(members=members, lags=delays, lag_errors=errors)

    def _contexts(self, group: Candidate) -> tuple[Symbol, ...]:
        # Among those shared as often, the latest come first.
        contexts = group.view.window.contexts.take(np.sort(group.occurrences.rows)[::-1]).tolist()
        return tuple(
            self._context(context) for context, _ in Counter(contexts).most_common(MOST_CONTEXTS)
        )

    def _context(self, context: int) -> Symbol:
        return self.shared.names[int(self.history.context_numbers.labels[context])]

    def occurrences(self, group: Candidate) -> list[Occurrence]:
        """Every occurrence in the window, in order of time."""
        found = shape_of(group).occurrences_in(group.view)
        columns = self.columns(group.view, group.sources, found, np.ones(len(found.starts), bool))
        return list(columns.each(dated=self.shared.tally.dated))

    def columns(
        self, view: View, sources: Sequence[int], found: Occurrences, chosen: Flags
    ) -> OccurrenceColumns:
        """The `chosen` occurrences of some sources, in order of time."""
        window, sizes = view.window, found.sizes
        kept = chosen.repeat(sizes)
        rows, sizes = found.rows[kept], sizes[chosen]
        firsts = np.minimum.reduceat(rows, sizes.cumsum() - sizes)
        order, turns = np.lexsort((rows, firsts.repeat(sizes))), firsts.argsort()
        contexts = window.contexts.take(firsts[turns]).tolist() if len(window.contexts) else None
        return OccurrenceColumns(
            list(map(self.names(sources).__getitem__, found.owners[kept][order].tolist())),
            window.times.take(rows[order]),
            np.append(0, sizes[turns].cumsum()),
            contexts and list(map(self._context, contexts)),
        )
