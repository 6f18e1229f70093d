"""Shared causes, and the true ties that they hide: python -m benchmarks.causes [PART ...]"""

import statistics
from collections import Counter
from functools import partial
from itertools import product

import numpy as np

from benchmarks import cases
from benchmarks.extremes import in_own_process
from benchmarks.group_cases import KINDS, SHIFTED
from benchmarks.group_files import CAUSE_FILES
from benchmarks.group_peers import co_posting, co_sharing, validated_network
from benchmarks.harness import CLOCK, header, row
from benchmarks.innocent_feeds import CAUSES, WINDOWS, false_appearances
from benchmarks.players import Workload, player
from benchmarks.scenes import WITH_CONTEXTS, most_clients, peer_verdict, shared, verdict
from benchmarks.sequences import watch_five_kinds
from benchmarks.synapses import network, pair_found
from benchmarks.trials import NOT_RUN, Plan, baseline_folder, has_peers, met, run_parts
from streamhoi import Detector, analyze

#: The factors on a scene's sizes, and the share of draws that must be right at each.
_LEAST_RIGHT = {1: 0.9, 0.5: 0.8, 2: 0.8}
_SIZE_COLUMNS = "at its own size", "at half", "at twice"


def scenes(plan: Plan) -> None:
    header("draws right (groups missed, false)", *_SIZE_COLUMNS, "target", "")
    for name in plan.chosen(make.__name__ for make in shared().SCENES):
        runs = {factor: plan.each_seed(partial(verdict, name, factor)) for factor in _LEAST_RIGHT}
        passed = all(_right(runs[at]) >= _LEAST_RIGHT[at] * len(plan.seeds) for at in runs)
        row(name, *map(_draws, runs.values()), "90%, 80%, 80%", met(passed))


def _right(verdicts: list[tuple[int, int]]) -> int:
    return verdicts.count((0, 0))


def _draws(verdicts: list[tuple[int, int]]) -> str:
    missed, false = np.sum(verdicts, axis=0)
    return f"{_right(verdicts)} of {len(verdicts)} ({missed}, {false})"


def makers(plan: Plan) -> None:
    header("most clients in a group", *_SIZE_COLUMNS, "target", "")
    most = [max(plan.each_seed(partial(most_clients, factor))) for factor in _LEAST_RIGHT]
    row("makers", *most, 2, met(max(most) <= 2))


def files(plan: Plan) -> None:
    header("file", "sizes of the groups found", "the right answer")
    for name in plan.chosen(CAUSE_FILES):
        _, right, words = CAUSE_FILES[name].outcome()
        row(name, words, met(right))


def synapses(plan: Plan) -> None:
    header("synapses", "in a group, leader first", "groups with no true synapse", "target", "")
    for how, streamed in {"streamed": True, "`analyze`": False}.items():
        found, total, false = network(streamed=streamed)
        row(how, f"{found} of {total}", false, 15, met(found >= 15))


def two_sources(plan: Plan) -> None:
    """Runs of strength 0 have no tie, so they show false alarms, and do not count as missed."""
    strengths = 0, 0.5, 1, 1.5, 2, 3
    title = f"runs of {len(plan.seeds)} found by us, by a correlogram, and by it alone"
    header(title, *(f"strength {each}" for each in strengths), "target", "")
    pairs = (1, 1), (1, 50), (5, 5), (20, 5), (50, 1), (50, 50)
    grid = {f"{a} to {b} Hz, {t} s": ((a, b), t) for (a, b), t in product(pairs, (60, 300, 1800))}
    totals = np.zeros((len(strengths), 3), int)

    def show(name: str, counts: np.ndarray) -> None:
        cells = (", ".join(map(str, each)) for each in counts)
        row(name, *cells, "none by it alone", met(not counts[1:, 2].any()))

    for name in plan.chosen(grid):
        runs = [plan.each_seed(partial(pair_found, *grid[name], each)) for each in strengths]
        ours, theirs = np.moveaxis(runs, 2, 0)
        counts = np.sum([ours, theirs, theirs & ~ours], axis=2).T
        totals += counts
        show(name, counts)
    show("all rows", totals)


def five_kinds(plan: Plan) -> None:
    runs = plan.each_seed(partial(watch_five_kinds, within=None, max_lag=None))
    found = Counter(kind for _, kinds, _ in runs for kind in kinds)
    header("five kinds at once, with only a window", f"in {len(runs)} runs", "")
    for kind in KINDS:
        row(f"found: {kind}", found[kind], "")
    row("kinds found of 5, on average", f"{found.total() / len(runs):.1f}", "")
    row("false groups", sum(each.false for each, *_ in runs), "")
    good = sum(each.found >= 3 and not each.false for each, *_ in runs)
    row("target: three kinds or more, none false", good, met(good == len(runs)))


def posts(plan: Plan) -> None:
    """The stream's window is as long as the recording, which the rules read whole."""
    rules = "of the rule that counts posts", "of the rule that counts contexts"
    header("accounts in a group", "in all", *rules, "target, of the first rule", "")
    for name in plan.chosen(["troll-posts", "link-shares"]):
        feed, within = cases.recorded(name), SHIFTED[name].seconds
        joined = [set().union(*rule(feed, within, least=5)) for rule in (co_posting, co_sharing)]
        stream = feed.watch(Detector(within=within, window=float(np.ptp(feed.times))))
        whole = analyze(
            feed.times, feed.symbols, None, feed.contexts, within=within, on_warning=lambda _: None
        )
        for how, edges in {"streamed": stream, "`analyze`": whole}.items():
            ours = {member for edge in edges for member in edge.members}
            cells = [f"{len(ours & j)} of {len(j)} ({len(ours & j) / len(j):.0%})" for j in joined]
            passed = len(ours & joined[0]) >= 0.8 * len(joined[0])
            row(f"{name}, {how}", len(ours), *cells, "80%", met(passed))


def innocent(plan: Plan) -> None:
    sizes, windows = (2, 5, 20, 200, 2000), WINDOWS * len(plan.seeds)
    title = f"false appearances a window (and in all {windows})"
    header(title, *(f"{size:,} sources" for size in sizes), "target", "")
    for name in plan.chosen(CAUSES):
        counts = [sum(plan.each_seed(partial(false_appearances, name, size))) for size in sizes]
        cells = [f"{count / windows:.3g} ({count})" for count in counts]
        row(name, *cells, 0.01, met(max(counts) <= 0.01 * windows))


def many_groups(plan: Plan) -> None:
    """On the first seed alone."""
    header("3,000 groups of five among 180,000 sources", "target", "")
    run = in_own_process("benchmarks.many_groups", [plan.seeds[0]], plan.arguments.time_limit)
    form = "{share:.1%} found, {megabytes:.0f} MB at the peak, {seconds:.0f} CPU-seconds"
    passed = "share" in run and run["share"] >= 0.95 and run["megabytes"] <= 1024
    row(run.get("outcome") or form.format(**run), "95%, in 1 GB", met(passed))


@has_peers
def peers(plan: Plan) -> None:
    networks = {
        "validated network, Bonferroni": validated_network,
        "FDR": partial(validated_network, fdr=True),
        "FDR, each size of gathering apart": partial(validated_network, fdr=True, by_size=True),
    }
    header("draws right (groups missed, false)", "streamhoi", *networks, "target", "")
    for name in plan.chosen(WITH_CONTEXTS):
        trials = [partial(verdict, name, 1) if plan.ours else None]
        trials += [
            partial(peer_verdict, peer, name) if plan.peers else None for peer in networks.values()
        ]
        runs = [trial and plan.each_seed(trial) for trial in trials]
        passed = met(_right(runs[0]) >= max(map(_right, runs))) if all(runs) else ""
        cells = [_draws(each) if each else NOT_RUN for each in runs]
        row(name, *cells, "as many as the best peer", passed)


def speed(plan: Plan) -> None:
    """The medians of five turns each, after one that warms up."""
    header("million events a CPU second", "this checkout", "the baseline", "ratio", "target", "")
    if not plan.arguments.baseline:
        row("give a checkout with --baseline", *[NOT_RUN] * 3, 0.7, "")
        return
    baseline = baseline_folder(plan.arguments.baseline)
    CLOCK.name = "cpu"
    with player() as here, player(baseline) as there:
        for name in plan.chosen(["kilosort4", "trades", "link-shares", "troll-posts"]):
            feed, case = cases.recorded(name), cases.RECORDED[name]
            columns = {"times": feed.times, "symbols": feed.symbols, "contexts": feed.contexts}
            workload = Workload({key: each for key, each in columns.items() if each is not None})
            workload = workload.where(feed.times.argsort())
            options = {"within": case.within, "window": case.window}
            turns = [[p.play(workload, **options).seconds for p in (here, there)] for _ in range(6)]
            medians = map(statistics.median, zip(*turns[1:], strict=True))
            ours, theirs = (len(workload) / 1e6 / seconds for seconds in medians)
            cells = f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}"
            row(f"{name}, {case.within}, {case.window}", *cells, 0.7, met(ours >= 0.7 * theirs))


if __name__ == "__main__":
    accuracy = [scenes, makers, files, synapses, two_sources, five_kinds, posts, innocent]
    run_parts(__doc__, [*accuracy, many_groups, peers, speed])
