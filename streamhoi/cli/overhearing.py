"""The run's warnings, for the page and the report as well as for standard error."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class _Listener(logging.Handler):
    def __init__(self, hear: Callable[[str], None]) -> None:
        super().__init__(logging.WARNING)
        self._hear = hear

    def emit(self, record: logging.LogRecord) -> None:
        self._hear(record.getMessage())


@contextmanager
def overheard(hear: Callable[[str], None]) -> Iterator[None]:
    """Give `hear` each warning too, whether it is logged or goes through `warnings`."""
    log, listener, show = logging.getLogger("streamhoi"), _Listener(hear), warnings.showwarning

    def show_and_hear(message: Warning | str, *place: Any, **more: Any) -> None:
        show(message, *place, **more)
        hear(str(message))

    log.addHandler(listener)
    warnings.showwarning = show_and_hear
    try:
        yield
    finally:
        warnings.showwarning = show
        log.removeHandler(listener)
