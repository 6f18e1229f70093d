"""The events that are remembered, in order of time."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, SYMBOL, TIME, Events, Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import kernel, lean_kernel
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.numbering.alphabet import Alphabet
from streamhoi.core.numbering.sorting import sort_by_number

#: A decaying window forgets an event after this many half-lives, at a 64th of its weight.
HALF_LIVES_KEPT = 6


class Held(NamedTuple):
    """The events of the window at one time. An event's index here is its *row*."""

    times: Integers
    letters: Letters
    #: The letter of each event's context; empty if events have none.
    places: Letters
    #: Empty if every event has the weight 1.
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

    def in_company(self, count: int, reach: int) -> Letters:
        """The sources that the last `count` events put next to another, at most `reach` away."""
        return _in_company(self.times, self.letters, self.places, len(self.contexts), count, reach)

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
            weights = np.empty(0)
        places = places if self.contexts.count else places[:0]
        by_place = np.empty(len(places), np.int32)
        sort_by_number(places, np.zeros(len(self.contexts) + 1, np.int64), by_place)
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
def _in_company(
    times: Integers, letters: Letters, places: Letters, contexts: int, count: int, reach: int
) -> Letters:
    first = new = len(times) - count
    while count and first and times[new] - times[first - 1] <= reach:
        first -= 1
    found, many = np.empty(2 * count + 2, np.int32), 0
    latest = np.zeros(contexts, np.int32)  # One more than the row of each context's last event.
    for row in range(first, len(times)):
        before, latest[places[row]] = latest[places[row]] - 1, row + 1
        if row >= new and before >= 0:
            found[many], found[many + 1] = letters[before], letters[row]
            many += 2 * ((times[row] - times[before] <= reach) & (letters[before] != letters[row]))
    return found[:many]


@lean_kernel
def _tick(times: Integers) -> int:
    # Less one and unsigned, a gap of 0 is the longest of all.
    never = least = np.uint64(2**64 - 1)
    for row in range(len(times) - 1):
        least = min(least, np.uint64(times[row + 1] - times[row]) - np.uint64(1))
    return 0 if least == never else np.int64(least) + 1  # type: ignore[return-value]
