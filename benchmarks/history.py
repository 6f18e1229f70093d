"""The history: whether it is whole, whether it survives, what it costs, and how it scales."""

import csv
import gzip
import json
import random
import sqlite3
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks import cases
from benchmarks.harness import RECORDINGS, header, row, side_by_side, spread
from benchmarks.post_verdicts import scratch
from benchmarks.trials import Plan, met, run_parts
from benchmarks.workloads import RECORDINGS as FOUR
from streamhoi import Change, Edge, History, Occurrence, watch
from streamhoi.analysis.simulation.samples import SAMPLES, Sample
from streamhoi.core.base.durations import SECOND
from streamhoi.core.results.listings import Listing, OccurrenceColumns
from streamhoi.history.writer import HistoryWriter
from streamhoi.sources import read_events

KILLS, ROUNDS = 30, 7
COMMAND = [sys.executable, "-m", "streamhoi"]
TROLLS = ["--symbol=account", "--context=text", "--within=90s", "--window=7d"]


def contents(path: Path) -> list[object]:
    """Every row of a history, less the token that is drawn for each run."""
    with closing(sqlite3.connect(path)) as connection:
        tokens = [token for (token,) in connection.execute("SELECT token FROM runs")]
        names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        rows = (each for (name,) in names for each in connection.execute(f"SELECT * FROM {name}"))
        return [[cell for cell in each if cell not in tokens] for each in rows]


def with_ids(name: str, folder: Path) -> tuple[Path, list[dict[str, str]], list[str]]:
    """A sample or troll-posts as a file with a column `row`; its rows; and its flags."""
    path, flags = folder / f"{name}.csv", TROLLS
    if name in SAMPLES:
        subprocess.run([*COMMAND, "sample", name, path], check=True, capture_output=True)
        sample = SAMPLES[name](0)
        flags = [*sample.flags.split(), f"--window={sample.window}"]
        flags += [f"--max-lag={sample.max_lag}"] * bool(sample.max_lag)
    with path.open() if name in SAMPLES else gzip.open(RECORDINGS / f"{name}.csv.gz", "rt") as file:
        rows = [each | {"row": str(number)} for number, each in enumerate(csv.DictReader(file))]
    with path.open("w") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path, rows, [*flags, "--carry=row"]


def is_made_of(occurrence: Occurrence, rows: list[dict[str, str]]) -> bool:
    """Whether each of its events carries rows that have its time, source and context."""
    events = zip(occurrence.members, occurrence.times, occurrence.carried["row"], strict=True)
    for member, moment, numbers in events:
        for cells in ([*rows[int(number)].values()] for number in numbers):
            dated = "T" in cells[0]
            seconds = np.datetime64(cells[0][:-1], "us").astype(int) / 1e6 if dated else cells[0]
            named = {str(member), str(occurrence.context or member)} <= set(cells)
            if not (named and abs(float(seconds) - moment) < 1e-6):
                return False
    return all(occurrence.carried["row"])


def planted_in(sample: Sample, history: History) -> Iterator[tuple[str, int, int, Counter, int]]:
    """For each group: its words, how many are planted and listed, the missed by size, the false."""
    for number, (words, group) in enumerate(sample.planted.items()):
        members = set(sample.members(group))
        lives = [
            life
            for life in history.lives()
            if len(members.intersection(life.members)) > len(members.union(life.members)) / 2
        ]
        listed = [set(map(int, sum(o.carried["row"], ()))) for o in history.occurrences(*lives)]
        origins = sample.events.origins
        own = np.flatnonzero(origins[0] == number)
        planted = [set(own[origins[1, own] == each].tolist()) for each in set(origins[1, own])]
        planted = [rows for rows in planted if len(set(sample.events.symbols[list(rows)])) > 1]
        seen, real = set().union(*listed), set().union(*planted)
        missed = Counter(len(rows) for rows in planted if seen.isdisjoint(rows))
        yield words, len(planted), len(listed), missed, sum(map(real.isdisjoint, listed))


def watched(path: Path, flags: list[str], history: Path) -> list[dict]:
    """The changes that the command prints."""
    arguments = [*COMMAND, "watch", path, *flags, "--history", history]
    printed = subprocess.run(arguments, check=True, capture_output=True).stdout
    return list(map(json.loads, printed.splitlines()))


def whole(plan: Plan) -> None:
    """The command on the three samples and on troll-posts, flat out and paced."""
    header("input", "changes", "as printed", "occurrences", "of the input's rows", "same if paced")
    table = []
    for name in plan.chosen(["spikes", "trades", "accounts", "troll-posts"]):
        with scratch() as folder:
            path, rows, flags = with_ids(name, folder)
            printed, history = watched(path, flags, folder / "fast"), History(folder / "fast")
            [run] = history.runs()
            watched(path, [*flags, f"--speed={(run.end - run.start) / 15}"], folder / "paced")
            listed = [each for life in history.lives() for each in history.occurrences(life)]
            same = [change.to_dict() for change in history.changes()] == printed
            real = sum(is_made_of(each, rows) for each in listed)
            paced = contents(folder / "fast") == contents(folder / "paced")
            row(name, len(printed), met(same), len(listed), real, met(paced))
            table += planted_in(SAMPLES[name](0), history) if name in SAMPLES else ()
    header("group", "planted", "listed", "missed, by their members", "by chance")
    for words, planted, listed, missed, false in table:
        sizes = ", ".join(f"{missed[size]} of {size}" for size in sorted(missed))
        row(words, planted, listed, sizes or "none", false)


def kills(plan: Plan) -> None:
    """`kill -9` at random moments. After every fifth, the newest checkpoint is torn as well."""
    header("input", "kills", "falls back", "equal to an unbroken run's")
    chance = random.Random(plan.seeds[0])
    for name in plan.chosen(["spikes", "troll-posts"]):
        with scratch() as folder:
            path, _, flags = with_ids(name, folder)
            watched(path, flags, folder / "unbroken")
            [run], state = History(folder / "unbroken").runs(), folder / "state"
            arguments = [*COMMAND, "watch", path, *flags, "--checkpoint", state]
            arguments += ["--checkpoint-every=100ms", f"--speed={(run.end - run.start) / 40}"]
            killed = torn = 0
            while killed < KILLS and killed_at_work(arguments, state, chance.uniform(0, 1.5)):
                killed, saved = killed + 1, sorted(state.glob("checkpoint-*"))
                if not killed % 5 and len(saved) > 1:
                    torn += bool(saved[-1].write_bytes(saved[-1].read_bytes()[:-9]))
            subprocess.run(arguments, check=True, capture_output=True)
            same = contents(folder / "unbroken") == contents(state / "history.sqlite")
            row(name, killed, torn, met(same and killed == KILLS))


def killed_at_work(arguments: list, state: Path, seconds: float) -> bool:
    """Kill the command so many seconds after its first checkpoint. False if it has ended."""
    before = set(state.glob("checkpoint-*"))
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None and set(state.glob("checkpoint-*")) <= before:
            time.sleep(0.02)
        time.sleep(seconds)
        run.kill()
    return run.returncode < 0


def cost(plan: Plan) -> None:
    """`streamhoi.watch` on events that are in memory, so that no reading hides the cost."""
    header("recording", "occurrences", "file, MB", "speed with a history", "target")
    for name in plan.chosen(FOUR):
        given = cases.RECORDED[name]
        events = read_events([RECORDINGS / given.path], given.reading)
        with scratch() as folder:
            files = (folder / str(number) for number in count())
            run = partial(watch, events, within=given.within, window=given.window, on_warning=id)
            works = {
                "without": lambda run=run: list(run()),
                "with": lambda run=run, files=files: list(run(history=next(files))),
            }
            times = side_by_side(works, ROUNDS)
            shares = [a / b for a, b in zip(times["without"], times["with"], strict=True)]
            listed = sum(life.occurrences for life in History(folder / "0").lives())
            size = f"{(folder / '0').stat().st_size / 1e6:.1f}"
        passed = statistics.median(shares) >= 0.8
        row(name, f"{listed:,}", size, spread(shares, ".2f"), met(passed))


def write_lives(path: Path, lives: int, each: int, keep: int | None = None) -> None:
    """A pair begins each minute, and occurs `each` times in ten. Each member is in six lives."""
    with closing(HistoryWriter(path, keep)) as writer:
        writer.open(None, {})
        for number in range(lives):
            members, start = (f"u{number // 3}", f"u{number // 3 + 1}"), 60 * number * SECOND
            figures = {"score": 0.8, "observed": each, "expected": 0.1, "p_value": 0.0}
            edge = Edge(members=members, within=0.005, group=f"{number:012x}", **figures)
            end, times = start + 600 * SECOND, start + np.arange(each) * (600 * SECOND // each)
            bounds = np.arange(each + 1) * 2
            columns = OccurrenceColumns([*members] * each, times.repeat(2), bounds, None)
            changes = [
                Change.of(edge, kind, at, dated=False)
                for kind, at in (("appeared", start), ("disappeared", end))
            ]
            writer.record(changes, [Listing(end, None, edge.group, SECOND // 100, columns)])


def lookups(plan: Plan) -> None:
    """A history of one million occurrences, and two of ten million. Each answer is as long."""
    header("ten million, as", "look-up", "ms at one million", "times as long", "target")
    with scratch() as folder:
        write_lives(folder / "small", 1_000, 1_000)
        for words, lives, each in (("more lives", 10_000, 1_000), ("longer lives", 1_000, 10_000)):
            write_lives(folder / words, lives, each)
            for kind, ask in (("a member", _members), ("a moment", _moments)):
                works = {
                    "small": partial(ask, History(folder / "small"), 1_000),
                    "large": partial(ask, History(folder / words), lives),
                }
                times = side_by_side(works, ROUNDS)
                ratios = [b / a for a, b in zip(times["small"], times["large"], strict=True)]
                first = f"{statistics.median(times['small']) * 10:.2f}"
                row(words, kind, first, spread(ratios, ".2f"), met(statistics.median(ratios) <= 2))
            (folder / words).unlink()


def _members(history: History, lives: int) -> None:
    for number in range(lives // 300 + 1, lives // 3, lives // 300)[:100]:
        assert len(history.lives(member=f"u{number}")) >= 4


def _moments(history: History, lives: int) -> None:
    for minute in range(lives // 100, lives + 1, lives // 100):
        assert len(history.at(60 * minute - 30)) == 10


def keep(plan: Plan) -> None:
    """The same pace for ten times as long, with and without `keep` of six hours."""
    header("hours", "MB", "MB with keep")
    for lives in (600, 6_000):
        with scratch() as folder:
            write_lives(folder / "all", lives, 200)
            write_lives(folder / "kept", lives, 200, 6 * 3600 * SECOND)
            sizes = (f"{(folder / name).stat().st_size / 1e6:.1f}" for name in ("all", "kept"))
            row(lives // 60, *sizes)


if __name__ == "__main__":
    run_parts(__doc__, [whole, kills, cost, lookups, keep])
