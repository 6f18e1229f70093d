"""Matching known groups: what is caught, what is false, how soon, how fast, and through kills.

python -m benchmarks.matching [catching] [chance] [calls] [kills] [--seeds FIRST STOP]

The constants were chosen on seeds below 100. `kills` needs Apache Kafka, which `.ci/jars` installs.
"""

import argparse
import math
import random
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from benchmarks.cases import NO_GROUP, Feed, draw_groups, recorded, shifted, simulated
from benchmarks.harness import header, row, seconds_of, spread
from benchmarks.kafka_kills import RECORDING, dealt, kill
from benchmarks.speed import yardstick_rate
from streamhoi import Detector, Group, Matcher, Ring, Sources, SpeedUp, simulate
from streamhoi.core.base.durations import SECOND, parse_duration
from tests.kafka.broker import Broker
from tests.kafka.kills import Run
from tests.kafka.servers import HAS_APACHE
from tests.runtime.runs import parse


@dataclass(frozen=True)
class Case:
    """`count` templates of `size` sources of a background, with lags `step` seconds apart."""

    background: Callable[[int], Feed]
    size: int = 8
    within: float = 0.005
    step: float = 0.0
    false_every: str = "60s"
    count: int = 10
    #: Each member's chance of taking part.
    chance: float = 0.8
    #: Templates are drawn from the sources with at least so many events.
    fewest: int = 1
    #: The seconds in which the feed is silent, and so earns no false occurrence.
    silent: float = 0
    #: If given, a detector must find the groups, and its `on_occurrence` is judged from then on.
    learned_by: float = 0

    def templates(self, feed: Feed, seed: int) -> list[dict]:
        symbols, events = np.unique(feed.symbols, return_counts=True)
        pool = symbols[events >= self.fewest]
        sizes = [self.size] * min(self.count, len(pool) // self.size)
        shape = {"within": self.within, "lags": [self.step * n for n in range(self.size)]}
        shape["together"] = round(self.chance * self.size)
        return [{"members": members, **shape} for members in draw_groups(pool, sizes, seed)]

    def matcher(self, templates: list[dict]) -> Matcher:
        return Matcher(templates, self.false_every, on_warning=lambda message: None)

    def occurrences(self, templates: list[dict], events: Iterable[tuple]) -> Iterator[tuple]:
        """Each, with the time of the event that brought it; NaN for those that `flush` brings."""
        found = []
        if self.learned_by:
            options = {"on_occurrence": found.append, "on_warning": lambda message: None}
            longest = 1.5 * self.size * self.step or None
            runner = Detector(within=self.within, max_lag=longest, window="60s", **options)
        else:
            runner = self.matcher(templates)
        for event in chain(events, [None]):
            news = runner.update(*event) if event else runner.flush()
            for each in found if self.learned_by else news:
                yield event[0] if event else math.nan, each
            found.clear()

    def allowed(self, templates: list[dict], feed: Feed) -> float:
        """The false occurrences that were asked for."""
        wait = parse_duration(self.false_every, "false_every") / SECOND
        return len(templates) * (np.ptp(feed.times) - self.silent - self.learned_by) / wait


def in_order(feed: Feed) -> list[np.ndarray]:
    order = feed.times.argsort(kind="stable")
    return [each[order] for each in (feed.times, feed.symbols, feed.contexts) if each is not None]


def catch(case: Case, seed: int) -> tuple[Counter, list[float]]:
    """Plant each template, and give the events one at a time. Also gives the delays, in `within`.

    A report is true if two of its events are those of one planted occurrence, and is the first so.
    """
    feed = case.background(seed)
    templates, start = case.templates(feed, seed), feed.times.min()
    kind = partial(Group, rate=1) if feed.contexts is None else partial(Ring, links=20)
    groups = [
        kind(each["members"], jitter=case.within, chance=case.chance, lags=each["lags"])
        for each in templates
    ]
    extra = simulate(np.ptp(feed.times), [], groups, seed=seed)
    extra = replace(extra, times=(start + extra.times).round(6))
    planted = {
        (member, round(time, 6)): each
        for number in range(len(groups))
        for each in extra.occurrences(number)
        for member, time in zip(each.members, each.times, strict=True)
    }
    caught, tally, delays = set(), Counter(), []
    columns = in_order(feed.plus(Feed(extra.times, extra.symbols, extra.contexts)))
    events = zip(*(column.tolist() for column in columns), strict=True)
    for now, found in case.occurrences(templates, events):
        own = zip(found.members, found.times, strict=True)
        origins = Counter(planted.get((member, round(time, 6))) for member, time in own)
        true = next((each for each in origins if each and origins[each] > 1), None)
        if (true or found).time < start + case.learned_by:
            continue
        if true is None or true in caught:
            tally["false"] += 1
            continue
        caught.add(true)
        tally["members"] += origins[true] / len(true.members)
        delays.append((now - found.times[-1]) / case.within)
    judged = sum(each.time >= start + case.learned_by for each in set(planted.values()))
    tally.update(caught=len(caught), planted=judged, allowed=case.allowed(templates, feed))
    return tally, delays


KILOSORT = partial(shifted, "kilosort4")
LINKS = Case(partial(shifted, "link-shares"), 5, 60.0, false_every="30d", fewest=20)
PLANTED = {
    "eight units, synchronous": Case(KILOSORT),
    "eight units, in sequence 20 ms apart": Case(KILOSORT, step=0.02),
    "eight units, in sequence 2 ms apart": Case(KILOSORT, step=0.002),
    'eight units, `false_every="1h"`': Case(KILOSORT, false_every="1h"),
    "eight units, not shifted": Case(lambda seed: recorded("kilosort4")),
    "twenty units, 25 ms, chance 0.6": Case(KILOSORT, 20, 0.025, chance=0.6),
    "five units": Case(KILOSORT, 5),
    "pairs, 1 ms, chance 1": Case(KILOSORT, 2, 0.001, chance=1),
    'pairs, 1 ms, chance 1, `false_every="5s"`': Case(KILOSORT, 2, 0.001, 0, "5s", chance=1),
    'five accounts of link-shares, 60 s, `false_every="30d"`': LINKS,
    "eight units, by `on_occurrence`, after 30 s": Case(KILOSORT, learned_by=30),
    "the same, in sequence 20 ms apart": Case(KILOSORT, step=0.02, learned_by=30),
}


def catching(seeds: Sequence[int]) -> None:
    """Templates that are planted in a shifted recording."""
    header(
        "template",
        "caught, %",
        "in the worst seed",
        "false",
        "times those asked for",
        "members listed, %",
        "delay in `within`: median, longest",
    )
    for title, case in PLANTED.items():
        tallies, delays = zip(*(catch(case, seed) for seed in seeds), strict=True)
        total, delays = sum(tallies, Counter()), np.concatenate(delays)
        # A sparse feed's next event is long in coming, so its delays say nothing of the matcher.
        timely = f"{np.nanmedian(delays):.1f}, {np.nanmax(delays):.1f}" if case is not LINKS else ""
        row(
            title,
            f"{100 * total['caught'] / total['planted']:.1f}",
            f"{min(100 * each['caught'] / each['planted'] for each in tallies):.1f}",
            total["false"],
            f"{total['false'] / total['allowed']:.2f}",
            f"{100 * total['members'] / total['caught']:.0f}",
            timely,
        )


def _sources(*sources: Sources, seconds: float = 300) -> Callable[[int], Feed]:
    return partial(simulated, seconds, sources, [])


def _first_seconds(seed: int) -> Feed:
    feed = KILOSORT(seed)
    return Feed(feed.times[feed.times < 3], feed.symbols[feed.times < 3])


def _with_nights(seed: int) -> Feed:
    feed = KILOSORT(seed)
    return replace(feed, times=feed.times + feed.times // 30 * 3600)


def _in_rooms(seed: int) -> Feed:
    feed = simulated(300, [Sources(80, 20, spread=0.5)], [], seed)
    return replace(feed, contexts=np.random.default_rng(seed).integers(3, size=len(feed.times)))


NOTHING_PLANTED = {
    "kilosort4, shifted": Case(KILOSORT, count=50),
    "the same, in sequence": Case(KILOSORT, step=0.02, count=50),
    "the same, pairs": Case(KILOSORT, 2, count=50),
    'the same, `false_every="1s"`': Case(KILOSORT, false_every="1s"),
    'the same, `false_every="10min"`': Case(KILOSORT, false_every="10min", count=50),
    "the same, its first 3 s": Case(_first_seconds, count=50),
    "the same, with two silent hours": Case(_with_nights, count=50, silent=7200),
    "kilosort4, not shifted": Case(lambda seed: recorded("kilosort4"), count=50),
    "mc-maze, not shifted": Case(lambda seed: recorded("mc-maze")),
    **{
        name: Case(_sources(*NO_GROUP[name]))
        for name in (
            "steady",
            "regular",
            "bursty",
            "bursty, in long bursts",
            "switching on and off",
        )
    },
    "all ten times as fast for 100 s of 300": Case(
        _sources(Sources(80, 3, speed_up=SpeedUp(10, 100, 300)))
    ),
    "all ten times as fast for 1 s of 10": Case(
        _sources(Sources(80, 3, speed_up=SpeedUp(10, 1, 10)))
    ),
    "all five times as fast for 0.1 s of 1": Case(
        _sources(Sources(80, 3, speed_up=SpeedUp(5, 0.1, 1)))
    ),
    "three contexts": Case(_in_rooms),
    "trades, shifted": Case(partial(shifted, "trades"), 5, false_every="10min"),
    'stock-moves, shifted, 12 h, `false_every="365d"`': Case(
        partial(shifted, "stock-moves"), 6, 43_200, false_every="365d"
    ),
}


def chance(seeds: Sequence[int]) -> None:
    """Templates of sources that form no group."""
    header("feed", "occurrences", "times those asked for", "expected by `counts`")
    for title, case in NOTHING_PLANTED.items():
        observed = allowed = expected = 0
        for seed in seeds:
            feed = case.background(seed)
            matcher = case.matcher(templates := case.templates(feed, seed))
            observed += len(matcher.update_many(*in_order(feed)) + matcher.flush())
            allowed += case.allowed(templates, feed)
            expected += sum(count.expected for count in matcher.counts())
        row(title, observed, f"{observed / allowed:.2f}", f"{expected:.0f}")


def calls(seeds: Sequence[int]) -> None:
    """50 templates of eight units, given 1 ms of kilosort4 at a time."""
    feed = recorded("kilosort4")
    times, symbols = in_order(feed)
    cuts = times.searchsorted(np.arange(times[0], times[-1], 0.001))
    batches = list(zip(np.split(times, cuts), np.split(symbols, cuts), strict=True))
    header("templates", "median, µs", "99th percentile", "slowest", "the yardstick", "their ratio")
    for title, step in {"synchronous": 0.0, "in sequence": 0.02}.items():
        case, runs = Case(KILOSORT, step=step, count=50), []
        for seed in seeds:
            update = case.matcher(case.templates(feed, seed)).update_many
            taken = [seconds_of(partial(update, *batch)) for batch in batches]
            runs.append([*np.percentile(taken, [50, 99, 100]), 300 / yardstick_rate()])
        columns = np.transpose(runs) * 1e6
        row(
            title,
            *(spread(each, ".0f") for each in columns),
            spread(columns[1] / columns[3], ".2f"),
        )


def kills(seeds: Sequence[int], each_seed: int = 5) -> None:
    """kilosort4 comes over three partitions of Apache Kafka. Runs are killed as they write."""
    assert HAS_APACHE, "run .ci/jars first"
    header("command", "occurrences", "kills", "runs in which the file is exact", "the topic")
    with tempfile.TemporaryDirectory() as folder, Broker(folder) as broker:
        command, templates = [sys.executable, "-m", "streamhoi"], Path(folder, "templates.jsonl")
        templates.write_bytes(_output(*command, "analyze", RECORDING, "--within=5ms"))
        runs = {
            "--to": ["match", "--templates", templates],
            "--occurrences": ["watch", "--within=5ms", "--window=30s"],
        }
        for flag, (name, *question) in runs.items():
            asked, plain = [*command, name, *question, "--false-every=5s"], Path(folder, "plain")
            _output(*asked, RECORDING, flag, plain)
            expected, exact = parse(plain.read_text()), []
            for seed in seeds:
                dice, topic = random.Random(seed), broker.topic(3)
                sent, arguments = dealt(dice), [*asked, broker.url(topic), "--idle=never"]
                run = Run(broker, arguments, Path(folder, f"{name}-{seed}"), flag)
                for part in np.array_split(range(len(sent)), each_seed):
                    broker.send(topic, sent[part[0] : part[-1] + 1])
                    assert kill(run, dice)
                exact.append([found == expected for found in run.finish()])
            shares = (f"{count} of {len(seeds)}" for count in np.sum(exact, axis=0))
            row(f"`{name} {flag}`", len(expected), each_seed * len(seeds), *shares)


def _output(*command: object) -> bytes:
    return subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout


SECTIONS = {each.__name__: each for each in (catching, chance, calls, kills)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    parser.add_argument("--seeds", nargs=2, type=int, default=[1000, 1010])
    given = parser.parse_args()
    for name in given.sections or SECTIONS:
        SECTIONS[name](range(*given.seeds))
