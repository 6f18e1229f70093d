"""The events that are remembered, in order of time."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, SYMBOL, TIME, Events, Floats, Integers, Letters
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.jit.kernels import kernel, lean_kernel
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.events.labels import label_of
from streamhoi.core.groups.tuning import FEW, SAMPLE
from streamhoi.core.numbering.alphabet import Alphabet
from streamhoi.core.numbering.sorting import sort_by_number


class EventWindow(NamedTuple):
    """The events of the window at one time. An event's index here is its *row*."""

    times: Integers
    sources: Letters
    #: The number of each event's context; empty if events have none.
    contexts: Letters
    #: Empty if every event has the weight 1.
    weights: Floats
    #: The rows, context by context and then by time; empty if events have no contexts.
    by_context: Letters
    #: One more than the highest number of a source.
    source_count: int
    #: The least time between two events that are not simultaneous; 0 if all are.
    tick: int
    #: The time of each cue, and in a second row its index among the settings' cues.
    cues: Events


class EventHistory:
    """Takes events at the end, and forgets them at the start. Cues are kept apart."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        #: How long an event is remembered.
        self.memory = settings.memory
        self.source_numbers, self.context_numbers = Alphabet(), Alphabet()
        self._times, self._numbers = np.empty(0, np.int64), np.empty((2, 0), np.int32)
        self._start = self._stop = 0
        self.cues = np.empty((2, 0), np.int64)
        self._kind_of = {
            label: kind for kind, cue in enumerate(settings.cues) for label in _spellings(cue)
        }

    def __len__(self) -> int:
        return self._stop - self._start

    @property
    def times(self) -> Integers:
        """The time of each event."""
        return self._times[self._start : self._stop]

    @property
    def sources(self) -> Letters:
        """The source of each event."""
        return self._numbers[0, self._start : self._stop]

    @property
    def contexts(self) -> Letters:
        """The context of each event, or 0."""
        return self._numbers[1, self._start : self._stop]

    @property
    def last_time(self) -> int | None:
        """That of the last event or cue; None if nothing is remembered."""
        return max([*self.times[-1:].tolist(), *self.cues[TIME, -1:].tolist()], default=None)

    def is_cue(self, symbol: Symbol) -> bool:
        """Whether the events of this symbol are cues."""
        return label_of(symbol) in self._kind_of

    def add(self, events: Events, contextual: bool) -> Letters:
        """Remember events, which follow all the others. Returns their sources."""
        if self._kind_of:
            cued = np.isin(events[SYMBOL], list(self._kind_of))
            kinds = [self._kind_of[label] for label in events[SYMBOL, cued].tolist()]
            self.cues = np.hstack([self.cues, np.array([events[TIME, cued], kinds], np.int64)])
            events = events[:, ~cued]
        if self._stop + events.shape[1] > len(self._times):
            self._make_room(events.shape[1])
        new = slice(self._stop, self._stop + events.shape[1])
        self._times[new] = events[TIME]
        self._numbers[0, new] = self.source_numbers.spell(events[SYMBOL])
        self._numbers[1, new] = self.context_numbers.spell(events[CONTEXT]) if contextual else 0
        self._stop = new.stop
        return self._numbers[0, new]

    def _make_room(self, more: int) -> None:
        held, room = len(self), (len(self) + more) * 3 // 2 + 16
        times, numbers = np.empty(room, np.int64), np.empty((2, room), np.int32)
        times[:held], numbers[:, :held] = self.times, self._numbers[:, self._start : self._stop]
        self._times, self._numbers, self._start, self._stop = times, numbers, 0, held

    def in_company(self, count: int, reach: int) -> Letters:
        """The sources that the last `count` events put next to another, at most `reach` away."""
        events = self.times, self.sources, self.contexts
        return _in_company(*events, len(self.context_numbers), count, reach)

    def forget(self, before: int) -> Letters:
        """Drop the events that are earlier than `before`. Returns their sources."""
        gone = self.sources[: self.times.searchsorted(before)]
        self._start += len(gone)
        self.cues = self.cues[:, self.cues[TIME].searchsorted(before) :]
        return gone

    def tidy(self, pinned: Letters) -> None:
        """Give away the numbers that no event has, unless they are those of `pinned` sources."""
        for numbers, used in (
            (self.source_numbers, np.concatenate([self.sources, pinned])),
            (self.context_numbers, self.contexts),
        ):
            kept = np.bincount(used, minlength=len(numbers)) > 0
            if (numbers.taken & ~kept).any():
                numbers.keep(kept)

    def window(self, time: int | None, start: int = -TIME_LIMIT) -> EventWindow:
        """The window that ends at `time`, from `start` on; or all events at full weight."""
        first = 0 if time is None else int(self.times.searchsorted(max(start, time - self.memory)))
        times, sources, contexts = self.times[first:], self.sources[first:], self.contexts[first:]
        if time is not None and self._settings.decays:
            weights = np.exp2((times - time) / self._settings.span)
        else:
            weights = np.empty(0)
        contexts = contexts if self.context_numbers.count else contexts[:0]
        by_context = np.empty(len(contexts), np.int32)
        sort_by_number(contexts, np.zeros(len(self.context_numbers) + 1, np.int64), by_context)
        # A few events would make the clock seem coarser than it is.
        tick = _tick(self.times[min(first, max(0, len(self) - FEW * SAMPLE)) :])
        facts = len(self.source_numbers), tick, self.cues
        return EventWindow(times, sources, contexts, weights, by_context, *facts)

    def state(self) -> State:
        """What a checkpoint holds."""
        return {
            "sources": self.source_numbers.labels,
            "contexts": self.context_numbers.labels,
            "times": self.times,
            "numbers": np.stack([self.sources, self.contexts]),
            "cues": self.cues,
        }

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.source_numbers = Alphabet(state["sources"])
        self.context_numbers = Alphabet(state["contexts"])
        self._times, self._numbers, self.cues = state["times"], state["numbers"], state["cues"]
        self._start, self._stop = 0, len(self._times)


def _spellings(cue: Symbol) -> set[int]:
    """A command line cannot tell an integer from its digits, so a cue has the labels of both."""
    labels = {label_of(str(cue))}
    with suppress(ValueError):
        if str(int(cue)) == str(cue):
            labels.add(label_of(int(cue)))
    return labels


@kernel
def _in_company(
    times: Integers, sources: Letters, contexts: Letters, context_count: int, count: int, reach: int
) -> Letters:
    first = new = len(times) - count
    while count and first and times[new] - times[first - 1] <= reach:
        first -= 1
    found, many = np.empty(2 * count + 2, np.int32), 0
    latest = np.zeros(context_count, np.int32)  # One more than the row of each one's last event.
    for row in range(first, len(times)):
        before, latest[contexts[row]] = latest[contexts[row]] - 1, row + 1
        if row >= new and before >= 0:
            found[many], found[many + 1] = sources[before], sources[row]
            many += 2 * ((times[row] - times[before] <= reach) & (sources[before] != sources[row]))
    return found[:many]


@lean_kernel
def _tick(times: Integers) -> int:
    # Less one and unsigned, a gap of 0 is the longest of all.
    never = least = np.uint64(2**64 - 1)
    for row in range(len(times) - 1):
        least = min(least, np.uint64(times[row + 1] - times[row]) - np.uint64(1))
    return 0 if least == never else np.int64(least) + 1  # type: ignore[return-value]
