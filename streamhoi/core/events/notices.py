"""The warnings that wait to be given to the user."""

from collections.abc import Hashable

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.intake import Tally

_FEWEST_EVENTS = 100
_MOSTLY = 0.8
_MOST_WARNINGS = 20

TOO_FEW_EVENTS = (
    "The window holds too few events for anything to appear: an edge needs about six "
    "occurrences. Use a longer window, or more data."
)
_LATE = (
    "Events are out of order, and those that are late are not counted. Sort them by time, or set "
    "lateness. stats.late counts them, stats.most_late says how late, and on_late takes each."
)
_WILD = (
    "An event lay far ahead of all others, and is not counted. Check its time. stats.wild counts "
    "such events, and on_late takes each."
)
_DUPLICATES = (
    "Most events repeat another's symbol and time, and such events count once. Check that the "
    "times have not lost their seconds or decimals, as they do in a spreadsheet."
)


class Remark(str):
    """A notice that is worth knowing, although nothing is wrong."""


class Notices:
    """The warnings that wait to be given: one on each topic."""

    def __init__(self) -> None:
        self._given: set[Hashable] = set()
        self._waiting: list[str] = []

    def add(self, topic: Hashable, message: str, key: Symbol | None = None) -> None:
        """Warn, unless there has been a warning on this `topic`."""
        if self.would_add(topic):
            self._given.add(topic)
            prefix = "" if key is None else f"Key {key!r}: "
            self._waiting.append(type(message)(prefix + message))

    def would_add(self, topic: Hashable) -> bool:
        """Whether a warning on this `topic` is worth making."""
        has_room = isinstance(topic, str) or len(self._given) < _MOST_WARNINGS
        return has_room and topic not in self._given

    def tell(self, message: str) -> None:
        """Warn, however often this has happened before."""
        self._waiting.append(message)

    def too_few(self, settings: Settings, key: Symbol | None = None) -> None:
        """Hear that at no scoring time did the window hold enough events for an edge."""
        if 0 < settings.span < settings.every:
            self.add(
                "size",
                f"every ({format_duration(settings.every)}) is longer than the "
                f"{'half-life' if settings.decays else 'window'} "
                f"({format_duration(settings.span)}), so events are forgotten before they are "
                "scored. Give a shorter every (--every), or leave it out.",
            )
        else:
            self.add("size", TOO_FEW_EVENTS, key)

    def left_out(self, late: int, wild: int) -> None:
        """Hear of events that were not counted, and that no callback takes."""
        if late:
            self.add("late", _LATE)
        if wild:
            self.add("wild", _WILD)

    def take(self, tally: Tally) -> list[str]:
        """The warnings since the last call."""
        if tally.read >= _FEWEST_EVENTS and tally.duplicates > _MOSTLY * tally.read:
            self.add("duplicates", _DUPLICATES)
        waiting, self._waiting = self._waiting, []
        return waiting
