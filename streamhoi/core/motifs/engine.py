"""The `Engine` of `dt`: it counts the tuples of neighbouring events."""

from collections.abc import Iterable

from streamhoi.core.base.arrays import Events
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.state import State
from streamhoi.core.events.ordering import Queue
from streamhoi.core.events.shared import Shared
from streamhoi.core.motifs import explanation
from streamhoi.core.motifs.blindness import Blindness
from streamhoi.core.motifs.counting.counter import Fresh
from streamhoi.core.motifs.diagnostics import MotifDiagnostics
from streamhoi.core.motifs.scoreboard import Scoreboard
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.changes import Transition
from streamhoi.core.results.evidence import Evidence
from streamhoi.core.results.hypergraph import Edge, identity
from streamhoi.core.results.listings import SCORES_A_WINDOW, Score
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.results.structure import Structure

#: Symbols are forgotten once a window, and sooner if they have multiplied.
_SYMBOLS_BEFORE_TIDYING = 1024
#: Beyond so many edges, scores are noted less often: that would take longer than finding them.
_EDGES_NOTED = 128


class MotifEngine:
    """Feeds a window, has it scored, and keeps its memory flat."""

    def __init__(self, shared: Shared, key: Symbol | None) -> None:
        self._shared, self._key, self._settings = shared, key, shared.settings
        self._diagnostics = MotifDiagnostics(shared.notices, key)
        self._blindness = Blindness()
        self.scales = (shared.settings.dt,)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.board = Scoreboard(self._shared, self._key)
        self.window = self.board.window
        #: The period of the last tidying, and the symbols that it left.
        self._tidied = [0, 0]

    def due(self, waiting: Queue) -> int | None:
        return waiting.first_time

    def move(self, time: int) -> None:
        self.window.move(time)

    def count(self, events: Events) -> None:
        window, board = self.window, self.board
        if self._settings.span:
            board.method.notice(window, self._add(events), board.standing)
            self._release_memory()
            return
        if window.sequence.stop - window.first >= window.tail:
            board.method.notice(window, None, board.standing)
            window.trim()
        self._add(events)

    def look(self, events: Events, *, closing: bool = False) -> Iterable[Transition]:
        fresh = self._add(events)
        if not self._settings.span:
            self.board.tidy()
            return self.board.score(None, self._diagnostics)
        transitions = self.board.score(fresh, self._diagnostics)
        if self._shared.listings.wanted:
            self._note_scores()
        if self.window.empty and not any(self.board.standing.values()):
            self._start_afresh()
        else:
            self._release_memory()
        return transitions

    def _note_scores(self) -> None:
        time, edges = self.window.time, sum(map(len, self.board.standing.values()))
        step = max(1, self._settings.span // SCORES_A_WINDOW) * (1 + edges // _EDGES_NOTED)
        if edges and time % step < self._settings.every:
            scores = [Score(time, identity(edge), edge.score) for edge in self.edges()]
            self._shared.listings.waiting.extend(scores)

    def _add(self, events: Events) -> Fresh:
        if not events.shape[1]:
            return {}
        fresh = self.window.add(events, bool(self._shared.tally.contextual))
        self._diagnostics.counted(self.window, events.shape[1])
        self._blindness.counted(self.board, events.shape[1])
        return fresh

    def _release_memory(self) -> None:
        window = self.window
        window.trim()
        period, (tidied_period, tidied_count) = window.time // self._settings.span, self._tidied
        room = min(2 * tidied_count + _SYMBOLS_BEFORE_TIDYING, self._settings.limits.symbols)
        if period != tidied_period:
            self._blindness.review(self.board, last=False)
        if period != tidied_period or window.alphabet.count > room:
            self.board.tidy()
            self._tidied = [period, window.alphabet.count]

    def next_change(self) -> int | None:
        if not self.window.sequence.stop:
            return None
        fading = self._settings.decays and any(self.board.standing.values())
        return self.window.time if fading else self.window.expiry()

    def end(self) -> None:
        self._diagnostics.ended(self.window)
        self._blindness.review(self.board, last=True)

    def edges(self) -> list[Edge]:
        return self.board.edges()

    def scores(self, order: int) -> list[Edge]:
        return self.board.all_tuples(order)

    def explain(self, members: Iterable[Symbol], time: int | None) -> Evidence:
        return explanation.explain(self.board, members, time)

    def beliefs(self, members: Iterable[Symbol]) -> tuple[Beta, Beta]:
        return explanation.beliefs(self.board, members)

    def occurrences(self, members: Iterable[Symbol], time: int | None) -> list[Occurrence]:
        raise InputError(
            "occurrences needs within, which keeps the events. With dt, give your events to "
            "streamhoi.analysis.find_occurrences."
        )

    def structure(self, members: Iterable[Symbol], time: int | None) -> Structure:
        raise InputError(
            "structure needs within, which keeps the events. With dt, each tuple is scored against "
            "its lower orders already: ask explain(members)."
        )

    def symbols(self) -> int:
        return self.window.symbols()

    def labels(self) -> list[int]:
        labels: list[int] = self.window.alphabet.labels.tolist()
        return labels

    def state(self) -> State:
        return self.board.state() | {"tidied": self._tidied}

    def restore(self, state: State) -> None:
        self.board.restore(state)
        self._tidied = state["tidied"]
