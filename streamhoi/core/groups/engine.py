"""The `Engine` of `within`: it remembers the window's events, and searches them for groups."""

from collections.abc import Iterable

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, SYMBOL, TIME, Events, Letters
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError, LimitError
from streamhoi.core.base.state import State
from streamhoi.core.events.ordering import Queue
from streamhoi.core.events.shared import Shared
from streamhoi.core.groups.discovery.pacing import Pacing
from streamhoi.core.groups.discovery.timetable import Timetable, events_a_look
from streamhoi.core.groups.discovery.tried import Tried
from streamhoi.core.groups.migration import migrated
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.reporting.listing import Lister
from streamhoi.core.groups.reporting.questions import Questions
from streamhoi.core.groups.reporting.transitions import transitions_of
from streamhoi.core.groups.reporting.warnings import Warnings
from streamhoi.core.groups.testing.budget import Shares
from streamhoi.core.groups.testing.stretches import Stretches
from streamhoi.core.groups.testing.view import WHOLE, Whole
from streamhoi.core.groups.tracking.life import Lives
from streamhoi.core.groups.tracking.reviews import due_for_review
from streamhoi.core.groups.tracking.search import retry, scan
from streamhoi.core.groups.tracking.standing import StandingGroups, TrackedGroup
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.groups.tuning import FEWEST_OCCURRENCES, SAMPLE
from streamhoi.core.groups.window.history import EventHistory
from streamhoi.core.groups.window.scales import choose_scales
from streamhoi.core.numbering.alphabet import too_many_symbols
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.changes import Transition
from streamhoi.core.results.evidence import Evidence
from streamhoi.core.results.hypergraph import Edge
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.results.structure import Structure

#: No group reaches the score with fewer events.
_FEWEST_EVENTS = 2 * FEWEST_OCCURRENCES + 1


class GroupEngine:
    """Keeps the history, has it searched when something is due, and reports what changed."""

    _asked, _describes = Questions, Describer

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
        self._standing, self._stopped = StandingGroups(), StandingGroups()
        self._tried = Tried(self._settings.span)
        self._describer = self._describes(self._shared, self._history, self._key)
        self._lister = Lister(self._describer)
        self.scales = self._settings.within
        self._timetable = Timetable(self._shared)
        #: When the first event since the window was empty came.
        self._began: int | None = None
        self._edges: list[Edge] | None = None

    def due(self, waiting: Queue) -> int | None:
        return self._timetable.due(waiting, self._events_a_look, self.scales)

    @property
    def _events_a_look(self) -> int:
        numbers = len(self._history.source_numbers) + len(self._history.context_numbers)
        return events_a_look(self._pacing.sources, numbers)

    def move(self, time: int) -> None:
        self._coming = time

    def count(self, events: Events) -> None:
        self._waiting.add(events.copy())
        if len(self._waiting) + len(self._history) > (limit := self._settings.limits.tuples):
            raise LimitError(
                f"The window holds more than {limit:,} events. Shorten the window, watch a long "
                "recording instead of analyzing it, or raise limits.tuples (--max-tuples)."
            )

    def look(self, events: Events, *, closing: bool = False) -> list[Transition]:
        self.count(events)
        time, span, before = self._coming, self._settings.span, self._timetable.looked
        urgent = closing or self._timetable.saw_a_gathering(self._waiting.events, self.scales, time)
        came, self._edges = self._take_in(time), None
        if not span:
            self._search_recording()
            return []
        shares = self._timetable.look(time, came, len(self._history), urgent=urgent)
        transitions = self._search(time, time if before is None else before, shares)
        if self._history.last_time is None and not self._standing:
            self._start_afresh()
        elif before is not None and before // span != time // span:
            self._tidy(time)
        return transitions

    def _search(self, time: int, before: int, shares: Shares) -> list[Transition]:
        sources = self._due_for_a_scan(time) if shares.of_window else None
        if not self.scales:
            return []
        survey, company = self._survey(time, shares), self._pacing.last_company
        lives = Lives(survey)
        lives.check_all()
        lives.review_all(due_for_review(self._standing, time, self._settings.span, company))
        retry(lives, self._tried.due(time, company, young_only=sources is None))
        if sources is not None:
            self._scan_window(lives, sources)
        for start in survey.stretches.due_for_a_scan(before):
            scan(lives, start)
        for group, members in lives.touched.items():
            if group in self._standing and members == group.sources:
                self._warnings.reviewed(group, survey.measure(group), self._describer)
        transitions = self._transitions(lives)
        if sources is not None or lives.touched:
            self._list(survey, everyone=sources is not None)
        return transitions

    def _list(self, survey: Survey, *, everyone: bool) -> None:
        if self._shared.listings.wanted:
            company = self._pacing.last_company
            self._lister.follow(survey, self._listed(), company, everyone=everyone)

    def _listed(self) -> dict[str, TrackedGroup]:
        """The groups whose occurrences are listed, by the ids that users know."""
        return {group.id: group for group in self._standing}

    def _transitions(self, lives: Lives) -> list[Transition]:
        return transitions_of(lives, self._describer)

    def _search_recording(self) -> None:
        sources = self._due_for_a_scan(0)
        if self.scales:
            lives = Lives(self._survey(None))
            self._scan_window(lives, sources)
            # It has no later look at which its groups could grow or merge.
            lives.review_all(list(self._standing))
            retry(lives, list(self._tried.near_misses.values()))
            self._identify(lives)
            self._edges = self._describe(lives.survey)

    def _identify(self, lives: Lives) -> None:
        self._describer.identify(lives.survey.standing, None)

    def _due_for_a_scan(self, time: int) -> Letters:
        self._check_cues(due=self._is_full(time))
        sources = self._pacing.due(time)
        if self._follow_scales(time) or not self._settings.span:
            return np.flatnonzero(np.bincount(self._history.sources) > 1).astype(np.int32)
        return sources

    def _scan_window(self, lives: Lives, sources: Letters) -> None:
        events = len(self._history)
        searchable = events > self._history.source_numbers.count and self._warnings.wants(events)
        if events >= _FEWEST_EVENTS and (len(sources) or searchable):
            scan(lives, WHOLE, sources)
            self._warnings.searched(list(lives.survey.stretches.views(WHOLE).values()))

    def _take_in(self, time: int) -> int:
        """Move the history up to `time`. Returns how many events came."""
        history, events = self._history, self._waiting.events
        self._waiting.replace(events[:, :0].copy())
        came = self._remember(events)
        reach = self.scales[-1] + self._settings.max_lag if self.scales else history.memory
        in_company = history.in_company(len(came) if self._settings.span else 0, reach)
        went = history.forget(time - history.memory) if self._settings.span else came[:0]
        if history.source_numbers.count > (limit := self._settings.limits.symbols):
            self._tidy(time)
            if history.source_numbers.count > limit:
                raise too_many_symbols(self._settings)
        if self._began is None and events.shape[1]:
            self._began = int(events[TIME, 0])
        self._pacing.count(time, came, went, in_company, len(history.source_numbers))
        return len(came)

    def _remember(self, events: Events) -> Letters:
        return self._history.add(events, bool(self._shared.tally.contextual))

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

    def _survey(self, time: int | None, shares: Shares | None = None) -> Survey:
        first = self._history.times.item(0) if len(self._history) else 0
        stretches = Stretches(
            history=self._history,
            time=time if self._settings.span else None,
            settings=self._settings,
            scales=self.scales,
            tied_to=self._standing.tied_to,
            whole=Whole(self._pacing.events, self._pacing.active, first),
            fewest=self._events_a_look,
            shares=shares or Shares.usual(self._settings),
        )
        return Survey(stretches, self._standing, self._stopped, self._tried)

    def _tidy(self, time: int) -> None:
        self._tried.forget(time)
        for group in list(self._stopped):
            if group.barrier < time - self._history.memory:
                self._stopped.remove(group)
        pinned = self._standing.pinned() + self._stopped.pinned() + self._tried.pinned()
        self._history.tidy(np.array(pinned, np.int32))

    def next_change(self) -> int | None:
        if (time := self._timetable.looked) is None:
            return None
        search = self._timetable.next_search(time)
        moments = [group.due for group in self._standing] + self._tried.dues(time)
        if len(self._waiting) or self._pacing.behind or (len(self._history) and not self.scales):
            moments.append(search)
        if (last := self._history.last_time) is not None:
            moments.append(last + self._history.memory + 1)
        expiries = (group.expiry(self._settings) for group in self._standing)
        return max(time, min([max(search, min(moments, default=search)), *expiries]) - 1)

    def end(self) -> None:
        if self._standing:
            self._list(self._survey(self._timetable.looked), everyone=True)
        self._check_cues(due=True)
        self._warnings.ended(self._shared.tally.read, self._settings)

    def edges(self) -> list[Edge]:
        if self._edges is None:
            self._edges = self._describe(self._survey(self._timetable.looked))
        return list(self._edges)

    def _describe(self, survey: Survey) -> list[Edge]:
        return [self._describer.standing_edge(group, survey) for group in self._standing]

    def scores(self, order: int) -> list[Edge]:
        raise InputError("scores lists the tuples of dt. With within, ask explain(members).")

    def explain(self, members: Iterable[Symbol], time: int | None) -> Evidence:
        return self._questions(time).explain(members)

    def beliefs(self, members: Iterable[Symbol]) -> tuple[Beta, Beta]:
        return self._questions(None).beliefs(members)

    def occurrences(self, members: Iterable[Symbol], time: int | None) -> list[Occurrence]:
        return self._questions(time).occurrences(members)

    def structure(self, members: Iterable[Symbol], time: int | None) -> Structure:
        return self._questions(time).structure(members)

    def _questions(self, time: int | None) -> Questions:
        time = self._timetable.looked if time is None or self._standing else time
        return self._asked(self._survey(time), self._describer)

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
            "stopped": self._stopped.state(),
            "tried": self._tried.state(),
            "unseen": self._waiting.events,
            "scales": self.scales,
            "times": [self._began, self._coming, *self._timetable.state()],
            **({"listed": self._lister.state()} if self._shared.listings.wanted else {}),
        }

    def restore(self, state: State) -> None:
        state = migrated(state)
        self._history.restore(state["history"])
        self._pacing.restore(state["pacing"])
        self._standing.restore(state["standing"])
        self._stopped.restore(state["stopped"])
        self._tried.restore(state["tried"])
        if "listed" in state:
            self._lister.restore(state["listed"])
        self._waiting.replace(state["unseen"])
        self.scales = tuple(state["scales"])
        self._began, self._coming, *looks = state["times"]
        self._timetable = Timetable(self._shared, *looks)
        self._warnings.resumed(self._shared.tally.read)
