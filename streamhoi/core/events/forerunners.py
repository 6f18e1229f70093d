"""The sources whose clocks run ahead, by too little to be wild, and so make the others late.

Such an event stands out from its neighbours in order of arrival: the late ones after it go on from
the one before it. That is not so for mere disorder, for a backlog, or for a clock that steps back.
"""

from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from streamhoi.core.base.arrays import KEY, SYMBOL, TIME, Events
from streamhoi.core.events.clock import ACCEPTED, LATE, Verdicts

#: The labels of a symbol, and of its key if it has one.
SourceLabels: TypeAlias = tuple[int, ...]

#: Of each `_PERIOD` late events, the first `_HEARD` are looked at, and judged after each `_ROUND`.
_PERIOD, _HEARD, _ROUND = 8_192, 256, 64
#: A forerunner has made this many late, and together they have made this share of all.
_FEWEST, _SHARE = 4, 0.5
#: A late event goes on from an earlier one if it is behind that by at most this share of the lead.
_DISORDER = 0.25


class Forerunners:
    """Hears every verdict, and tells `on_found` each forerunner's lead, the worst first."""

    def __init__(self, rows: int, on_found: Callable[[dict[SourceLabels, int]], None]) -> None:
        self._on_found = on_found
        #: The last two arrivals, and their verdicts.
        self._last, self._verdicts = np.zeros((rows, 2), np.int64), np.full(2, LATE, np.uint8)
        self._late = 0
        #: The source that the present run of late events follows, and its lead.
        self._ahead: tuple[SourceLabels, int] | None = None
        self._made_late, self._leads = Counter[SourceLabels](), dict[SourceLabels, int]()
        self._were_late = set[SourceLabels]()

    @property
    def labels(self) -> list[int]:
        """Those whose names may yet be needed."""
        return [label for source in self._leads for label in source]

    def hear(self, events: Events, verdicts: Verdicts, any_left_out: bool) -> None:
        """Take the next events, in their order of arrival."""
        if any_left_out or len(verdicts) < 2:
            events = np.concatenate([self._last, events], axis=1)
            verdicts = np.concatenate([self._verdicts, verdicts])
        self._last, self._verdicts = events[:, -2:].copy(), verdicts[-2:]
        if not any_left_out:
            return
        late = np.flatnonzero(verdicts[2:] == LATE) + 2
        numbers = (self._late + np.arange(len(late))) % _PERIOD
        self._late += len(late)
        for at, number in zip(late[numbers < _HEARD], numbers[numbers < _HEARD], strict=True):
            if not number:
                self._forget()
            self._follow(events[:, at - 2 : at + 1], verdicts[at - 1] == ACCEPTED)
            if not (number + 1) % _ROUND:
                self._judge(number + 1)

    def _follow(self, three: Events, follows_accepted: bool) -> None:
        """Hear of a late event, which is the last of `three` arrivals."""
        earlier, previous, time = three[TIME].tolist()
        _, leader, source = map(tuple, three[SYMBOL :: KEY - SYMBOL].T.tolist())
        if follows_accepted:
            self._ahead, previous = (leader, previous - time), earlier
        self._were_late.add(source)
        if not self._ahead:
            return
        leader, lead = self._ahead
        if lead <= 0 or previous - time > _DISORDER * lead:
            self._ahead = None
            return
        self._made_late[leader] += 1
        self._leads[leader] = max(lead, self._leads.get(leader, 0))

    def _judge(self, heard: int) -> None:
        found = {
            source: count
            for source, count in self._made_late.most_common()
            if count >= _FEWEST and source not in self._were_late
        }
        if sum(found.values()) >= _SHARE * heard and len(found) <= len(self._were_late):
            self._on_found({source: self._leads[source] for source in found})

    def _forget(self) -> None:
        self._ahead = None
        for each in (self._made_late, self._leads, self._were_late):
            each.clear()
