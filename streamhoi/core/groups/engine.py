"""The `Engine` of `within`: it remembers the window's events, and searches them for groups."""

from collections.abc import Iterable

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, SYMBOL, TIME, Events, Letters
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError, LimitError
from streamhoi.core.base.settings import MOST_LAG_STEPS
from streamhoi.core.base.state import State
from streamhoi.core.events.labels import absence, check_members, label_of
from streamhoi.core.events.ordering import Queue
from streamhoi.core.events.shared import Shared
from streamhoi.core.groups.budget import MOST_LOOKS
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.describing import Describer
from streamhoi.core.groups.diagnostics import Diagnostics
from streamhoi.core.groups.explanation import candidate_of, evidence_on
from streamhoi.core.groups.history import History
from streamhoi.core.groups.pacing import Pacing
from streamhoi.core.groups.rivals import Rivals
from streamhoi.core.groups.roster import Roster
from streamhoi.core.groups.scales import can_choose, choose_scales
from streamhoi.core.groups.search import Search
from streamhoi.core.groups.tried import Tried
from streamhoi.core.groups.turns import turns_of
from streamhoi.core.groups.view import View
from streamhoi.core.numbering.alphabet import too_many_symbols
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.changes import Transition
from streamhoi.core.results.evidence import Evidence
from streamhoi.core.results.hypergraph import Edge, symbol_order
from streamhoi.core.results.occurrences import Occurrence

#: No group reaches the score with fewer events.
_FEWEST_EVENTS = 7


class GroupEngine:
    """Keeps the history, has it searched when something is due, and reports what changed."""

    def __init__(self, shared: Shared, key: Symbol | None) -> None:
        self._shared, self._key, self._settings = shared, key, shared.settings
        self._diagnostics = Diagnostics(shared.notices, key)
        self._coming = 0
        #: Events that wait for a look, so that questions are answered as of the last one.
        self._waiting = Queue(np.empty((CONTEXT + 1, 0), np.int64))
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._history = History(self._settings)
        self._pacing = Pacing(self._settings.span, self._history.memory)
        self._roster, self._tried = Roster(), Tried(self._settings.span)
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
        if self._choose_scales(time) or not span:
            sources = np.flatnonzero(np.bincount(self._history.letters) > 1).astype(np.int32)
        turns = self._search(sources, time) if self.scales else []
        if span and not len(self._history) and not self._roster:
            self._start_afresh()
        elif span and before is not None and before // span != time // span:
            self._tidy(time)
        return turns

    def _take_in(self, time: int) -> Letters:
        """Move the history up to `time`. Returns the sources that are due for a scan."""
        history, events = self._history, self._waiting.events
        self._waiting.replace(events[:, :0].copy())
        came = history.add(events, bool(self._shared.tally.contextual))
        reach = self.scales[-1] + self._settings.max_lag if self.scales else history.memory
        in_company = history.in_company(len(came) if self._settings.span else 0, reach)
        went = history.forget(time - history.memory) if self._settings.span else came[:0]
        if history.sources.count > (limit := self._settings.limits.symbols):
            self._tidy(time)
            if history.sources.count > limit:
                raise too_many_symbols(self._settings)
        if self._began is None and len(came):
            self._began = int(events[TIME, 0])
        return self._pacing.due(time, came, went, in_company, len(history.sources))

    def _choose_scales(self, time: int) -> bool:
        """Choose them if there are none, and it can be done. Returns whether it did."""
        history, settings = self._history, self._settings
        if self.scales or len(history) < _FEWEST_EVENTS:
            return False
        full = not settings.span or time - (self._began or 0) >= settings.span
        if full or can_choose(len(history), history.sources.count, bool(history.contexts.count)):
            finest = max(1, settings.max_lag // MOST_LAG_STEPS)
            self.scales = choose_scales(history.held(None), finest, settings.span)
            self._diagnostics.chose(self.scales)
        return bool(self.scales)

    def _views(self, time: int | None) -> list[View]:
        held = self._history.held(time if self._settings.span else None)
        return [View(held, within, self._settings, self.scales) for within in self.scales]

    def _search(self, sources: Letters, time: int) -> list[Transition]:
        events, last_company = len(self._history), self._pacing.last_company
        reviews = self._roster.due(time, self._settings.span, last_company)
        retries = self._tried.due(time, last_company)
        searchable = events >= max(_FEWEST_EVENTS, self._history.sources.count + 1)
        scans = events >= _FEWEST_EVENTS and len(sources)
        if not (scans or reviews or retries or (searchable and self._diagnostics.wants(events))):
            return []
        views = self._views(time)
        search = Search(views, self._roster, self._tried, time)
        search.review_all(reviews)
        search.retry(retries)
        if scans:
            search.scan(sources)
        self._diagnostics.searched(views)
        if not self._settings.span:
            # A recording has no later look at which its groups could grow or merge.
            search.review_all(list(self._roster))
            self._edges = [self._describer.edge(search.measure(life)) for life in self._roster]
            return []
        for life, before in search.touched.items():
            if life in self._roster and before == life.letters:
                self._diagnostics.reviewed(life, search.measure(life), self._describer)
        return turns_of(search, self._roster, self._describer, time)

    def _tidy(self, time: int) -> None:
        self._tried.forget(time)
        tried = np.array(self._tried.letters(), np.int32)
        self._history.tidy(np.concatenate([self._roster.letters(), tried]))

    def next_change(self) -> int | None:
        if self._time is None:
            return None
        soonest = self._time + self._settings.span // MOST_LOOKS - 1
        if len(self._waiting) or self._pacing.behind or (len(self._history) and not self.scales):
            return max(self._time, soonest)
        moments = [life.due - 1 for life in self._roster]
        moments += [miss.due - 1 for miss in self._tried.near_misses.values()]
        moments += [int(time) + self._history.memory for time in self._history.times[-1:]]
        return max(self._time, soonest, min(moments, default=soonest))

    def end(self) -> None:
        self._diagnostics.ended(self._shared.tally.read)

    def edges(self) -> list[Edge]:
        if self._edges is None:
            views = {view.within: view for view in self._views(self._time)} if self._roster else {}
            measure = Rivals(self._roster, views).measure
            self._edges = [self._describer.edge(measure(life), life.id) for life in self._roster]
        return list(self._edges)

    def scores(self, order: int) -> list[Edge]:
        raise InputError("scores lists the tuples of dt. With within, ask explain(members).")

    def explain(self, members: Iterable[Symbol], time: int | None) -> Evidence:
        symbols, group = self._candidate(members, time)
        if group is not None:
            return evidence_on(group, self._describer, self._roster)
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
        symbols, group = self._candidate(members, None)
        if group is None:
            raise InputError(f"members: {self._absence(symbols)}")
        return group.scorer.beliefs(*group.scored_counts)

    def occurrences(self, members: Iterable[Symbol], time: int | None) -> list[Occurrence]:
        _, group = self._candidate(members, time)
        return [] if group is None else self._describer.occurrences(group)

    def _candidate(
        self, members: Iterable[Symbol], time: int | None
    ) -> tuple[list[Symbol], Candidate | None]:
        symbols = list(dict.fromkeys(check_members(members, self._settings.limits.symbol_length)))
        if len(symbols) < 2:
            raise InputError(f"members is {symbols!r}. Give two or more different symbols.")
        letters = self._letters(symbols)
        if not letters.all() or not self.scales:
            return symbols, None
        views = self._views(self._time if time is None or self._roster else time)
        return symbols, candidate_of(letters.tolist(), views, self._roster)

    def _letters(self, symbols: Iterable[Symbol]) -> Letters:
        return self._history.sources.find(np.array([label_of(symbol) for symbol in symbols]))

    def _absence(self, symbols: list[Symbol]) -> str:
        if self._letters(symbols).all():
            return "There are too few events yet to choose a time scale."
        return absence(symbols, lambda symbol: bool(self._letters([symbol])[0]))

    def symbols(self) -> int:
        return self._pacing.sources

    def labels(self) -> list[int]:
        waiting = np.unique(self._waiting.events[SYMBOL:])
        alphabets = (self._history.sources, self._history.contexts)
        labels: list[int] = np.concatenate([waiting, *(each.labels for each in alphabets)]).tolist()
        return labels

    def state(self) -> State:
        return {
            "history": self._history.state(),
            "pacing": self._pacing.state(),
            "roster": self._roster.state(),
            "tried": self._tried.state(),
            "unseen": self._waiting.events,
            "scales": self.scales,
            "times": [self._time, self._began, self._coming],
        }

    def restore(self, state: State) -> None:
        self._history.restore(state["history"])
        self._pacing.restore(state["pacing"])
        self._roster.restore(state["roster"])
        self._tried.restore(state["tried"])
        self._waiting.replace(state["unseen"])
        self.scales = tuple(state["scales"])
        self._time, self._began, self._coming = state["times"]
