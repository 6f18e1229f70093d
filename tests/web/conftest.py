import numpy as np
import pytest

from streamhoi import Detector, KeyedDetector, Rolling
from streamhoi.runtime.loop import Step
from streamhoi.sources.base import Batch
from streamhoi.web import serve
from tests.web.running import eventually, get

NO_EVENTS = Batch(np.empty(0, "m8[ns]"), np.empty(0, np.int64))


class Served:
    """A real detector and a real server, with the test in the place of the loop."""

    def __init__(self, page, detector):
        self.page = page
        self.url = page.url
        self.detector = detector
        self.changes = []
        self.tell()

    def play(self, rows, key=None):
        times, symbols = zip(*rows, strict=True)
        keys = [] if key is None else [[key] * len(rows)]
        self.tell(self.detector.update_many(list(times), list(symbols), *keys))

    def tell(self, changes=(), **facts):
        """Give the page a step, then empty ones, as a quiet feed does, until it has published."""
        self.changes += changes
        self.page(Step(NO_EVENTS, list(changes), self.detector, **facts))

        def published():
            self.page(Step(NO_EVENTS, [], self.detector, **facts))
            graph, status = self.get("api/hypergraph").json, self.get("api/status").json
            read = status["health"]["read"] == self.detector.stats.read
            return read and graph["cursor"].endswith(f"-{len(self.changes)}")

        eventually(published)

    def get(self, route, headers=None, method="GET"):
        return get(self.url + route, headers, method)


@pytest.fixture
def served():
    with serve(0, title="a test") as page:
        yield Served(page, Detector("3ms", Rolling("20s"), every="1s"))


@pytest.fixture
def served_by_key():
    with serve(0) as page:
        yield Served(page, KeyedDetector("3ms", Rolling("20s"), every="1s"))
