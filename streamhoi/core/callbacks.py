"""How a detector tells its user of warnings, and of events that it could not count."""

import inspect
import logging
import warnings
from collections.abc import Callable, Iterator

from streamhoi.core.base.arrays import KEY, SYMBOL, TIME
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import StreamhoiWarning
from streamhoi.core.events.intake import LateEvent, LeftOut
from streamhoi.core.events.labels import Names
from streamhoi.core.events.notices import Remark
from streamhoi.core.results.occurrences import Occurrence

OnLate = Callable[[LateEvent], None]
OnOccurrence = Callable[[Occurrence], object]
OnWarning = Callable[[str], None]


def warn(message: str) -> None:
    """What a detector does with a warning, unless it is given `on_warning`."""
    if isinstance(message, Remark):
        logging.getLogger(__name__).info(message)
        return
    # Python shows a warning once for each line that it points at, so it points at the user's.
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("streamhoi."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, StreamhoiWarning, stacklevel=level)


def late_events(left_out: LeftOut, names: Names, key: Symbol | None) -> Iterator[LateEvent]:
    """The events as users see them. `key` is for those that carry none."""
    for events in (left_out.late, left_out.wild):
        for event in events.T.tolist():
            yield LateEvent(
                time=event[TIME] / SECOND,
                symbol=names[event[SYMBOL]],
                key=names[event[KEY]] if len(event) > KEY else key,
                cause="late" if events is left_out.late else "wild",
            )
