"""False alarms and power of the default method: python -m benchmarks.alarms [PART ...]"""

import argparse
import statistics
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks import cases
from benchmarks.cases import Feed, appearances
from benchmarks.harness import header, row
from streamhoi import Decay, Detector, Group, Hypergraph, Rolling, Sources, analyze

WINDOW, WINDOWS = 60, 10


def false_alarms(feeds: list[Feed], dt: str, window: Rolling | Decay, **options: str) -> str:
    """False appearances for each window, and in all."""
    false = windows = 0
    for feed in feeds:
        detector = Detector(dt, window, **options)
        false += len(appearances(feed.watch(detector)))
        windows += np.ptp(feed.times) * 1e9 / detector.settings.span
    return f"{false / windows:.2g} ({false} in {windows:.0f})"


def no_group(seeds: range) -> None:
    header("sources with no group", "rolling", "decaying", "paper's method, rolling")
    for name, sources in cases.NO_GROUP.items():
        feeds = [cases.simulated(WINDOW * WINDOWS, sources, [], seed) for seed in seeds]
        measure = partial(false_alarms, feeds, "3ms")
        paper = false_alarms(feeds[:1], "3ms", Rolling(WINDOW), method="paper")
        row(name, measure(Rolling(WINDOW)), measure(Decay(WINDOW)), paper)


def shifted(seeds: range) -> None:
    header("recording, shifted", "Δt, window", "rolling", "decaying", "paper's method, rolling")
    for name, recorded in cases.RECORDED.items():
        feeds = [cases.shifted(name, seed) for seed in seeds]
        dt, length = recorded.dt, recorded.window
        measure = partial(false_alarms, feeds, dt)
        paper = false_alarms(feeds[:1], dt, Rolling(length), method="paper")
        row(name, f"{dt}, {length}", measure(Rolling(length)), measure(Decay(length)), paper)


def planted(seeds: range) -> None:
    header("planted groups", "result")
    for name, surge in (("steady", False), ("with a shared speed-up", True)):
        feeds = [cases.peers_case(seed, surge=surge) for seed in seeds]
        graphs = [(feed, analyze(feed.times, feed.symbols, "3ms")) for feed in feeds]
        perfect = sum(feed.found(graph) == 10 and not feed.false(graph) for feed, graph in graphs)
        row(
            f"the peers' case, {name}",
            f"10 of 10 and none false in {perfect} seeds of {len(seeds)}",
        )
    spikes = _recall(partial(cases.planted_spikes, rate=2), seeds, "1.5ms", "adaptive")
    row("kilosort4, shifted, groups at 2 Hz: pairs, triples, false for each run", spikes)

    called = 0
    for seed in seeds:
        feed, corners = cases.triangles(seed, 10)
        changes = feed.watch(Detector("3ms", Rolling(WINDOW)))
        called += len({frozenset(change.members) for change in changes} & set(corners))
    row("triangles of mere pairs", f"{called} of {10 * len(seeds)} called triples")

    whole = false = 0
    for seed in seeds:
        feed = cases.planted_rings(seed)
        appeared = appearances(feed.watch(Detector("60s", Rolling("45d"))))
        whole += set(Hypergraph(appeared).groups()) >= set(feed.planted)
        false += feed.false(appeared)
    result = f"all 25 in their 5 groups in {whole} seeds of {len(seeds)}; {false} false edges"
    row("link-shares, shifted, with 5 rings", result)


def _recall(
    make: Callable[[int], Feed], seeds: range, dt: str, method: str, window: int = WINDOW
) -> str:
    """The shares of planted pairs and triples that stand at the end, and the false edges there."""
    pairs = triples = false = each = 0
    for seed in seeds:
        feed, detector = make(seed), Detector(dt, Rolling(window), method=method)
        feed.watch(detector)
        graph = detector.hypergraph()
        pairs, triples = pairs + feed.found(graph, 2), triples + feed.found(graph, 3)
        false, each = false + feed.false(graph), each + len(feed.planted) // 2
    return f"{pairs / each:.0%}, {triples / each:.0%}, {false / len(seeds):.3g}"


def power(seeds: range) -> None:
    header("pairs, triples, false for each run", "groups' rate", "adaptive", "paper's method")
    for name, make, dt, window, rates in (
        ("kilosort4, shifted", cases.planted_spikes, "1.5ms", WINDOW, (0.25, 0.5, 1, 2)),
        (
            "100 steady sources",
            partial(cases.peers_case, surge=False),
            "3ms",
            200,
            (0.1, 0.15, 0.2, 0.3),
        ),
    ):
        for rate in rates:
            measure = partial(_recall, partial(make, rate=rate), seeds, dt, window=window)
            row(name, f"{rate} Hz", measure("adaptive"), measure("paper"))


def delays(seeds: range) -> None:
    header("a pair's rate", "window", "appears after", "disappears after", "once each")
    start, end = WINDOW, 11 * WINDOW
    for rate in (1, 2, 5, 10):
        for name, window in (("rolling", Rolling(WINDOW)), ("decaying", Decay(WINDOW))):
            runs = []
            for seed in seeds:
                feed = cases.simulated(
                    end + 8 * WINDOW, [Sources(100, 5)], [Group((3, 7), rate, start, end)], seed
                )
                runs.append(
                    [c.time for c in feed.watch(Detector("3ms", window)) if c.members == (3, 7)]
                )
            came = statistics.median(times[0] for times in runs) - start
            went = statistics.median(times[-1] for times in runs) - end
            once = sum(len(times) == 2 for times in runs)
            row(f"{rate} Hz", name, f"{came:.0f} s", f"{went:.0f} s", f"{once} of {len(runs)}")


PARTS = {part.__name__: part for part in (no_group, shifted, planted, power, delays)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        PARTS[part](range(arguments.first_seed, arguments.first_seed + arguments.seeds))
