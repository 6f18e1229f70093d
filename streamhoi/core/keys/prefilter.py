"""Tells from the events of many keys at once, with no engine, where an edge could appear."""

import math

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, KEY, SYMBOL, TIME, Events, Flags, Integers
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.settings import Settings
from streamhoi.core.motifs.counting.symbolizer import CONTEXT_EVENTS, context_time
from streamhoi.core.results.bjs import fewest_in_any_window, fewest_occurrences

NO_EVENTS = np.empty((KEY + 1, 0), np.int64)
#: A clue has the TIME and KEY of its last event, and in this row a hash of what it is a clue to.
_MARK = SYMBOL
_SPREAD = np.uint64(0x9E3779B97F4A7C15)


class Prefilter:
    """A key *passes* when a window holds enough clues of one mark to reach the threshold.

    With `dt` a clue is a tuple of neighbours, marked by its members. With `within` it is an event
    that closely follows another, and a key's clues all have one mark.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        #: It takes an engine to fade counts, to choose scales, or to seek a lack.
        self.can_tell = bool(
            not settings.decays and settings.scoring.sign > 0 and (settings.dt or settings.within)
        )
        #: After this long a silence, a scoring time has found the window without what came before.
        self.memory = min(settings.span + settings.every, TIME_LIMIT - 1)
        bound = fewest_occurrences if settings.method == "paper" else fewest_in_any_window
        self._fewest = math.ceil(bound(min(settings.thresholds.values()), settings.scoring))
        if settings.whole_groups:
            # A group is scored on all the events of its occurrences: up to twice its clues.
            self._fewest = math.ceil(self._fewest / 2)
        #: The longest gap between the events of a clue. `within` rounds its times a little.
        self._reach = settings.dt - 1
        if settings.whole_groups:
            self._reach = (max(settings.within, default=0) + 2 * settings.max_lag) * 17 // 16
        #: The events that a clue yet to come may begin with, and the clues of the last window.
        self._latest = self._clues = NO_EVENTS

    def passing(self, events: Events) -> set[int]:
        """Hear of further events. Returns the keys that pass at one of them."""
        if not events.shape[1]:
            return set()
        first, last, span = int(events[TIME, 0]), int(events[TIME, -1]), self._settings.span
        latest = np.concatenate([self._latest, events], axis=1)
        self._latest = _since(latest, last - self._reach * (max(self._settings.orders) - 1))
        new = _since(self._clues_in(latest), first)
        if not new.shape[1]:
            return set()
        self._clues = _by_mark(np.concatenate([_since(self._clues, first - span), new], axis=1))
        later = self._clues[:, self._fewest - 1 :]
        earlier = self._clues[:, : later.shape[1]]
        enough = (later[_MARK] == earlier[_MARK]) & (later[TIME] - earlier[TIME] < span)
        return set(later[KEY, enough & (later[TIME] >= first)].tolist())

    def _clues_in(self, events: Events) -> Events:
        settings = self._settings
        events = events.take(np.lexsort((events[CONTEXT], events[KEY])), axis=1)
        earlier, later = events[:, :-1], events[:, 1:]
        follows = later[TIME] - earlier[TIME] <= min(self._reach, 2**63 - 1)
        follows &= (later[KEY] == earlier[KEY]) & (later[CONTEXT] == earlier[CONTEXT])
        follows &= (later[SYMBOL] != earlier[SYMBOL]) | settings.repeats | (settings.max_lag > 0)
        follows = np.append(False, follows)
        lasts = follows.nonzero()[0]
        if settings.whole_groups:
            return _marked(events, lasts, events[KEY, lasts])
        # A sum of hashes is the same whatever the order of the members.
        marks, clues = _hashed(_hashed(events[KEY, lasts])) + _hashed(events[SYMBOL, lasts]), []
        for order in range(2, max(settings.orders) + 1):
            whole = follows[lasts - order + 2]
            lasts = lasts[whole]
            marks = marks[whole] + _hashed(events[SYMBOL, lasts - order + 1])
            if order in settings.orders:
                clues.append(_marked(events, lasts, marks))
        return np.concatenate(clues, axis=1)

    def needs(self, events: Events, time: int) -> Flags:
        """Which of the `events` a new engine would need, to score their key after `time`."""
        rows = events[KEY].argsort(kind="stable")
        times = events[TIME, rows]
        keys, starts, counts = np.unique(events[KEY, rows], return_index=True, return_counts=True)
        stops, moments = starts + counts, np.full(len(keys), time)

        def first_rows(earliest: Integers) -> Integers:
            """For each key, its first row at its own `earliest` time or later."""
            before = np.append(0, (times < earliest.repeat(counts)).cumsum())
            firsts: Integers = starts + before[stops] - before[starts]
            return firsts

        if self._settings.whole_groups:
            firsts = first_rows(moments - self.memory)
        else:
            # Whether a tuple is watched depends on all its time in the window, however long.
            onsets = self._onsets(events, time)
            np.minimum.at(moments, keys.searchsorted(onsets[KEY]), onsets[TIME])
            # And its tally reads the events before the window, and those before them in a context.
            firsts = np.maximum(starts, first_rows(moments - self.memory) - CONTEXT_EVENTS)
            horizon = context_time(self._settings.dt)
            firsts = first_rows(times[firsts] - horizon - horizon) - CONTEXT_EVENTS
        silent = time - times[stops - 1] > self.memory
        needed = np.empty(len(rows), np.bool_)
        needed[rows] = np.arange(len(rows)) >= np.where(silent, stops, firsts).repeat(counts)
        return needed

    def _onsets(self, events: Events, time: int) -> Events:
        """For each mark that is in the window at `time`, its first clue since it last was not."""
        clues = _by_mark(self._clues_in(events))
        breaks = np.ones(clues.shape[1] + 1, np.bool_)
        breaks[1:-1] = (np.diff(clues[_MARK]) != 0) | (np.diff(clues[TIME]) > self.memory)
        return clues[:, breaks[:-1]][:, time - clues[TIME, breaks[1:]] <= self.memory]


def _since(events: Events, time: int) -> Events:
    return events.compress(events[TIME] >= max(time, -TIME_LIMIT), axis=1)


def _by_mark(clues: Events) -> Events:
    return clues.take(np.lexsort((clues[TIME], clues[_MARK])), axis=1)


def _marked(events: Events, lasts: Integers, marks: Integers) -> Events:
    clues = events.take(lasts, axis=1)
    clues[_MARK] = marks
    return clues


def _hashed(labels: Integers) -> Integers:
    bits = (labels + 1).view(np.uint64) * _SPREAD
    hashes: Integers = ((bits ^ bits >> np.uint64(29)) * _SPREAD).view(np.int64)
    return hashes
