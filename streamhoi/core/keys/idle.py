"""The events of slow keys, kept together so that only those past the prefilter need an engine."""

from collections.abc import Collection, Set

import numpy as np

from streamhoi.core.base.arrays import KEY, SYMBOL, TIME, Events, Flags, Integers
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.events.ordering import Queue
from streamhoi.core.keys.prefilter import NO_EVENTS, Prefilter
from streamhoi.core.numbering.alphabet import Alphabet
from streamhoi.core.schedule import next_multiple

#: The first keys of a stream are excluded, so that engines see enough to warn of bad settings.
_FIRST_KEYS = 8
#: So is a key with more events than this, which an engine holds in less room.
_MOST_EVENTS = 2048


class IdleKeys:
    """Keeps for each key, awake or not, the events that would bring a new engine up to date.

    With `dt` that engine is just as it would have been; with `within` it holds the same window.
    Events are dropped only at set times, once a window, so batches make no difference.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._prefilter = settings, Prefilter(settings)
        self._period = -(-settings.span // settings.every) * settings.every
        self._queue = Queue(NO_EVENTS)
        self._first_keys: list[int] = []
        self._excluded = Alphabet()
        self._next_tidying: int | None = None
        #: The events that it had when each key's were last counted.
        self._counted = 0

    @property
    def events(self) -> Events:
        """All that it keeps, in order of time."""
        return self._queue.events

    def excludes(self, keys: Integers) -> Flags:
        """Which keys it keeps no events for."""
        return (self._excluded.find(keys) > 0) | (not self._prefilter.can_tell)

    def exclude(self, keys: Integers) -> None:
        """Keep no further events for these keys, until they are idle."""
        self._excluded.spell(keys)

    def next_tidying(self, coming: Events) -> int | None:
        """When `tidy` is next due, given the events that come next; None if there is no need."""
        if not self._prefilter.can_tell:
            return None
        unplanned = self._next_tidying is None and coming.shape[1]
        if (self._keeps_any(coming[KEY]) or self._has_busy_keys) and unplanned:
            self._next_tidying = next_multiple(int(coming[TIME, 0]), self._period)
        return self._next_tidying

    @property
    def _has_busy_keys(self) -> bool:
        return self._excluded.count > len(self._first_keys)

    def _keeps_any(self, keys: Integers) -> bool:
        """Whether any of these keys is kept, once a stream's first few are excluded."""
        while len(keys := keys[self._excluded.first_stranger(keys) :]):
            if len(self._first_keys) == _FIRST_KEYS:
                return True
            self._first_keys.append(int(keys[0]))
            self.exclude(keys[:1])
        return False

    def admit(self, events: Events, awake: Set[int], *, tidying: bool) -> dict[int, Events]:
        """Keep new events. Returns the earlier events of each key that must now wake."""
        if not self._prefilter.can_tell:
            return {}
        events = events[:, self._excluded.first_stranger(events[KEY]) :]
        events = events.compress(~self.excludes(events[KEY]), axis=1)
        if not (self._queue or events.shape[1]):
            return {}
        busy = NO_EVENTS[KEY]
        if tidying or len(self._queue) + events.shape[1] > 2 * self._counted + _MOST_EVENTS:
            keys, counts = np.unique(np.append(self.events[KEY], events[KEY]), return_counts=True)
            busy, self._counted = keys[counts > _MOST_EVENTS], counts[counts <= _MOST_EVENTS].sum()
            events = _without(events, busy)
        pasts = self.pasts({*busy.tolist(), *self._prefilter.passing(events)} - awake)
        if len(busy):
            self.exclude(busy)
            self._queue.replace(_without(self.events, busy))
        self._queue.add(events)
        return pasts

    def pasts(self, keys: Collection[int]) -> dict[int, Events]:
        """The events of each of these keys, less the row of keys."""
        if not keys:
            return {}
        wanted = np.array(sorted(keys))
        events = self.events.compress(np.isin(self.events[KEY], wanted), axis=1)
        events = events.take(events[KEY].argsort(kind="stable"), axis=1)
        parts = np.split(events[:KEY], events[KEY].searchsorted(wanted[1:]), axis=1)
        return {key: part.copy() for key, part in zip(wanted.tolist(), parts, strict=True)}

    def tidy(self, time: int, awake: Set[int], asleep: Integers) -> list[int]:
        """Drop what no scoring after `time` needs. Returns the `awake` keys that no longer pass.

        A key that was excluded is kept again once it is neither awake nor `asleep` elsewhere.
        """
        excluded = set(self._excluded.labels[self._excluded.taken].tolist())
        self._excluded = Alphabet()
        active = {*awake, *asleep.tolist()}
        self.exclude(np.array([*self._first_keys, *excluded & active], np.int64))
        kept = self.events.compress(self._prefilter.needs(self.events, time), axis=1)
        self._next_tidying = time + self._period if kept.size or self._has_busy_keys else None
        return sorted(awake - excluded - self._hold(kept))

    def _hold(self, events: Events) -> set[int]:
        self._queue.replace(events)
        self._prefilter, self._counted = Prefilter(self._settings), events.shape[1]
        return self._prefilter.passing(events)

    def remembered(self) -> Events:
        """Its events, less those of keys so long silent that an engine would start afresh."""
        keys, times = self.events[KEY], self.events[TIME]
        heard = keys[times[-1:] - times <= self._prefilter.memory]
        return self.events.compress(np.isin(keys, heard), axis=1)

    def emptied(self) -> list[int]:
        """The scoring time by which it will be empty if no event comes, unless it is now."""
        if not self._queue:
            return []
        return [next_multiple(int(self.events[TIME, -1]) + self._prefilter.memory, self._period)]

    def keys(self, fewest: int) -> Integers:
        """The keys that have at least so many events."""
        keys, counts = np.unique(self.events[KEY], return_counts=True)
        enough: Integers = keys[counts >= fewest]
        return enough

    def symbols(self, until: int, awake: Collection[int]) -> int:
        """The number of symbols in the latest windows of the keys that are not `awake`."""
        if not self._queue:
            return 0
        end = until // self._settings.every * self._settings.every
        start, stop = self.events[TIME].searchsorted(
            [max(-TIME_LIMIT, end - self._settings.span), end]
        )
        pairs = _without(self.events[:, start:stop], np.fromiter(awake, np.int64))[[SYMBOL, KEY]]
        return int(np.diff(pairs.take(np.lexsort(pairs), axis=1), prepend=-1).any(axis=0).sum())

    def state(self) -> State:
        """What a checkpoint holds."""
        return {
            "events": self.remembered(),
            "first_keys": self._first_keys,
            "turned_away": self._excluded.labels,
            "next_tidying": self._next_tidying,
        }

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self._first_keys, self._next_tidying = state["first_keys"], state["next_tidying"]
        self._excluded = Alphabet(state["turned_away"])
        self._hold(state["events"])


def _without(events: Events, keys: Integers) -> Events:
    return events.compress(~np.isin(events[KEY], keys), axis=1) if len(keys) else events
