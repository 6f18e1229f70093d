"""How a detector tells its user of warnings, and of events that it could not count."""

import warnings
from collections.abc import Callable, Iterator

from streamhoi.core.base.arrays import KEY, SYMBOL, TIME, Events
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import StreamhoiWarning
from streamhoi.core.events.intake import LateEvent
from streamhoi.core.events.labels import Names

OnLate = Callable[[LateEvent], None]
OnWarning = Callable[[str], None]


def warn(message: str) -> None:
    """What a detector does with a warning, unless it is given `on_warning`."""
    warnings.warn(message, StreamhoiWarning, stacklevel=2)


def late_events(
    late: Events, wild: Events, names: Names, key: Symbol | None
) -> Iterator[LateEvent]:
    """The events as users see them. `key` is for those that carry none."""
    for events in (late, wild):
        for event in events.T.tolist():
            yield LateEvent(
                time=event[TIME] / SECOND,
                symbol=names[event[SYMBOL]],
                key=names[event[KEY]] if len(event) > KEY else key,
                cause="late" if events is late else "wild",
            )
