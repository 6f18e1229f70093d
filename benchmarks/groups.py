"""Whole groups, found with `within`, beside the peers: python -m benchmarks.groups [PART ...]"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import cases, group_cases
from benchmarks.extremes import EXTREMES, measure
from benchmarks.group_cases import LIFE, LIFE_END, LIFE_START, Case
from benchmarks.group_files import FILES
from benchmarks.group_peers import co_sharing, pca_with_ica
from benchmarks.harness import header, row, spread
from benchmarks.trials import NOT_RUN, Plan, has_peers, met, run_parts
from benchmarks.verdicts import Verdict, judge, timed
from streamhoi import Decay, Detector, Rolling, analyze

WINDOWS = {"rolling": Rolling, "decaying": Decay}
#: The rows in which fewer than nine planted groups in ten need to be found.
_LEAST_FOUND = {"F": 0.6} | dict.fromkeys(group_cases.LOOSE, 0.0)
SECTORS = {
    "technology": {"AAPL", "MSFT", "IBM"},
    "chemicals": {"DOW", "LYB", "DD"},
    "banks": {"JPM", "BAC", "C"},
    "media": {"DIS", "CMCSA", "SONY"},
    "food": {"KO", "PEP", "GIS"},
    "drugs": {"PFE", "MRK", "JNJ"},
    "oil": {"XOM", "CVX", "COP"},
    "household": {"PG", "CL", "KMB"},
}


@has_peers
def assemblies(plan: Plan) -> None:
    _planted(plan, group_cases.ASSEMBLIES, "assemblies in kilosort4", "PCA with ICA", pca_with_ica)


@has_peers
def rings(plan: Plan) -> None:
    _planted(plan, group_cases.RINGS, "rings", "the co-sharing rule", co_sharing)


@has_peers
def loose(plan: Plan) -> None:
    _planted(plan, group_cases.LOOSE, "loose groups, simulated", "PCA with ICA", pca_with_ica)


def _planted(plan: Plan, table: Mapping[str, Case], title: str, name: str, peer: Callable) -> None:
    header(
        title,
        "found (false)",
        "runs with none false",
        "members not planted",
        "CPU-seconds a run",
        f"{name}: found (false), members not planted, CPU-seconds",
        "target",
        "",
    )
    for letter in plan.chosen(table):
        case, least = table[letter], _LEAST_FOUND.get(letter, 0.9)
        target = (
            f"{least:.0%}{', and as many as the peer' * (peer is pca_with_ica)}; 9 runs of 10; 3%"
        )
        theirs, their_cell = Verdict(), NOT_RUN
        if plan.peers:
            theirs = sum(plan.each_seed(partial(_peer_verdict, peer, case)), Verdict())
            their_cell = f"{theirs}, {theirs.share_not_planted:.1%}, {_each(theirs)}"
        if not plan.ours:
            row(f"{letter}. {case.title}", *[NOT_RUN] * 4, their_cell, target, "")
            continue
        ours = sum(plan.each_seed(case.verdict), Verdict())
        passed = (
            ours.share_found >= least
            and (ours.found >= theirs.found or peer is not pca_with_ica)
            and ours.clean >= 0.9 * ours.runs
            and ours.share_not_planted <= 0.03
        )
        cells = ours, f"{ours.clean} of {ours.runs}", f"{ours.share_not_planted:.1%}"
        row(f"{letter}. {case.title}", *cells, _each(ours), their_cell, target, met(passed))


def _peer_verdict(peer: Callable, case: Case, seed: int) -> Verdict:
    feed = case.feed(seed)
    groups, taken = timed(peer, feed, case.seconds)
    return taken + judge(feed, groups)


def _each(verdict: Verdict) -> str:
    return f"{verdict.seconds / verdict.runs:.2f}"


def recordings(plan: Plan) -> None:
    header("real recording", "result", "target", "")
    for name in plan.chosen(["troll-posts", "link-shares"]):
        joined = co_sharing(cases.recorded(name), group_cases.SHIFTED[name].seconds, least=5)
        theirs = {cases.recorded(name).names[account] for group in joined for account in group}
        groups = _analyzed(name)
        ours = set().union(*groups)
        share = len(ours & theirs) / len(theirs)
        result = (
            f"{len(ours & theirs)} of the rule's {len(theirs)} accounts ({share:.0%}), and "
            f"{len(ours - theirs)} others, in {len(groups)} groups"
        )
        row(f"{name}, `analyze`", result, "80%", met(share >= 0.8))
    if plan.chosen(["trades"]):
        _trades()
    if plan.chosen(["stock-moves"]):
        groups = _analyzed("stock-moves")
        held = [name for name, stocks in SECTORS.items() if any(g <= stocks for g in groups)]
        whole = [name for name, stocks in SECTORS.items() if stocks in groups]
        result = f"groups in {len(held)} sectors; whole: {', '.join(whole) or 'none'}"
        passed = len(held) >= 7 and {"banks", "oil"} <= set(whole)
        row("stock-moves, `analyze`", result, "7 sectors; banks and oil whole", met(passed))


def _trades() -> None:
    groups = [Counter(name.split(".")[0] for name in group) for group in _analyzed("trades")]
    venues = {
        ticker: max((group[ticker] for group in groups if len(group) == 1), default=0)
        for ticker in ("AIG", "BAC", "IBM", "SPY")
    }
    mixed = sum(len(group) > 1 and group.total() > 3 for group in groups)
    result = f"venues: {', '.join(f'{t} {count}' for t, count in venues.items())}; {mixed} mixed"
    target = "4 venues each; no group above three mixes tickers"
    row("trades, `analyze`", result, target, met(min(venues.values()) >= 4 and not mixed))
    changes = cases.recorded("trades").watch(Detector(within="5ms", window=Rolling("10min")))
    row("trades, a window of 10 min", f"{len(changes)} changes", "100", met(len(changes) <= 100))


def _analyzed(name: str) -> list[set]:
    feed, within = cases.recorded(name), cases.RECORDED[name].within
    graph = analyze(
        feed.times, feed.symbols, contexts=feed.contexts, within=within, on_warning=lambda _: None
    )
    return [{feed.names[member] for member in edge.members} for edge in graph]


def files(plan: Plan) -> None:
    header("file", "sizes of the groups found", "the right answer")
    for name in plan.chosen(FILES):
        _, right, words = FILES[name].outcome()
        row(name, words, met(right))


def no_group(plan: Plan) -> None:
    false_alarm_table(plan, "with no group", group_cases.SIMULATED_WITH_NO_GROUP, 0.01, WINDOWS)


def shifted(plan: Plan) -> None:
    table = {name: [case] for name, case in group_cases.SHIFTED.items()}
    false_alarm_table(plan, "a recording, shifted", table, 0.05, WINDOWS)


def false_alarm_table(
    plan: Plan,
    title: str,
    table: Mapping[str, Sequence[Case]],
    target: float,
    columns: Mapping[str, Callable],
    detector: Callable[[Case, object], Detector] = Case.detector,
) -> None:
    """Print the false appearances a window, for the `detector` of each case and column."""
    header(f"false appearances a window, {title}", *columns, "target", "")
    for name in plan.chosen(table):
        trial = partial(_false_alarms, table[name], list(columns.values()), detector)
        totals = np.sum(plan.each_seed(trial), axis=0)
        cells = [f"{false / spans:.2g} ({false:.0f} in {spans:.0f})" for false, spans in totals]
        row(name, *cells, target, met(all(false <= target * spans for false, spans in totals)))


def _false_alarms(feeds: Sequence[Case], columns: list, make: Callable, seed: int) -> np.ndarray:
    totals = np.zeros((len(columns), 2))
    for case in feeds:
        feed = case.feed(seed)
        for total, column in zip(totals, columns, strict=True):
            detector = make(case, column)
            false = len(cases.appearances(feed.watch(detector)))
            total += false, np.ptp(feed.times) * 1e9 / detector.settings.span
    return totals


def life(plan: Plan) -> None:
    target = "appears once, disappears once, changes three times at most"
    header(LIFE.title, "appears after, s", "disappears after, s", "most other changes", target, "")
    for name, kind in WINDOWS.items():
        runs = plan.each_seed(partial(_life, kind))
        came = [run["appeared"][0] - LIFE_START for run in runs if run["appeared"]]
        went = [run["disappeared"][-1] - LIFE_END for run in runs if run["disappeared"]]
        steady = sum(
            len(run["appeared"]) == len(run["disappeared"]) == 1 and len(run["changed"]) <= 3
            for run in runs
        )
        delays = [spread(each, ".0f") if each else "never" for each in (came, went)]
        most = max(len(run["changed"]) for run in runs)
        row(name, *delays, most, f"{steady} of {len(runs)} runs", met(steady == len(runs)))


def _life(kind: type[Rolling | Decay], seed: int) -> dict[str, list[float]]:
    """The times of each type of change, in groups with two planted members or more."""
    feed = LIFE.feed(seed)
    own = [c for c in feed.watch(LIFE.detector(kind)) if len(feed.planted[0] & {*c.members}) > 1]
    types = "appeared", "changed", "disappeared"
    return {each: [change.time for change in own if change.type == each] for each in types}


#: Runs in any checkout. Prints the CPU seconds of three streams, after one that warms up.
_TIMING = """
import json, sys, time, numpy
from streamhoi import Detector, Rolling
columns, options, taken = list(numpy.load(sys.argv[1]).values()), json.loads(sys.argv[2]), []
for _ in range(4):
    began = time.process_time()
    detector = Detector(window=Rolling(sys.argv[3]), on_warning=lambda _: None, **options)
    detector.update_many(*columns), detector.flush()
    taken.append(time.process_time() - began)
print(json.dumps(taken[1:]))
"""


def stream_seconds(feed: cases.Feed, window: str, checkout: str | None = None, **options) -> float:
    """The median CPU time of a stream, in this checkout or another."""
    order = feed.times.argsort()
    columns = [
        each[order] for each in (feed.times, feed.symbols, feed.contexts) if each is not None
    ]
    path = {"PYTHONPATH": checkout or str(Path(__file__).parents[1])}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(file := Path(folder, "feed.npz"), *columns)
        command = [sys.executable, "-P", "-c", _TIMING, file, json.dumps(options), window]
        taken = subprocess.check_output(command, env=os.environ | path)
    return statistics.median(json.loads(taken))


def speed(plan: Plan) -> None:
    baseline = plan.arguments.baseline
    theirs = "`dt` in the baseline" if baseline else "`dt`"
    header("million events a CPU second", "`within`", theirs, "ratio", "target", "")
    settings = {"kilosort4": ("5ms", "60s"), "troll-posts": ("90s", "7d")}
    for name in plan.chosen(settings):
        feed, (scale, window) = cases.recorded(name), settings[name]
        ours = len(feed.times) / 1e6 / stream_seconds(feed, window, within=scale)
        gap_rule = len(feed.times) / 1e6 / stream_seconds(feed, window, baseline, dt=scale)
        cells = f"{ours:.2f}", f"{gap_rule:.2f}", f"{ours / gap_rule:.2f}"
        row(f"{name}, {scale}, {window}", *cells, 1, met(ours >= gap_rule))


def extremes(plan: Plan) -> None:
    """Ten times the input may take twenty times as much, above a floor that hides the noise.

    The viral link may take only 15 times as long, with no floor.
    """
    header("extreme input", "as described", "ten times as large", "grows about as the events do")
    floors = {"seconds": 0.5, "megabytes": 50}
    for name in plan.chosen(EXTREMES):
        small, large = (measure(name, scale, plan.arguments.time_limit) for scale in (1, 10))
        ended = "events" in small and "events" in large
        passed = ended and all(large[at] <= 20 * max(small[at], floors[at]) for at in floors)
        form = "{events:,} events, {seconds:.1f} s, {megabytes:.0f} MB: {outcome}"
        cells = [
            form.format(**run) if "events" in run else run["outcome"] for run in (small, large)
        ]
        if name == "viral" and ended:
            growth = large["seconds"] / small["seconds"]
            cells[1] += f"; {growth:.1f} times as long, of 15 allowed"
            passed = passed and growth <= 15
        row(EXTREMES[name].__doc__, *cells, met(passed))


if __name__ == "__main__":
    run_parts(
        __doc__,
        [assemblies, loose, rings, recordings, files, no_group, shifted, life, speed, extremes],
    )
