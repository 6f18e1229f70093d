"""Every figure of docs/performance.md, in one run: python -m benchmarks.speed [PART ...]

Each ratio is of two runs that were made in turn, so that both met the same machine.
"""

import argparse
import statistics
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from benchmarks import cases, costs, group_cases, peers, profiles, workloads
from benchmarks.group_peers import pca_with_ica
from benchmarks.harness import (
    CLOCK,
    DT,
    header,
    reference_workload,
    row,
    seconds_of,
    side_by_side,
    spread,
    yardstick,
)
from benchmarks.players import Played, Player, Workload, player, release_folder
from benchmarks.workloads import KEY_SCALE, KEY_WINDOW, RECORDINGS, REFERENCE
from streamhoi import Detector, Rolling, analyze

#: The seconds after which a figure gets no further round.
_PATIENCE = 10


@dataclass
class Bench:
    """What the parts share."""

    rounds: int
    stack: ExitStack

    @cached_property
    def ours(self) -> Player:
        return self.stack.enter_context(player())

    @cached_property
    def release(self) -> Player:
        return self.stack.enter_context(player(release_folder()))

    @property
    def few_rounds(self) -> int:
        """For works that take seconds each."""
        return min(3, self.rounds)


def in_turns(rounds: int, *works: Callable[[], Played]) -> list[list[Played]]:
    """Each work's runs, after one that loads its kernels. Slow works get fewer rounds."""
    for work in works:
        work()
    runs: list[list[Played]] = []
    while len(runs) < rounds and sum(run.seconds for turn in runs for run in turn) < _PATIENCE:
        runs.append([work() for work in works])
    return [list(own) for own in zip(*runs, strict=True)]


def seconds(runs: Sequence[Played]) -> np.ndarray:
    return np.array([run.seconds for run in runs])


def against(figures: Sequence[float], target: float, form: str = ".1f") -> str:
    """The figures, and whether their median is at least the target."""
    return spread(figures, form) + ("" if statistics.median(figures) >= target else ", missed")


def same(ours: Played, release: Played) -> str:
    return "the same" if ours.changes == release.changes else "DIFFERENT"


@cache
def _yardstick_events() -> tuple[list[float], list[int]]:
    times, symbols = reference_workload(1)
    return times.tolist(), symbols.tolist()


def yardstick_rate() -> float:
    """Its events a second just now, over a window of the reference workload."""
    events = _yardstick_events()
    return len(events[0]) / seconds_of(partial(yardstick, *events))


def recordings(bench: Bench) -> None:
    """`dt` and `within` on four real recordings, against the release with `dt`."""
    header(
        "recording",
        "`dt`, million events a second",
        "times the release (target 4)",
        "changes",
        "`within`, million events a second",
        "times the release with `dt` (target 2)",
    )
    for name in RECORDINGS:
        events, given = workloads.of_feed(cases.recorded(name)), cases.RECORDED[name]
        ours, theirs = (
            partial(each.play, events, window=given.window) for each in (bench.ours, bench.release)
        )
        released = partial(theirs, dt=given.dt)
        release, dt = in_turns(bench.rounds, released, partial(ours, dt=given.dt))
        again, within = in_turns(bench.few_rounds, released, partial(ours, within=given.within))
        row(
            name,
            spread(len(events) / 1e6 / seconds(dt), ".2f"),
            against(seconds(release) / seconds(dt), 4),
            same(dt[0], release[0]),
            spread(len(events) / 1e6 / seconds(within), ".2f"),
            against(seconds(again) / seconds(within), 2),
        )


def reference(bench: Bench) -> None:
    """`dt` on the reference workload, and on what makes it slower."""
    plain, settings = workloads.reference(2), {"dt": DT, **REFERENCE}
    variants: dict[str, tuple[Workload, dict[str, Any]]] = {
        "with ten pairs standing (target 1.5)": (workloads.ten_pairs(), {}),
        "with no group": (plain, {}),
        "decaying": (plain, {"half_life": settings["window"]}),
        '`method="paper"`': (plain, {"method": "paper"}),
        "100,000 sources": (workloads.reference(2, sources=100_000), {}),
        "orders 2 to 6": (plain, {"orders": [2, 3, 4, 5, 6]}),
    }
    yard = yardstick_rate()
    header(
        "reference workload", "million events a second", "times the yardstick", "times the release"
    )
    for number, (name, (events, options)) in enumerate(variants.items()):
        works = (
            partial(each.play, events, **settings | options) for each in (bench.release, bench.ours)
        )
        release, ours = in_turns(bench.few_rounds if number else bench.rounds, *works)
        rates, gains = len(events) / seconds(ours), seconds(release) / seconds(ours)
        row(name, spread(rates / 1e6), spread(rates / yard), against(gains, 0 if number else 1.5))
    print(f"\nThe yardstick ran at {yard / 1e6:.2f} million events a second.")


def keys(bench: Bench) -> None:
    """Many slow keys. The release's time is that of a sample of them, scaled up."""
    header(
        "keys",
        "`dt`, events a second",
        "times the release (target 20)",
        "changes",
        "`within`, events a second",
        "times the release with `dt` (target 20)",
    )
    rolling, decaying = {"window": KEY_WINDOW}, {"half_life": KEY_WINDOW}
    for name, events, window in (
        ("1,000, of an event a second", workloads.slow_keys(1000, 1), rolling),
        ("10,000, of an event in ten seconds", workloads.slow_keys(10_000, 0.1), rolling),
        ("20, each with a pair standing", workloads.slow_keys(20, 1, paired=1), rolling),
        ("20, in a decaying window", workloads.slow_keys(20, 1), decaying),
    ):
        count = events.columns["keys"].max() + 1
        sample = events.where(events.columns["keys"] < 100)
        release, dt, within = in_turns(
            min(2, bench.rounds),
            partial(bench.release.play, sample, dt=KEY_SCALE, **window),
            partial(bench.ours.play, events, dt=KEY_SCALE, **window),
            partial(bench.ours.play, events, within=KEY_SCALE, **window),
        )
        whole, target = seconds(release) * max(1, count / 100), 20 * (count >= 1000)
        row(
            name,
            spread(len(events) / seconds(dt), ",.0f"),
            against(whole / seconds(dt), target),
            same(bench.ours.play(sample, dt=KEY_SCALE, **window), release[0]),
            spread(len(events) / seconds(within), ",.0f"),
            against(whole / seconds(within), target),
        )


def whole_recordings(bench: Bench) -> None:
    """`analyze` with `within`, against the peers that find groups of any size."""
    header("`analyze` with `within`", "seconds", "peer", "times the peer", "target")

    def compare(name: str, ours: Callable, peer: str, theirs: Callable, target: int) -> None:
        taken = side_by_side({"ours": ours, peer: theirs}, min(2, bench.rounds))
        gains = np.divide(taken[peer], taken["ours"])
        row(name, spread(taken["ours"], ".2f"), peer, against(gains, target), target)

    for name, case in group_cases.ASSEMBLIES.items():
        feed = case.feed(0)
        ours = partial(analyze, feed.times, feed.symbols, within=case.within)
        theirs = partial(pca_with_ica, feed, case.seconds)
        compare(f"{name}. {case.title}", ours, "PCA with ICA", theirs, 1)
    if peers.installed("coordination_network_toolkit"):
        ours, theirs = peers.ours_on_troll_posts, peers.qut_on_troll_posts
        compare("troll-posts, from the file", ours, "QUT's toolkit", theirs, 5)


def large(bench: Bench) -> None:
    """`within` on 1,000 sources at 30,000 events a second, in a process of its own."""
    header(
        "`within` 10 ms",
        "groups standing",
        "times the yardstick (target 0.5)",
        "peak MB (target 600)",
    )
    for pace in (2, 4):
        events = workloads.assemblies(120, sources=1000, rate=30_000, groups=20, size=10, pace=pace)
        shares = []
        with player() as alone:
            play = partial(alone.play, within="10ms", window=60)
            play(events.where(slice(500_000)))
            for _ in range(min(2, bench.rounds)):
                run = play(events)
                shares.append(len(events) / run.seconds / yardstick_rate())
        peak = f"{run.peak:.0f}" + ", missed" * (run.peak > 600)
        name = f"groups that act {pace} times a second"
        row(name, f"{run.standing} for 20", against(shares, 0.5, ".2f"), peak)


def latency(bench: Bench) -> None:
    """The time of each `update_many`, given 10 ms of kilosort4 at a time."""
    events, given = workloads.of_feed(cases.recorded("kilosort4")), cases.RECORDED["kilosort4"]
    times, symbols = events.columns.values()
    cuts = times.searchsorted(np.arange(times[0], times[-1], 0.01))
    batches = list(zip(np.split(times, cuts), np.split(symbols, cuts), strict=True))

    def milliseconds(**scale: str) -> np.ndarray:
        update = Detector(window=Rolling(given.window), **scale).update_many
        taken = [seconds_of(partial(update, *batch)) for batch in batches]
        return np.percentile(taken, [50, 99, 100]) * 1000

    limit = 10_000 / yardstick_rate() * 1000
    header("one call, in ms", "median", "99th percentile", f"slowest (target {limit:.0f})")
    for name in ("dt", "within"):
        runs = [milliseconds(**{name: getattr(given, name)}) for _ in range(bench.few_rounds + 1)]
        median, high, slowest = np.transpose(runs[1:])
        verdict = ", missed" * bool(np.median(slowest) > limit)
        row(f"`{name}`", spread(median, ".3f"), spread(high, ".2f"), spread(slowest) + verdict)


def cores(bench: Bench) -> None:
    """Four busy keys, on two threads and on one."""
    events = workloads.busy_keys()
    header("four busy keys", "million events a second on two cores", "times one (target 1.6)")
    for name in ("dt", "within"):
        play = partial(bench.ours.play, events, **{name: DT}, **REFERENCE)
        one, two = in_turns(bench.few_rounds, partial(play, workers=1), partial(play, workers=2))
        rates = len(events) / 1e6 / seconds(two)
        row(f"`{name}`", spread(rates), against(seconds(one) / seconds(two), 1.6, ".2f"))


def growth(bench: Bench) -> None:
    """How time and memory grow with ten times the events, sources, groups or keys."""
    base = {"seconds": 60, "sources": 300, "rate": 1500, "groups": 5}
    small = workloads.assemblies(**base)
    pairs = {
        "events, for longer": (small, workloads.assemblies(**base | {"seconds": 600})),
        "events, in a window ten times as long": (
            small,
            workloads.assemblies(**base | {"seconds": 600}),
        ),
        "sources": (small, workloads.assemblies(**base | {"sources": 3000})),
        "groups": (small, workloads.assemblies(**base | {"groups": 50})),
        "keys": (workloads.slow_keys(200, 1), workloads.slow_keys(2000, 1)),
    }
    header("ten times the (target 10 at most)", "`dt`, time", "memory", "`within`, time", "memory")
    for name, both in pairs.items():
        cells, window = [], KEY_WINDOW if name == "keys" else 30
        windows = (window, window * (10 if "window" in name else 1))
        for scale in ("dt", "within"):
            works = [
                partial(bench.ours.play, events, window=length, **{scale: "2ms"})
                for events, length in zip(both, windows, strict=True)
            ]
            before, after = in_turns(min(2, bench.rounds), *works)
            less, more = (work(traced=True).allocated for work in works)
            cells += [spread(seconds(after) / seconds(before)), f"{more / less:.1f}"]
        row(name, *cells)


Part = Callable[[Bench], None]
USUAL: list[Part] = [recordings, reference, keys, whole_recordings, large, latency, cores, growth]
USUAL += [profiles.profile, costs.start_up]
#: These take minutes each, and run only if they are named.
LONG: list[Part] = [costs.memory, costs.pairs_and_triples, costs.compiling]


def main() -> None:
    parts = {part.__name__: part for part in USUAL + LONG}
    listing = "\n".join(f"  {name:19}{part.__doc__}" for name, part in parts.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"parts (the last {len(LONG)} run only if they are named):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--rounds", type=int, default=5, help="the most rounds for a figure")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"there is no part {min(unknown)!r}. Choose from {', '.join(parts)}.")
    CLOCK.name, began = "cpu" if arguments.cpu else "wall", time.perf_counter()
    warnings.simplefilter("ignore")
    with ExitStack() as stack:
        bench = Bench(arguments.rounds, stack)
        for part in [parts[name] for name in arguments.parts] or USUAL:
            part(bench)
    print(f"\nThis took {time.perf_counter() - began:.0f} seconds.")


if __name__ == "__main__":
    main()
