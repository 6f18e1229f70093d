"""Signals as a request to stop between two batches, so that a last checkpoint can be saved."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def stop_on_signals(stop: threading.Event) -> Iterator[None]:
    """Within this, SIGTERM or Ctrl-C sets `stop`. A second signal ends the process at once.

    After Ctrl-C, `KeyboardInterrupt` is raised once the block has ended in good order.
    """
    heard = []

    def hear(number: int, _: object) -> None:
        heard.append(number)
        for each in _SIGNALS:
            signal.signal(each, signal.SIG_DFL)
        # The interrupted code may hold the event's lock, so it is set from another thread.
        threading.Thread(target=stop.set).start()

    before = {number: signal.signal(number, hear) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if signal.SIGINT in heard:
        raise KeyboardInterrupt
