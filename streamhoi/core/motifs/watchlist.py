"""The few tuples whose surroundings are being tallied, kept up to date as the window moves."""

from collections.abc import Iterable

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Tuples
from streamhoi.core.base.state import State
from streamhoi.core.counting.windows import Window
from streamhoi.core.motifs.method import Word, as_tuples, as_words
from streamhoi.core.motifs.surroundings import EXPECTED, REACH, SQUARES, Roster, Rules, tally


class Watchlist:
    """Tuples of one order. Their sums cover the events whose flanks are final."""

    def __init__(self, order: int) -> None:
        self._order = order
        self._covered = range(0)
        self._time = 0
        #: Each watched tuple's row.
        self.rows: dict[Word, int] = {}
        self._roster = Roster.of(as_tuples([], order))
        self._sums = np.zeros((0, EXPECTED + order))

    @property
    def tuples(self) -> Tuples:
        """The tuples that are watched."""
        return self._roster.tuples

    def follow(self, window: Window) -> None:
        """Take in the events that have come, and take out those that have left."""
        covered = self._covered
        settled = max(covered.stop, window.first, window.sequence.stop - REACH)
        if self.rows:
            self._sums = self._faded(window, self._sums)
            self._sums += _measure(window, self._roster, range(covered.stop, settled))
            if window.evicts:
                self._sums -= _measure(window, self._roster, range(covered.start, window.first))
        self._covered, self._time = range(window.first, settled), window.time

    def enrol(self, window: Window, words: Iterable[Word]) -> None:
        """Start to watch tuples, from as far back as the sequence is kept."""
        new = sorted(set(words) - self.rows.keys())
        if new:
            sums = _measure(window, Roster.of(as_tuples(new, self._order)), self._covered)
            self._hold([*self.rows, *new], np.concatenate([self._sums, sums]))

    def keep(self, flags: Flags) -> None:
        """Stop watching the tuples that are not flagged."""
        if not flags.all():
            self._hold(as_words(self.tuples[flags]), self._sums[flags])

    def sums(self, window: Window, tuples: Tuples) -> Floats:
        """The tally up to the latest event: of the kept events alone, unless all are watched."""
        rows = [self.rows.get(word, -1) for word in as_words(tuples)]
        if -1 in rows:
            kept = range(min(window.first, self._covered.stop), window.sequence.stop)
            return _measure(window, Roster.of(tuples), kept)
        latest = _measure(window, self._roster, range(self._covered.stop, window.sequence.stop))
        return (self._faded(window, self._sums) + latest)[rows]

    def _faded(self, window: Window, sums: Floats) -> Floats:
        if not window.settings.decays:
            return sums
        factor: float = 2 ** ((self._time - window.time) / window.settings.span)
        faded = sums * factor
        faded[:, SQUARES] *= factor
        return faded

    def _hold(self, words: list[Word], sums: Floats) -> None:
        self.rows = {word: row for row, word in enumerate(words)}
        self._roster = Roster.of(as_tuples(words, self._order))
        self._sums = sums

    def state(self) -> State:
        """What a checkpoint holds."""
        covered = [self._covered.start, self._covered.stop]
        return {"tuples": self.tuples, "sums": self._sums, "covered": covered, "time": self._time}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self._hold(as_words(state["tuples"]), state["sums"])
        self._covered, self._time = range(*state["covered"]), state["time"]


def _measure(window: Window, roster: Roster, events: range) -> Floats:
    sequence, settings = window.sequence, window.settings
    start, stop = (max(0, event - sequence.start) for event in (events.start, events.stop))
    times = sequence.kept.times[start:stop]
    weights = (
        np.exp2((times - window.time) / settings.span) if settings.decays else np.ones(len(times))
    )
    rules = Rules(settings.dt, sequence.context_time, settings.ordered, settings.scoring.sign)
    return tally(sequence.kept, start, weights, roster, rules)
