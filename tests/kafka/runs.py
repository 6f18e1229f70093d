"""Events dealt to partitions, and live runs that a test can look into."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from streamhoi.runtime.loop import watch
from tests.runtime.runs import Kept, detector, expected, wait_for


def spread(events, weights=(8, 3, 1)):
    partitions = random.Random(0).choices(range(len(weights)), weights, k=len(events))
    return list(zip(partitions, events, strict=True))


@contextmanager
def watching(source, *sinks):
    """A live run in another thread. Gives its changes and its steps as they come."""
    kept, steps, stop = Kept(), [], threading.Event()

    def note(step):
        stats = step.detector.stats
        steps.append(
            {"healthy": step.healthy, "read": stats.read, "late": stats.late, "step": step}
        )

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(
            watch, source, detector(), [*sinks, kept], observers=[note], stop=stop
        )
        try:
            wait_for(lambda: steps or running.done())
            yield kept.records, steps
        finally:
            stop.set()
            running.result()


def before(moment):
    return [change for change in expected() if change["time"] <= moment]


def read_until(batches, condition):
    """The symbols that a source gives until `condition` holds of them."""
    symbols = []
    wait_for(lambda: symbols.extend(next(batches).symbols.tolist()) or condition(symbols))
    return symbols


def read_all(source):
    """The symbols of a source that ends. It is closed."""
    symbols, deadline = [], time.monotonic() + 60
    with source:
        for batch in source.batches():
            symbols += batch.symbols.tolist()
            assert time.monotonic() < deadline, f"it has stalled after {len(symbols)} events"
    return symbols


def numbered(first, stop, partition=0):
    """Records whose time and symbol are their number."""
    return [(partition, {"time": number, "symbol": number}) for number in range(first, stop)]
