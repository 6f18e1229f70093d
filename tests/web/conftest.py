from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from streamhoi import Detector, KeyedDetector, Rolling
from streamhoi.runtime.loop import Step
from streamhoi.sources.base import Batch
from streamhoi.web import serve
from tests.web.running import PATIENCE, eventually, get, program

NO_EVENTS = Batch(np.empty(0, "m8[ns]"), np.empty(0, np.int64))


class Served:
    """A real detector and a real server, with the test in the place of the loop."""

    def __init__(self, page, detector):
        self.ignore = None
        self.page = page
        self.url = page.url
        self.detector = detector
        self.changes = []
        self.tell()

    def play(self, rows, key=None):
        times, symbols, *contexts = zip(*rows, strict=True)
        keys = [] if key is None else [[key] * len(rows)]
        self.tell(
            self.detector.update_many(list(times), list(symbols), *keys, *map(list, contexts))
        )

    def tell(self, changes=(), **facts):
        """Give the page a step, then empty ones, as a quiet feed does, until it has published."""
        self.changes += changes
        facts["ignore"] = self.ignore
        changes = self.ignore.mark(changes) if self.ignore else changes
        self.page(Step(NO_EVENTS, list(changes), self.detector, **facts))

        def published():
            self.page(Step(NO_EVENTS, [], self.detector, **facts))
            graph, status = self.get("api/hypergraph").json, self.get("api/status").json
            read = status["health"]["read"] == self.detector.stats.read
            return read and graph["cursor"].endswith(f"-{len(self.changes)}")

        eventually(published)

    def meanwhile(self, act):
        """The result of `act`, run in another thread while this one answers as a loop does."""
        with ThreadPoolExecutor() as pool:
            result = pool.submit(act)
            while not result.done():
                self.tell()
            return result.result()

    def get(self, route, headers=None, method="GET"):
        return get(self.url + route, headers, method)


@pytest.fixture
def served():
    with serve(0, title="a test") as page:
        yield Served(page, Detector("3ms", Rolling("20s"), every="1s"))


@pytest.fixture
def served_groups():
    with serve(0) as page:
        yield Served(page, Detector(within="3ms", window="20s", every="1s"))


@pytest.fixture
def served_by_key():
    with serve(0) as page:
        yield Served(page, KeyedDetector("3ms", Rolling("20s"), every="1s"))


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=PATIENCE * 1000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def complaints():
    return []


@pytest.fixture
def page(browser, complaints):
    """A tab that must end with nothing in its console, and have asked no other host."""
    tab = browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
    tab.set_default_timeout(PATIENCE * 1000)
    requests = []
    tab.on("console", lambda message: complaints.append(message.text))
    tab.on("pageerror", lambda error: complaints.append(error.stack))
    tab.on("dialog", lambda dialog: complaints.append(dialog.message))
    tab.on("request", lambda request: requests.append(request.url))
    yield tab
    tab.close()
    assert complaints == []
    assert all(url.startswith("http://127.0.0.1:") for url in requests)
