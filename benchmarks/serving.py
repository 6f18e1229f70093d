"""What serving ten open streams costs a detector that runs flat out."""

import http.client
import multiprocessing
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import numpy as np

from benchmarks.harness import DT, EVERY, WINDOW, header, reference_workload, row, spread
from streamhoi import Detector, Group, Rolling, Sources, simulate
from streamhoi.runtime.loop import watch
from streamhoi.sources.base import Batch, Source
from streamhoi.web import serve

STREAMS, ROUNDS, SECONDS, ROWS = 10, 21, 1.5, 2**14
STEPS = {"appeared": 1, "changed": 0, "disappeared": -1}
PAIRS, PAIR_RATE = 1_000, 0.5


class Looped(Source):
    """Two windows of events, played again and again with their times moved on."""

    def __init__(self, times, symbols, laps):
        self._times = np.rint(times * 1e9).astype("m8[ns]")
        self._symbols, self._laps = symbols, laps

    def batches(self):
        for lap in range(self._laps):
            for start in range(0, len(self._times), ROWS):
                rows = slice(start, start + ROWS)
                shift = np.timedelta64(2 * WINDOW * lap, "s")
                yield Batch(self._times[rows] + shift, self._symbols[rows])

    def position(self):
        return {}

    def seek(self, position):
        pass


def with_pairs(times, symbols):
    """The workload with pairs of further sources, a third of which fire in one window only."""
    random = np.random.default_rng(1)
    moments = random.uniform(0, 2 * WINDOW - DT, int(PAIRS * PAIR_RATE * 2 * WINDOW))
    pairs = random.integers(0, PAIRS, len(moments))
    active = (pairs % 3 > 0) | (moments < WINDOW / 2)
    moments, first = moments[active], symbols.max() + 1 + 2 * pairs[active]
    times = np.concatenate([times, moments, moments + DT / 100])
    order = times.argsort()
    return times[order], np.concatenate([symbols, first, first + 1])[order]


def with_groups():
    """200 sources, and 30 groups of five, a third of which fire in one window only."""
    ends = [WINDOW / 2 if number % 3 == 0 else 2 * WINDOW - 1 for number in range(30)]
    groups = [Group(range(5 * n, 5 * n + 5), 0.3, end=end) for n, end in enumerate(ends)]
    feed = simulate(2 * WINDOW, [Sources(200, 0.5)], groups)
    return feed.times, feed.symbols


def read_streams(url, ready, heard):
    """In another process: read every stream to its end, and count the fewest hypergraphs."""

    def read(response):
        return sum(line == b"event: hypergraph\n" for line in response)

    connections = [http.client.HTTPConnection(urlsplit(url).netloc) for _ in range(STREAMS)]
    for connection in connections:
        connection.request("GET", "/api/events")
    responses = [connection.getresponse() for connection in connections]
    ready.set()
    with ThreadPoolExecutor(STREAMS) as pool:
        heard.value = min(pool.map(read, responses))


@contextmanager
def ten_streams():
    ready, heard = multiprocessing.Event(), multiprocessing.Value("i")
    with serve(0) as page:
        readers = multiprocessing.Process(target=read_streams, args=(page.url, ready, heard))
        readers.start()
        ready.wait()
        yield page
    with closing(readers):
        readers.join()
    assert heard.value > 1, "a stream was not pushed to"


def run(events, rule, laps, page=None):
    """The wall time, the share of the CPU time that serving took, and the most edges."""
    publishing = standing = most = 0

    def observe(step):
        nonlocal publishing, standing, most
        standing += sum(STEPS[change.type] for change in step.changes)
        most = max(most, standing)
        if page:
            began = time.thread_time()
            page(step)
            publishing += time.thread_time() - began

    wall, cpu, loop = time.perf_counter(), time.process_time(), time.thread_time()
    detector = Detector(window=Rolling(WINDOW), every=EVERY, **{rule: DT})
    watch(Looped(*events, laps), detector, observers=[observe])
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    detecting = time.thread_time() - loop - publishing
    return wall, 1 - detecting / cpu, most


def main():
    # A fork would copy the server's socket, and make the parent's memory copy-on-write.
    multiprocessing.set_start_method("spawn")
    reference = reference_workload(2)
    header("workload", "most edges", "events/s alone", "rate lost, %", "CPU time spent serving, %")
    for name, events, rule in (
        ("reference", reference, "dt"),
        ("with pairs", with_pairs(*reference), "dt"),
        ("whole groups", with_groups(), "within"),
    ):
        run(events, rule, 1)
        laps = max(1, round(SECONDS / run(events, rule, 1)[0]))
        rates, by_wall, by_cpu = [], [], []
        for _ in range(ROUNDS):
            wall, _, edges = run(events, rule, laps)
            with ten_streams() as page:
                served_wall, share, _ = run(events, rule, laps, page)
            rates.append(laps * len(events[0]) / wall)
            by_wall.append(100 * (1 - wall / served_wall))
            by_cpu.append(100 * share)
        rate = f"{statistics.median(rates) / 1e6:.2g}M"
        row(name, f"{edges:,}", rate, spread(by_wall), spread(by_cpu))


if __name__ == "__main__":
    main()
