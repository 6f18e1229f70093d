"""The events that are remembered, in order of time."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, SYMBOL, TIME, Events, Floats, Integers, Letters
from streamhoi.core.base.compiling import kernel
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.counting.alphabet import Alphabet

#: A decaying window forgets an event after this many half-lives, at a 64th of its weight.
HALF_LIVES_KEPT = 6


class Held(NamedTuple):
    """The events of the window at one time. An event's index here is its *row*."""

    times: Integers
    letters: Letters
    #: The letter of each event's context; empty if events have none.
    places: Letters
    weights: Floats
    #: The rows, context by context and then by time; empty if events have no contexts.
    by_place: Letters
    #: One more than the highest letter.
    alphabet_size: int
    #: The least time between two events that are not simultaneous; 0 if all are.
    tick: int


class History:
    """Takes events at the end, and forgets them at the start."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        #: How long an event is remembered.
        self.memory = min(settings.span * (HALF_LIVES_KEPT if settings.decays else 1), 2**62 - 1)
        self.sources, self.contexts = Alphabet(), Alphabet()
        self._times, self._letters = np.empty(0, np.int64), np.empty((2, 0), np.int32)
        self._start = self._stop = 0

    def __len__(self) -> int:
        return self._stop - self._start

    @property
    def times(self) -> Integers:
        """The time of each event."""
        return self._times[self._start : self._stop]

    @property
    def letters(self) -> Letters:
        """The source of each event."""
        return self._letters[0, self._start : self._stop]

    @property
    def places(self) -> Letters:
        """The context of each event, or 0."""
        return self._letters[1, self._start : self._stop]

    def add(self, events: Events, contextual: bool) -> Letters:
        """Remember events, which follow all the others. Returns their sources."""
        if self._stop + events.shape[1] > len(self._times):
            self._make_room(events.shape[1])
        new = slice(self._stop, self._stop + events.shape[1])
        self._times[new] = events[TIME]
        self._letters[0, new] = self.sources.spell(events[SYMBOL])
        self._letters[1, new] = self.contexts.spell(events[CONTEXT]) if contextual else 0
        self._stop = new.stop
        return self._letters[0, new]

    def _make_room(self, more: int) -> None:
        held, room = len(self), (len(self) + more) * 3 // 2 + 16
        times, letters = np.empty(room, np.int64), np.empty((2, room), np.int32)
        times[:held], letters[:, :held] = self.times, self._letters[:, self._start : self._stop]
        self._times, self._letters, self._start, self._stop = times, letters, 0, held

    def forget(self, before: int) -> Letters:
        """Drop the events that are earlier than `before`. Returns their sources."""
        gone = self.letters[: self.times.searchsorted(before)]
        self._start += len(gone)
        return gone

    def tidy(self, pinned: Letters) -> None:
        """Give away the letters that no event has, unless they are `pinned` sources."""
        for alphabet, used in (
            (self.sources, np.concatenate([self.letters, pinned])),
            (self.contexts, self.places),
        ):
            kept = np.bincount(used, minlength=len(alphabet)) > 0
            if (alphabet.taken & ~kept).any():
                alphabet.keep(kept)

    def held(self, time: int | None) -> Held:
        """The window that ends at `time`, or all events at full weight."""
        first = 0 if time is None else int(self.times.searchsorted(time - self.memory))
        times, places = self.times[first:], self.places[first:]
        if time is not None and self._settings.decays:
            weights = np.exp2((times - time) / self._settings.span)
        else:
            weights = np.ones(len(times))
        places = places if self.contexts.count else places[:0]
        by_place = _by_place(places, len(self.contexts))
        letters = self.letters[first:]
        return Held(times, letters, places, weights, by_place, len(self.sources), _tick(times))

    def state(self) -> State:
        """What a checkpoint holds."""
        labels = {"sources": self.sources.labels, "contexts": self.contexts.labels}
        return labels | {"times": self.times, "letters": np.stack([self.letters, self.places])}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.sources, self.contexts = Alphabet(state["sources"]), Alphabet(state["contexts"])
        self._times, self._letters = state["times"], state["letters"]
        self._start, self._stop = 0, len(self._times)


@kernel
def _by_place(places: Letters, count: int) -> Letters:
    """A stable counting sort."""
    starts, rows = np.zeros(count + 1, np.int64), np.empty(len(places), np.int32)
    for place in places:
        starts[place + 1] += 1
    for place in range(count):
        starts[place + 1] += starts[place]
    for row in range(len(places)):
        rows[starts[places[row]]] = row
        starts[places[row]] += 1
    return rows


@kernel
def _tick(times: Integers) -> int:
    never = least = 2**63 - 1
    for row in range(1, len(times)):
        gap = times[row] - times[row - 1]
        least = min(least, gap if gap else never)
    return 0 if least == never else least
