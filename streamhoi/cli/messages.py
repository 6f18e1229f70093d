"""Standard error: notes, warnings, errors and the progress bar."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from streamhoi.core.base.errors import StreamhoiWarning
from streamhoi.presentation.escaping import printable


def say(message: str) -> None:
    """Write a line to standard error. Control codes in it are shown, not obeyed."""
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Write a warning to standard error."""
    say(f"Warning: {message}")


def fail(message: str) -> None:
    """Write an error to standard error."""
    say(f"Error: {message}")


def announce_compiling() -> None:
    """Say so if a kernel has to be compiled. This imports numba."""
    from streamhoi.core.base.jit.ahead import on_compile

    on_compile(lambda: say("Compiling kernels. This takes a while, the first time only."))


class _Handler(logging.Handler):
    def __init__(self, level: int, take: Callable[[logging.LogRecord], None]) -> None:
        super().__init__(level)
        self._take = take

    def emit(self, record: logging.LogRecord) -> None:
        self._take(record)


def _show(record: logging.LogRecord) -> None:
    (warn if record.levelno >= logging.WARNING else say)(record.getMessage())


@contextmanager
def routed_messages() -> Iterator[None]:
    """Show the library's log and warnings as plain lines."""
    log, handler = logging.getLogger("streamhoi"), _Handler(logging.NOTSET, _show)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", StreamhoiWarning)
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            yield
    finally:
        log.removeHandler(handler)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float | None], None]]:
    """Give a function that takes the share done (None if unknown). Only a terminal shows it."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # While the bar is up, what goes to the same terminal is printed above it.
    console = Console(stderr=True, soft_wrap=True)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(label, total=None)
        yield lambda share: bar.update(task, total=None if share is None else 1, completed=share)


@contextmanager
def warnings_also_to(hear: Callable[[str], None]) -> Iterator[None]:
    """Give `hear` each warning too, be it logged or not: for the page and the report."""
    log, show = logging.getLogger("streamhoi"), warnings.showwarning
    listener = _Handler(logging.WARNING, lambda record: hear(record.getMessage()))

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
