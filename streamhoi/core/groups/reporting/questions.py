"""The answers to a user's questions about any sources, as of one look."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress, filterfalse

import numpy as np

from streamhoi.core.base.arrays import Letters
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.events.labels import absence, check_members, label_of, twin_of
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.reporting.explanation import candidate_of, evidence_on
from streamhoi.core.groups.reporting.structure import structure_of
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.evidence import Evidence
from streamhoi.core.results.hypergraph import symbol_order
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.results.structure import Structure


@dataclass(frozen=True)
class Questions:
    """Asking changes nothing."""

    survey: Survey
    describer: Describer

    def explain(self, members: Iterable[Symbol]) -> Evidence:
        """Why these symbols are a group, or are not."""
        symbols = self._symbols(members)
        if (found := self._as_judged(symbols)) is not None:
            return evidence_on(found, self.describer, self.survey)
        return Evidence(
            members=tuple(sorted(symbols, key=symbol_order)),
            stands=False,
            reason=self._absence(symbols),
            observed=0,
            expected=0.0,
            score=0.0,
            threshold=self.describer.shared.settings.threshold(2),
            p_value=1.0,
            p_limit=0.0,
            last_seen=None,
        )

    def beliefs(self, members: Iterable[Symbol]) -> tuple[Beta, Beta]:
        """The shapes of the Beta distributions behind their score."""
        symbols = self._symbols(members)
        if (found := self._as_judged(symbols)) is None:
            raise InputError(f"members: {self._absence(symbols)}")
        return found.view.scorer().beliefs(*found.scored_counts)

    def occurrences(self, members: Iterable[Symbol]) -> list[Occurrence]:
        """When they acted together, in the whole window."""
        found = self._in_window(self._symbols(members))
        return [] if found is None else self.describer.occurrences(found)

    def structure(self, members: Iterable[Symbol]) -> Structure:
        """The links and the tuples among them."""
        symbols = self._symbols(members)
        sources, held = self._numbers(symbols), self.survey.stretches.whole.events
        unknown = compress(symbols, (sources == 0).tolist())
        for symbol in filterfalse(self.describer.history.is_cue, unknown):
            cure = "Check its spelling, or leave it out."
            if self._numbers([twin := twin_of(symbol)])[0]:
                cure = f"{twin!r} has: a string and an integer are different symbols."
            raise InputError(f"members: {symbol!r} has no event in the window. {cure}")
        if not (sources.all() and self.survey.stretches.scales):
            raise InputError(f"members: {self._absence(symbols)}")
        if not held[sources].any():
            raise InputError("members: none of them has an event in the window any more.")
        return structure_of(sources.tolist(), self.survey, self.describer)

    def _symbols(self, members: Iterable[Symbol]) -> list[Symbol]:
        longest = self.describer.shared.settings.limits.symbol_length
        if len(symbols := list(dict.fromkeys(check_members(members, longest)))) < 2:
            raise InputError(f"members is {symbols!r}. Give two or more different symbols.")
        return symbols

    def _as_judged(self, symbols: list[Symbol]) -> Candidate | None:
        """A group that stands has the figures of its edge."""
        for group in self.survey.standing.around(self._numbers(symbols).tolist()):
            if len(group.sources) == len(symbols):
                return self.survey.since_it_began(group)
        return self._in_window(symbols)

    def _in_window(self, symbols: list[Symbol]) -> Candidate | None:
        sources = self._numbers(symbols)
        known = sources.all() and self.survey.stretches.scales
        return candidate_of(sources.tolist(), self.survey) if known else None

    def _numbers(self, symbols: Iterable[Symbol]) -> Letters:
        labels = np.array([label_of(each) for each in symbols])
        return self.describer.history.source_numbers.find(labels)

    def _absence(self, symbols: list[Symbol]) -> str:
        for cue in filter(self.describer.history.is_cue, symbols):
            return f"{cue!r} is a cue, and a cue is never a member."
        if self._numbers(symbols).all():
            return "There are too few events yet to choose a time scale."
        return absence(symbols, lambda symbol: bool(self._numbers([symbol])[0]))
