"""The `Engine` of `within`: it remembers the window's events, and searches them for groups."""

from collections.abc import Iterable

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, SYMBOL, TIME, Events, Letters
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError, LimitError
from streamhoi.core.base.state import State
from streamhoi.core.events.labels import absence, check_members, label_of
from streamhoi.core.events.ordering import Queue
from streamhoi.core.events.shared import Shared
from streamhoi.core.groups.discovery.pacing import Pacing
from streamhoi.core.groups.discovery.tried import Tried
from streamhoi.core.groups.migration import migrated
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.reporting.explanation import candidate_of, evidence_on
from streamhoi.core.groups.reporting.transitions import transitions_of
from streamhoi.core.groups.reporting.warnings import Warnings
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tracking.life import Search, due_for_review
from streamhoi.core.groups.tracking.overlaps import Overlaps
from streamhoi.core.groups.tracking.standing import StandingGroups
from streamhoi.core.groups.tuning import FEWEST_OCCURRENCES, MOST_LOOKS, SAMPLE
from streamhoi.core.groups.window.history import EventHistory
from streamhoi.core.groups.window.scales import choose_scales
from streamhoi.core.numbering.alphabet import too_many_symbols
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.changes import Transition
from streamhoi.core.results.evidence import Evidence
from streamhoi.core.results.hypergraph import Edge, symbol_order
from streamhoi.core.results.occurrences import Occurrence

#: No group reaches the score with fewer events.
_FEWEST_EVENTS = 2 * FEWEST_OCCURRENCES + 1


class GroupEngine:
    """Keeps the history, has it searched when something is due, and reports what changed."""

    def __init__(self, shared: Shared, key: Symbol | None) -> None:
        self._shared, self._key, self._settings = shared, key, shared.settings
        self._warnings = Warnings(shared.notices, key)
        self._coming = 0
        #: Events that wait for a look, so that questions are answered as of the last one.
        self._waiting = Queue(np.empty((CONTEXT + 1, 0), np.int64))
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._history = EventHistory(self._settings)
        self._pacing = Pacing(self._settings.span, self._history.memory)
        self._standing, self._tried = StandingGroups(), Tried(self._settings.span)
        self._describer = Describer(self._shared, self._history, self._key)
        self.scales = self._settings.within
        #: The time of the last look, and when the first event since the window was empty came.
        self._time: int | None = None
        self._began: int | None = None
        self._edges: list[Edge] | None = None

    def move(self, time: int) -> None:
        self._coming = time

    def count(self, events: Events) -> None:
        self._waiting.add(events.copy())
        if len(self._waiting) + len(self._history) > (limit := self._settings.limits.tuples):
            raise LimitError(
                f"The window holds more than {limit:,} events. Shorten the window, watch a long "
                "recording instead of analyzing it, or raise limits.tuples (--max-tuples)."
            )

    def look(self, events: Events) -> list[Transition]:
        self.count(events)
        time, span = self._coming, self._settings.span
        if self._time is not None and time - self._time < span // MOST_LOOKS:
            return []
        before, self._time, self._edges = self._time, time, None
        sources = self._take_in(time)
        self._check_cues(due=self._is_full(time))
        if self._follow_scales(time) or not span:
            sources = np.flatnonzero(np.bincount(self._history.sources) > 1).astype(np.int32)
        transitions = self._search(sources, time) if self.scales else []
        if span and self._history.last_time is None and not self._standing:
            self._start_afresh()
        elif span and before is not None and before // span != time // span:
            self._tidy(time)
        return transitions

    def _take_in(self, time: int) -> Letters:
        """Move the history up to `time`. Returns the sources that are due for a scan."""
        history, events = self._history, self._waiting.events
        self._waiting.replace(events[:, :0].copy())
        came = history.add(events, bool(self._shared.tally.contextual))
        reach = self.scales[-1] + self._settings.max_lag if self.scales else history.memory
        in_company = history.in_company(len(came) if self._settings.span else 0, reach)
        went = history.forget(time - history.memory) if self._settings.span else came[:0]
        if history.source_numbers.count > (limit := self._settings.limits.symbols):
            self._tidy(time)
            if history.source_numbers.count > limit:
                raise too_many_symbols(self._settings)
        if self._began is None and events.shape[1]:
            self._began = int(events[TIME, 0])
        return self._pacing.due(time, came, went, in_company, len(history.source_numbers))

    def _is_full(self, time: int) -> bool:
        return self._began is not None and time - self._began >= self._settings.span > 0

    def _check_cues(self, *, due: bool) -> None:
        if cues := self._settings.cues:
            self._warnings.cued(cues, self._history.cues[1], len(self._history), due=due)

    def _follow_scales(self, time: int) -> bool:
        """Choose them anew, if they were not given. Returns whether there is a new one."""
        history, before = self._history, self.scales
        enough = _FEWEST_EVENTS if self._is_full(time) or not self._settings.span else SAMPLE
        if self._settings.within or len(history) < enough:
            return False
        chosen = choose_scales(history.window(None), self._settings, before)
        self.scales = tuple(sorted(chosen | {group.within for group in self._standing}))
        if gained := not chosen.issubset(before):
            self._warnings.chose(self.scales)
        return gained

    def _views(self, time: int | None) -> list[View]:
        window = self._history.window(time if self._settings.span else None)
        return [
            View(window, within, self._settings, self.scales, self._standing.tied_to)
            for within in self.scales
        ]

    def _search(self, sources: Letters, time: int) -> list[Transition]:
        events, span, company = len(self._history), self._settings.span, self._pacing.last_company
        reviews = due_for_review(self._standing, time, span, company)
        retries = self._tried.due(time, company)
        searchable = events >= max(_FEWEST_EVENTS, self._history.source_numbers.count + 1)
        scans = events >= _FEWEST_EVENTS and len(sources)
        if not (scans or reviews or retries or (searchable and self._warnings.wants(events))):
            return []
        views = self._views(time)
        search = Search(views, self._standing, self._tried, time)
        search.review_all(reviews)
        search.retry(retries)
        if scans:
            search.scan(sources)
        self._warnings.searched(views)
        if not span:
            # A recording has no later look at which its groups could grow or merge.
            search.review_all(list(self._standing))
            search.retry(list(self._tried.near_misses.values()))
            self._describer.identify(self._standing, None)
            self._edges = self._describe(Overlaps(self._standing, views))
            return []
        for group, before in search.touched.items():
            if group in self._standing and before == group.sources:
                self._warnings.reviewed(group, search.overlaps.measure(group), self._describer)
        return transitions_of(search, self._describer, time)

    def _tidy(self, time: int) -> None:
        self._tried.forget(time)
        self._history.tidy(np.array(self._standing.pinned() + self._tried.pinned(), np.int32))

    def next_change(self) -> int | None:
        if self._time is None:
            return None
        soonest = self._time + self._settings.span // MOST_LOOKS - 1
        if len(self._waiting) or self._pacing.behind or (len(self._history) and not self.scales):
            return max(self._time, soonest)
        moments = [each.due - 1 for each in (*self._standing, *self._tried.near_misses.values())]
        if (last := self._history.last_time) is not None:
            moments.append(last + self._history.memory)
        return max(self._time, soonest, min(moments, default=soonest))

    def end(self) -> None:
        self._check_cues(due=True)
        self._warnings.ended(self._shared.tally.read)

    def edges(self) -> list[Edge]:
        if self._edges is None:
            views = self._views(self._time) if self._standing else []
            self._edges = self._describe(Overlaps(self._standing, views))
        return list(self._edges)

    def _describe(self, overlaps: Overlaps) -> list[Edge]:
        return [self._describer.standing_edge(group, overlaps) for group in self._standing]

    def scores(self, order: int) -> list[Edge]:
        raise InputError("scores lists the tuples of dt. With within, ask explain(members).")

    def explain(self, members: Iterable[Symbol], time: int | None) -> Evidence:
        overlaps = self._overlaps(time)
        symbols, found = self._candidate(members, overlaps)
        if found is not None:
            return evidence_on(found, self._describer, overlaps)
        return Evidence(
            members=tuple(sorted(symbols, key=symbol_order)),
            stands=False,
            reason=self._absence(symbols),
            observed=0,
            expected=0.0,
            score=0.0,
            threshold=self._settings.threshold(2),
            p_value=1.0,
            p_limit=0.0,
            last_seen=None,
        )

    def beliefs(self, members: Iterable[Symbol]) -> tuple[Beta, Beta]:
        symbols, found = self._candidate(members, self._overlaps(None))
        if found is None:
            raise InputError(f"members: {self._absence(symbols)}")
        return found.scorer.beliefs(*found.scored_counts)

    def occurrences(self, members: Iterable[Symbol], time: int | None) -> list[Occurrence]:
        _, found = self._candidate(members, self._overlaps(time))
        return [] if found is None else self._describer.occurrences(found)

    def _overlaps(self, time: int | None) -> Overlaps:
        views = self._views(self._time if time is None or self._standing else time)
        return Overlaps(self._standing, views)

    def _candidate(
        self, members: Iterable[Symbol], overlaps: Overlaps
    ) -> tuple[list[Symbol], Candidate | None]:
        symbols = list(dict.fromkeys(check_members(members, self._settings.limits.symbol_length)))
        if len(symbols) < 2:
            raise InputError(f"members is {symbols!r}. Give two or more different symbols.")
        sources = self._numbers(symbols)
        if not sources.all() or not self.scales:
            return symbols, None
        return symbols, candidate_of(sources.tolist(), overlaps)

    def _numbers(self, symbols: Iterable[Symbol]) -> Letters:
        return self._history.source_numbers.find(np.array([label_of(each) for each in symbols]))

    def _absence(self, symbols: list[Symbol]) -> str:
        for cue in filter(self._history.is_cue, symbols):
            return f"{cue!r} is a cue, and a cue is never a member."
        if self._numbers(symbols).all():
            return "There are too few events yet to choose a time scale."
        return absence(symbols, lambda symbol: bool(self._numbers([symbol])[0]))

    def symbols(self) -> int:
        return self._pacing.sources

    def labels(self) -> list[int]:
        waiting = np.unique(self._waiting.events[SYMBOL:])
        numbered = (self._history.source_numbers, self._history.context_numbers)
        labels: list[int] = np.concatenate([waiting, *(each.labels for each in numbered)]).tolist()
        return labels

    def state(self) -> State:
        return {
            "history": self._history.state(),
            "pacing": self._pacing.state(),
            "standing": self._standing.state(),
            "tried": self._tried.state(),
            "unseen": self._waiting.events,
            "scales": self.scales,
            "times": [self._time, self._began, self._coming],
        }

    def restore(self, state: State) -> None:
        state = migrated(state)
        self._history.restore(state["history"])
        self._pacing.restore(state["pacing"])
        self._standing.restore(state["standing"])
        self._tried.restore(state["tried"])
        self._waiting.replace(state["unseen"])
        self.scales = tuple(state["scales"])
        self._time, self._began, self._coming = state["times"]
