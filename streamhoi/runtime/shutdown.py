"""Signals as a request to stop in good order, so that a last checkpoint can be saved."""

import logging
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

log = logging.getLogger(__name__)

Item = TypeVar("Item")

#: Seconds for which work that is under way may go on, once the run has been told to stop.
PATIENCE = 1.0
_POSIX = hasattr(signal, "SIGHUP")
#: Inside `interruptible`: the times that the alarm has found the main thread there.
_alarms = ContextVar[list[None] | None]("alarms", default=None)


class Interrupted(BaseException):
    """Slow work was broken off, since the run has been told to stop."""


def stopping_signals() -> list[int]:
    """Ctrl-C and SIGTERM; and SIGHUP, unless `nohup` has had it ignored."""
    hangs_up = _POSIX and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([signal.SIGHUP] if hangs_up else [])]


@contextmanager
def stop_on_signals(stop: threading.Event) -> Iterator[None]:
    """Within this, SIGTERM, SIGHUP or Ctrl-C sets `stop`. A second ends the process at once.

    After Ctrl-C, `KeyboardInterrupt` is raised once the block has ended in good order.
    """
    heard = []

    def hear(number: int, _: object) -> None:
        heard.append(number)
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, signal.SIG_DFL)
        if _POSIX:
            # A terminal that closes may send it twice, and systemd may send it after SIGTERM.
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
            before[signal.SIGALRM] = signal.signal(signal.SIGALRM, _hear_alarm)
            signal.setitimer(signal.ITIMER_REAL, PATIENCE, PATIENCE)
        # The interrupted code may hold the event's lock, so it is set from another thread.
        threading.Thread(target=stop.set).start()

    before: dict[int, Any] = {}
    before.update({number: signal.signal(number, hear) for number in stopping_signals()})
    try:
        yield
    except Interrupted:
        log.info("Stopped before the input was open.")
    finally:
        if heard and _POSIX:
            signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in before.items():
            signal.signal(number, handler)
    if signal.SIGINT in heard:
        raise KeyboardInterrupt


@contextmanager
def interruptible(allowed: bool = True) -> Iterator[None]:
    """Work that may be lost. If it goes on long after a signal, it ends in `Interrupted`."""
    alarms: list[None] = []
    token = _alarms.set(alarms if allowed else None)
    try:
        yield
    finally:
        _alarms.reset(token)
        # A library may have made another error of it, or none.
        if len(alarms) > 1:
            raise Interrupted from None


def interruptibly(
    items: Iterable[Item], allowed: Callable[[], bool] = lambda: True
) -> Iterator[Item]:
    """The items, each of which is `interruptible` while it is being made."""
    remaining = iter(items)
    while True:
        with interruptible(allowed()):
            made = list(islice(remaining, 1))
        if not made:
            return
        yield made.pop()


def _hear_alarm(number: int, _: object) -> None:
    if (alarms := _alarms.get()) is not None:
        alarms.append(None)
        # The first may come just as quick work has begun.
        if len(alarms) > 1:
            raise Interrupted
