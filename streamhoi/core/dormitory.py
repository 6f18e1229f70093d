"""The events of slow keys, kept together so that only the few keys that stir need an engine."""

from collections.abc import Collection, Set

import numpy as np

from streamhoi.core.base.arrays import KEY, SYMBOL, TIME, Events, Flags, Integers
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.counting.alphabet import Alphabet
from streamhoi.core.events.ordering import Queue
from streamhoi.core.schedule import next_multiple
from streamhoi.core.sentry import NO_EVENTS, Sentry

#: The first keys of a stream are turned away, so that engines see enough to warn of bad settings.
_FIRST_KEYS = 8
#: So is a key with more events than this, which an engine holds in less room.
_MOST_EVENTS = 2048


class Dormitory:
    """Keeps for each key, awake or not, the events that would bring a new engine up to date.

    With `dt` that engine is just as it would have been; with `within` it holds the same window.
    Events are dropped only at set times, once a window, so batches make no difference.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._sentry = settings, Sentry(settings)
        self._period = -(-settings.span // settings.every) * settings.every
        self._queue = Queue(NO_EVENTS)
        self._first_keys: list[int] = []
        self._turned_away = Alphabet()
        self._next_tidying: int | None = None
        #: The events that it had when each key's were last counted.
        self._counted = 0

    @property
    def events(self) -> Events:
        """All that it keeps, in order of time."""
        return self._queue.events

    def turns_away(self, keys: Integers) -> Flags:
        """Which keys it keeps no events for."""
        return (self._turned_away.find(keys) > 0) | (not self._sentry.can_tell)

    def turn_away(self, keys: Integers) -> None:
        """Keep no further events for these keys, until they are idle."""
        self._turned_away.spell(keys)

    def next_tidying(self, coming: Events) -> int | None:
        """When `tidy` is next due, given the events that come next; None if there is no need."""
        if not self._sentry.can_tell:
            return None
        unplanned = self._next_tidying is None and coming.shape[1]
        if (self._has_guests(coming[KEY]) or self._has_busy_keys) and unplanned:
            self._next_tidying = next_multiple(int(coming[TIME, 0]), self._period)
        return self._next_tidying

    @property
    def _has_busy_keys(self) -> bool:
        return self._turned_away.count > len(self._first_keys)

    def _has_guests(self, keys: Integers) -> bool:
        """Whether any of these keys is welcome, once a stream's first few are turned away."""
        while len(keys := keys[self._turned_away.first_stranger(keys) :]):
            if len(self._first_keys) == _FIRST_KEYS:
                return True
            self._first_keys.append(int(keys[0]))
            self.turn_away(keys[:1])
        return False

    def admit(self, events: Events, awake: Set[int], *, tidying: bool) -> dict[int, Events]:
        """Keep new events. Returns the earlier events of each key that must now wake."""
        if not self._sentry.can_tell:
            return {}
        events = events[:, self._turned_away.first_stranger(events[KEY]) :]
        events = events.compress(~self.turns_away(events[KEY]), axis=1)
        if not (self._queue or events.shape[1]):
            return {}
        busy = NO_EVENTS[KEY]
        if tidying or len(self._queue) + events.shape[1] > 2 * self._counted + _MOST_EVENTS:
            keys, counts = np.unique(np.append(self.events[KEY], events[KEY]), return_counts=True)
            busy, self._counted = keys[counts > _MOST_EVENTS], counts[counts <= _MOST_EVENTS].sum()
            events = _without(events, busy)
        pasts = self.pasts({*busy.tolist(), *self._sentry.stirred(events)} - awake)
        if len(busy):
            self.turn_away(busy)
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
        """Drop what no scoring after `time` needs. Returns the `awake` keys that no longer stir.

        A key that was turned away is welcome again once it is neither awake nor `asleep` elsewhere.
        """
        away = set(self._turned_away.labels[self._turned_away.taken].tolist())
        self._turned_away = Alphabet()
        self.turn_away(np.array([*self._first_keys, *away & {*awake, *asleep.tolist()}], np.int64))
        kept = self.events.compress(self._sentry.needs(self.events, time), axis=1)
        self._next_tidying = time + self._period if kept.size or self._has_busy_keys else None
        return sorted(awake - away - self._hold(kept))

    def _hold(self, events: Events) -> set[int]:
        self._queue.replace(events)
        self._sentry, self._counted = Sentry(self._settings), events.shape[1]
        return self._sentry.stirred(events)

    def remembered(self) -> Events:
        """Its events, less those of keys so long silent that an engine would start afresh."""
        keys, times = self.events[KEY], self.events[TIME]
        heard = keys[times[-1:] - times <= self._sentry.memory]
        return self.events.compress(np.isin(keys, heard), axis=1)

    def emptied(self) -> list[int]:
        """The scoring time by which it will be empty if no event comes, unless it is now."""
        if not self._queue:
            return []
        return [next_multiple(int(self.events[TIME, -1]) + self._sentry.memory, self._period)]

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
            "turned_away": self._turned_away.labels,
            "next_tidying": self._next_tidying,
        }

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self._first_keys, self._next_tidying = state["first_keys"], state["next_tidying"]
        self._turned_away = Alphabet(state["turned_away"])
        self._hold(state["events"])


def _without(events: Events, keys: Integers) -> Events:
    return events.compress(~np.isin(events[KEY], keys), axis=1) if len(keys) else events
