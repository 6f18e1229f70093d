"""The warnings that say whose clock is wrong, and by how much."""

from streamhoi.core.base.arrays import KEY, SYMBOL, Events, Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.events.clock_switch import NAMED_SOURCES, Switch
from streamhoi.core.events.forerunners import SourceLabels
from streamhoi.core.events.labels import Names
from streamhoi.core.events.notices import Notices

_MOST_REMEMBERED = 1000
_UNITS = {"d": 86_400 * SECOND, "h": 3600 * SECOND, "min": 60 * SECOND, "s": SECOND, "ms": 10**6}
_CAUSES = {
    "ahead": "A wrong clock: {times} ran {gap} ahead of most events, and made those late.",
    "behind": "A wrong clock: {times} ran {gap} behind most events, and made those wild.",
    "stepped": "The clock has stepped back by {gap}, in {times}, so that most events were late.",
}
_CURES = {
    "ahead": "Events that still run ahead are wild. Set their clock right; or, if the others are "
    "only delayed, raise lateness (--lateness) above {gap}. With a leap (--leap) below that, a "
    "lone event that runs ahead is wild at once.",
    "behind": "Events that still run behind are late. Set their clock right.",
    "stepped": "Check the clock that stamps the events, and whether old ones are being sent again.",
}


class ClockWarnings:
    """Gives `notices` a warning for each switch of clock, and for sources that run ahead."""

    def __init__(self, names: Names, notices: Notices, key: Symbol | None) -> None:
        self._names, self._notices = names, notices
        self._prefix = "" if key is None else f"Key {key!r}: "
        #: The sources of wild events, as (symbol) or (symbol, key): those seen, and those named.
        self._seen = set[SourceLabels]()
        self._named = set[SourceLabels]()
        #: Those that have been said to make others late.
        self._leading = set[SourceLabels]()

    def switched(self, switch: Switch, afresh: bool) -> None:
        """Hear that the detector goes over to another clock."""
        sources = _sources(switch.sources)
        times = self._times_of(sources) if sources else "the time that had been reached"
        anew = ", from an empty window" * afresh
        text = (
            f"{_CAUSES[switch.cause]} Detection goes on with the clock that most events keep"
            f"{anew}. {_CURES[switch.cause]}"
        )
        self._notices.tell(self._prefix + text.format(times=times, gap=_roughly(switch.gap)))
        if switch.cause == "ahead" and len(self._named) < NAMED_SOURCES:
            self._named.update(sources)

    def ran_ahead(self, leads: dict[SourceLabels, int], leap: int) -> None:
        """Hear of the sources that make others late, the worst first, and how far each is ahead."""
        if len(self._leading) >= NAMED_SOURCES or next(iter(leads)) in self._leading:
            return
        self._leading.update(list(leads)[:NAMED_SOURCES])
        least, most = min(leads.values()), max(leads.values())
        lower = (
            f" Or a shorter leap (--leap {_roughly(least // 2)}) leaves out each of their events, "
            "unless two come in a row."
        )
        self._notices.tell(
            f"{self._prefix}A wrong clock: {self._times_of(list(leads))} run about "
            f"{_roughly(most)} ahead of the other events, and make those late. Set that clock "
            "right. Until then, or if the others are only delayed, more lateness (--lateness "
            f"{_roughly(2 * most)}) counts every event.{lower * (least <= leap)}"
        )

    def leapt(self, wild: Events, leaps: Integers) -> None:
        """Hear of wild events. One may be a slip; a second from the same source is its clock."""
        if not wild.size or len(self._named) >= NAMED_SOURCES:
            return
        for source, leap in zip(_sources(wild), leaps.tolist(), strict=True):
            if source in self._seen and source not in self._named:
                self._named.add(source)
                self._notices.tell(
                    f"{self._prefix}A wrong clock: the times of {self._name(source)} run "
                    f"{_roughly(leap)} ahead of the other events. They are wild, and are not "
                    "counted. Set that clock right."
                )
                if len(self._named) >= NAMED_SOURCES:
                    return
            if len(self._seen) >= _MOST_REMEMBERED:
                self._seen.clear()
            self._seen.add(source)

    def _times_of(self, sources: list[SourceLabels]) -> str:
        names = ", ".join(map(self._name, sources[:NAMED_SOURCES]))
        return f"the times of {names}{' and others' * (len(sources) > NAMED_SOURCES)}"

    def _name(self, source: SourceLabels) -> str:
        symbol, *key = (f"{self._names[label]!r:.80}" for label in source)
        return f"{symbol} (key {key[0]})" if key else symbol


def _sources(events: Events) -> list[SourceLabels]:
    return list(map(tuple, events[SYMBOL :: KEY - SYMBOL].T.tolist()))


def _roughly(nanoseconds: int) -> str:
    units = (unit for unit in _UNITS.items() if nanoseconds >= 0.99 * unit[1])
    name, size = next(units, ("us", 1000))
    return f"{round(nanoseconds / size, 1):g}{name}"
