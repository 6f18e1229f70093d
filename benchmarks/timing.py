"""How soon `within` tells what a group does: python -m benchmarks.timing [PART ...]

Where rows cross two lists, --row picks from either: `passing --row five --row 300s`.
With --baseline, the same tables follow for that checkout.
"""

import inspect
import math
import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import group_cases, lives, timing_cases
from benchmarks.cases import Feed, appearances
from benchmarks.harness import header, row, spread
from benchmarks.innocent_feeds import CAUSES, Drawn
from benchmarks.lives import Life, Timing
from benchmarks.players import CHECKOUT
from benchmarks.timing_cases import CHANGES, KINDS, RING, START, STOP, TEN, WINDOWS, Kind
from benchmarks.trials import NOT_RUN, Plan, baseline_folder, met, run_parts
from benchmarks.verdicts import alike
from streamhoi import Change, Detector, analyze
from streamhoi.core.base.durations import SECOND, parse_duration
from streamhoi.core.base.settings import Settings

Draw = Callable[[int], Drawn]

#: The most that the medians of a `Timing`'s four times may be, in seconds.
_LATEST = 15, 20, 5, 5
_TIMES = "to begin", "to cease", "error of `began`", "error of `ended`"


def passing(plan: Plan) -> None:
    _timing_header("a passing group")
    for kind, window in _crossed(plan, KINDS, WINDOWS):
        draw = partial(timing_cases.passing, KINDS[kind])
        _timing_row(f"{kind}, {window}", plan.each_seed(partial(_timing, draw, WINDOWS[window])))


def harder(plan: Plan) -> None:
    """With a window of 300 s. The stretched scene's times are given in those of the plain one."""
    feeds = {
        "lags": (timing_cases.with_lags, 1),
        "slow": (timing_cases.slow_feed, 1),
        "stretched": (timing_cases.passing, 60),
    }
    _timing_header("with lags, among ten sources at 1 Hz, or 60 times as long")
    for name, kind in _crossed(plan, feeds, KINDS):
        make, stretch = feeds[name]
        trial = partial(_timing, partial(make, KINDS[kind]), 300 * stretch, stretch=stretch)
        _timing_row(f"{name}, {kind}", plan.each_seed(trial))


def _timing(draw: Draw, window: object, seed: int, stretch: float = 1) -> Timing:
    feed, options = draw(seed)
    options |= {"window": window, "within": options["within"] * stretch}
    changes = replace(feed, times=feed.times * stretch).watch(Detector(**options))
    told = lives.timing(feed.planted[0], changes, START * stretch, STOP * stretch)
    return Timing(*(time / stretch for time in told[:4]), told.lives, told.false)


def _timing_header(title: str) -> None:
    header(f"{title}: median s (90th percentile)", *_TIMES, "lives", "false groups", "target", "")


def _timing_row(name: str, runs: Sequence[Timing]) -> None:
    *times, own, false = zip(*runs, strict=True)
    passed = all(np.median(each) <= most for each, most in zip(times, _LATEST, strict=True))
    counts = f"{sum(own)} in {len(runs)} runs", sum(false)
    row(name, *map(_delays, times), *counts, ", ".join(map(str, _LATEST)), met(passed))


def steady(plan: Plan) -> None:
    feeds = {"simulated": timing_cases.steady, "kilosort4": timing_cases.steady_in_kilosort4}
    columns = "runs with one life", "lives", "changes of members", "false groups"
    header("steady for an hour: median (least–most)", *columns, "target", "")
    for name, kind, window in _crossed(plan, feeds, KINDS, WINDOWS):
        runs = plan.each_seed(partial(_steady, feeds[name], KINDS[kind], WINDOWS[window]))
        whole, own, changed, false = zip(*runs, strict=True)
        cells = f"{sum(whole)} of {len(runs)}", spread(own, "g"), spread(changed, "g"), sum(false)
        row(f"{name}, {kind}, {window}", *cells, "19 of 20", met(np.mean(whole) >= 0.95))


def _steady(make: Callable, kind: Kind, window: object, seed: int) -> tuple[bool, int, int, int]:
    feed, changes = _watch(partial(make, kind), seed, window=window)
    own = lives.lives_of(feed.planted[0], changes)
    whole = _one_life(own) and lives.first_alike(feed.planted[0], changes) is not None
    changed = sum(change.type == "changed" for life in own for change in life)
    return whole, len(own), changed, len(appearances(changes)) - len(own)


def _one_life(own: list[Life]) -> bool:
    """Whether the group appeared once, and still stands."""
    return len(own) == 1 and own[0][-1].type != "disappeared"


def bouts(plan: Plan) -> None:
    feeds = {"regular": timing_cases.regular_bouts, "random": timing_cases.random_bouts}
    _returns_header("20 s on and 40 s off, for an hour")
    for name in plan.chosen(feeds):
        runs = plan.each_seed(partial(_own_lives, feeds[name]))
        passed = all(1 <= len(own) <= 4 and _all_named(own) for own in runs)
        row(name, *_returns(runs), "four at most, all named", met(passed))


def silence(plan: Plan) -> None:
    feeds = {"nights": timing_cases.nights, "members": timing_cases.quiet_members}
    holds = {"hold": {"hold": "1d"}, "default": {}}
    _returns_header("silent twice: the whole feed for a night, or the members alone")
    for name, hold in _crossed(plan, feeds, holds):
        target, right = ("one life", _one_life) if holds[hold] else ("all named", _came_back)
        if not _takes(holds[hold]):
            row(f"{name}, {hold}", *[NOT_RUN] * 3, target, "")
            continue
        runs = plan.each_seed(partial(_own_lives, feeds[name], **holds[hold]))
        row(f"{name}, {hold}", *_returns(runs), target, met(all(map(right, runs))))


def _own_lives(draw: Draw, seed: int, **options: object) -> list[Life]:
    feed, changes = _watch(draw, seed, **options)
    return lives.lives_of(feed.planted[0], changes)


def _all_named(own: list[Life]) -> bool:
    return lives.naming_an_earlier(own) == len(own) - 1


def _came_back(own: list[Life]) -> bool:
    return len(own) > 1 and _all_named(own)


def _returns_header(title: str) -> None:
    columns = "appearances: median (least–most)", "later ones that name an earlier", "reasons"
    header(title, *columns, "target", "")


def _returns(runs: list[list[Life]]) -> tuple[str, str, str]:
    named, later = sum(map(lives.naming_an_earlier, runs)), sum(len(own[1:]) for own in runs)
    reasons = Counter(getattr(life[-1], "reason", None) for own in runs for life in own)
    words = ", ".join(f"{count} {reason}" for reason, count in reasons.items() if reason)
    return spread(map(len, runs), "g"), f"{named} of {later}", words or "none"


def members(plan: Plan) -> None:
    """A run in which the ten did not stand, with the old members, counts as never."""
    columns = "stood before", "the same id follows: median s (90th percentile)", "within 30 s"
    header("one member of ten", *columns, "target", "")
    for how, window in _crossed(plan, CHANGES, WINDOWS):
        runs = plan.each_seed(partial(_to_follow, how, WINDOWS[window]))
        delays = np.array([math.inf if delay is None else delay for delay in runs])
        stood, soon = len(runs) - runs.count(None), np.sum(delays <= 30)
        cells = f"{stood} of {len(runs)}", _delays(delays), f"{soon} of {len(runs)}"
        row(f"{how}, {window}", *cells, 30, met(np.median(delays) <= 30))


def _to_follow(how: str, window: object, seed: int) -> float | None:
    _, changes = _watch(partial(timing_cases.changing, how), seed, window=window)
    return lives.to_follow(changes, START, TEN, CHANGES[how])


def rings(plan: Plan) -> None:
    if plan.chosen(["delay"]):
        header("a ring of eight", "links until `analyze` finds it", "told after that link, s")
        links, delays = zip(*plan.each_seed(_ring_delay), strict=True)
        row("delay: median (90th percentile)", _delays(links), _delays(delays))
    feeds = {"empty": True, "busy": False}
    _returns_header("a ring is back after two windows, in which the feed was")
    for name in plan.chosen(feeds):
        draw = partial(timing_cases.returning_ring, empty=feeds[name])
        runs = plan.each_seed(partial(_own_lives, draw))
        row(name, *_returns(runs), "all named", met(all(map(_came_back, runs))))


def _ring_delay(seed: int) -> tuple[float, float]:
    """A ring is findable once `analyze` finds it in the events so far."""
    feed, changes = _watch(timing_cases.ring, seed)
    own = np.unique(feed.contexts[np.isin(feed.symbols, RING)])
    for links, last in enumerate(sorted(feed.times[feed.contexts == n].max() for n in own), 1):
        times, symbols, contexts = (
            column[feed.times <= last] for column in (feed.times, feed.symbols, feed.contexts)
        )
        graph = analyze(times, symbols, None, contexts, within="60s", on_warning=lambda _: None)
        if any(alike(RING, edge.members) for edge in graph):
            return links, lives.after(last, lives.first_alike(RING, changes), "time")
    return math.inf, math.inf


def no_group(plan: Plan) -> None:
    table = {
        name: [partial(_case, case) for case in cases]
        for name, cases in group_cases.SIMULATED_WITH_NO_GROUP.items()
    }
    _false_alarm_table(plan, "independent sources", table, 0.01)


def innocent(plan: Plan) -> None:
    table = {name: [partial(_cause, name, size) for size in (5, 200)] for name in CAUSES}
    _false_alarm_table(plan, "5 and 200 sources that share a cause", table, 0.01)


def shifted(plan: Plan) -> None:
    table = {name: [partial(_case, case)] for name, case in group_cases.SHIFTED.items()}
    _false_alarm_table(plan, "a recording, shifted", table, 0.05)


def _case(case: group_cases.Case, seed: int) -> Drawn:
    return case.feed(seed), {"within": case.within, "window": case.window}


def _cause(name: str, sources: int, seed: int) -> Drawn:
    return CAUSES[name](np.random.default_rng(seed), sources)


def _false_alarm_table(
    plan: Plan, title: str, table: Mapping[str, Sequence[Draw]], target: float
) -> None:
    columns = "by default", "with a fine `every`", "with the whole feed as the window"
    header(f"false appearances a window, {title}", *columns, "target", "")
    for name in plan.chosen(table):
        runs = [run for draw in table[name] for run in plan.each_seed(partial(_false_alarms, draw))]
        if None in runs:
            row(name, *[NOT_RUN] * len(columns), target, "")
            continue
        totals = np.sum(runs, axis=0)
        cells = [f"{false / spans:.2g} ({false:.0f} in {spans:.0f})" for false, spans in totals]
        row(name, *cells, target, met(all(false <= target * spans for false, spans in totals)))


def _false_alarms(draw: Draw, seed: int) -> list[tuple[int, float]] | None:
    """The appearances and the windows of each column.

    A fine `every` is 100 ms, or a 600th of a window that is longer than ten minutes.
    """
    feed, options = draw(seed)
    if not _takes(options):
        return None
    usual, whole = parse_duration(options["window"], "window") / SECOND, np.ptp(feed.times).item()
    fine = {"every": 0.1 if usual <= 600 else usual / 600}
    return [
        (len(appearances(feed.watch(Detector(**options | more)))), whole / window)
        for more, window in [({}, usual), (fine, usual), ({"window": whole}, whole)]
    ]


def _watch(draw: Draw, seed: int, **more: object) -> tuple[Feed, list[Change]]:
    feed, options = draw(seed)
    return feed, feed.watch(Detector(**options | more))


def _takes(options: Iterable[str]) -> bool:
    """Whether this checkout's detector has these options."""
    return set(options) <= inspect.signature(Settings.of).parameters.keys()


def _crossed(plan: Plan, *lists: Collection[str]) -> Iterable[tuple[str, ...]]:
    """Each combination that was asked for. A list of which no name was given is taken whole."""
    chosen = [plan.chosen(names) for names in lists]
    if not any(chosen):
        return []
    return product(*(some or names for some, names in zip(chosen, lists, strict=True)))


def _delays(values: Sequence[float]) -> str:
    """The median, and the 90th percentile."""
    both = np.median(values), np.percentile(values, 90, method="inverted_cdf")
    return "{} ({})".format(*("never" if each == math.inf else f"{each:.1f}" for each in both))


def _again_in(baseline: Path) -> None:
    """Run the same command with that checkout's package, and this one's benchmarks."""
    print(f"\nThe baseline, {baseline}:", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "benchmarks").symlink_to(CHECKOUT / "benchmarks")
        path = {"PYTHONPATH": os.pathsep.join([folder, str(baseline)])}
        command = [sys.executable, "-P", "-m", "benchmarks.timing", *sys.argv[1:], "--baseline="]
        subprocess.run(command, env=os.environ | path, check=True)


if __name__ == "__main__":
    parts = [passing, steady, bouts, silence, members, no_group, innocent, shifted, harder, rings]
    if baseline := run_parts(__doc__, parts).baseline:
        _again_in(baseline_folder(baseline))
