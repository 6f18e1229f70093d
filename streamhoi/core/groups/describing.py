"""A group as users see it: an edge with names, and its occurrences."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, to_datetime
from streamhoi.core.events.shared import Shared
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.history import History
from streamhoi.core.groups.lags import residual_lags
from streamhoi.core.groups.measuring import Measure
from streamhoi.core.groups.notes import notes_on
from streamhoi.core.groups.timeline import lay_out
from streamhoi.core.results.hypergraph import Edge, symbol_order
from streamhoi.core.results.occurrences import Occurrence

MOST_CONTEXTS = 20


@dataclass(frozen=True, slots=True)
class Describer:
    """Knows the names behind the letters of one history."""

    shared: Shared
    history: History
    key: Symbol | None

    def names(self, letters: Iterable[int]) -> list[Symbol]:
        """The sources that have these letters."""
        return [self.shared.names[self.history.sources.labels.item(letter)] for letter in letters]

    def edge(self, group: Candidate, id: str | None = None) -> Edge:
        """The hyperedge of a group."""
        found, held, names = group.occurrences, group.view.held, self.names(group.letters)
        observed, expected = group.counts
        lags = self._lags(group)
        order = sorted(range(len(names)), key=lambda i: (lags[i], symbol_order(names[i])))
        seen, sizes = held.times.take(found.rows.take(found.starts)).tolist(), np.sort(found.sizes)
        sizes = sizes.repeat(sizes)
        return Edge(
            members=tuple(names[index] for index in order),
            score=group.score,
            observed=float(f"{observed:.10g}") if self.shared.settings.decays else round(observed),
            expected=float(f"{expected:.10g}"),
            p_value=float(f"{math.exp(-group.group_surprise):.4g}"),
            key=self.key,
            within=group.view.within / SECOND,
            together=int(sizes[len(sizes) // 2]) if len(sizes) else 0,
            lags=tuple(lags[index] for index in order) if self.shared.settings.max_lag else None,
            contexts=self._contexts(group) if self.shared.tally.contextual else None,
            first_seen=min(seen) / SECOND if seen else None,
            last_seen=max(seen) / SECOND if seen else None,
            notes=notes_on(group, names),
            group=id,
        )

    def _lags(self, group: Candidate) -> list[float]:
        """In seconds, to a hundredth of `within`."""
        if not self.shared.settings.max_lag:
            return [0.0] * group.size
        lags = (residual_lags(group) + group.members.lags) * group.line.quantum
        if np.ptp(lags) < group.view.within / 5:
            # Such lags are noise, and would reshuffle the members at each change.
            return [0.0] * group.size
        digits = 2 - math.floor(math.log10(group.view.within / SECOND))
        return [round(lag / SECOND, digits) for lag in (lags - lags.min()).tolist()]

    def _contexts(self, group: Candidate) -> tuple[Symbol, ...]:
        # Among those shared as often, the latest come first.
        places = group.view.held.places.take(np.sort(group.occurrences.rows)[::-1]).tolist()
        return tuple(
            self._context(place) for place, _ in Counter(places).most_common(MOST_CONTEXTS)
        )

    def _context(self, place: int) -> Symbol:
        return self.shared.names[int(self.history.contexts.labels[place])]

    def occurrences(self, group: Candidate) -> list[Occurrence]:
        """Every occurrence in the window, in order of time."""
        found, held, view = group.occurrences, group.view.held, group.view
        names, dated = self.names(group.letters), self.shared.tally.dated
        # The counts pass over an event that closely follows its source's last. The record does not.
        line = lay_out(held, view.within, view.max_lag, finest=True, thinned=False)
        every = Measure(line, group.members).opened().reference
        firsts = every.positions.searchsorted(found.middles - line.within)
        stops = every.positions.searchsorted(found.middles + line.within, "right")
        listed, used = [], set(found.rows.tolist())
        for start, size, first, stop in zip(found.starts, found.sizes, firsts, stops, strict=True):
            own = slice(start, start + size)
            taken = dict(zip(found.owners[own].tolist(), found.rows[own].tolist(), strict=True))
            nearby = line.rows[every.events[first:stop]].tolist()
            for owner, row in zip(every.owners[first:stop].tolist(), nearby, strict=True):
                if row not in used:
                    used.add(taken.setdefault(owner, row))
            owners = sorted(taken, key=taken.__getitem__)
            row = taken[owners[0]]
            listed.append(
                Occurrence(
                    time=int(held.times[row]) / SECOND,
                    members=tuple(names[owner] for owner in owners),
                    times=tuple(int(held.times[taken[owner]]) / SECOND for owner in owners),
                    context=self._context(held.places[row]) if len(held.places) else None,
                    datetime=to_datetime(int(held.times[row])) if dated else None,
                )
            )
        return sorted(listed, key=lambda occurrence: occurrence.time)
