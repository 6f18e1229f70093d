"""Lags, several scales and chosen scales: python -m benchmarks.sequences [PART ...]"""

import time
from collections import Counter
from functools import partial

from benchmarks import cases, group_cases
from benchmarks.group_cases import FIVE_KINDS, KINDS, PLANTED, SEQUENCES, SYNAPSES, Case
from benchmarks.group_files import FILES
from benchmarks.group_peers import elephant_cad
from benchmarks.groups import WINDOWS, false_alarm_table, stream_seconds
from benchmarks.harness import header, row
from benchmarks.trials import NOT_RUN, Plan, has_peers, met, run_parts
from benchmarks.verdicts import Verdict, alike, in_order, judge, judge_stream
from streamhoi import Decay, Detector, Rolling

#: Feeds with no group are searched for lags of up to this many times their `within`.
LAG_STEPS = 40


def sequences(plan: Plan) -> None:
    header("planted", "found (false)", "in order, with lags right to `within`", "target", "")
    table = SEQUENCES | {"synapses": SYNAPSES}
    for name in plan.chosen(table):
        verdicts, ordered = zip(*plan.each_seed(partial(_sequences, table[name])), strict=True)
        verdict = sum(verdicts, Verdict())
        share = sum(ordered) / verdict.planted
        target = ("none", "") if name == "1 Hz" else ("90%", met(share >= 0.9))
        row(table[name].title, verdict, f"{sum(ordered)} ({share:.0%})", *target)


def _sequences(case: Case, seed: int) -> tuple[Verdict, int]:
    feed, detector = case.feed(seed), case.detector()
    changes = feed.watch(detector)
    graph = detector.hypergraph()
    return judge_stream(feed, graph, changes), in_order(feed, graph.edges, case.seconds)


def five_kinds(plan: Plan) -> None:
    runs = plan.each_seed(watch_five_kinds)
    found = Counter(kind for _, kinds, _ in runs for kind in kinds)
    header("five kinds at once", f"runs of {len(runs)}", "")
    for kind in KINDS:
        row(f"found: {kind}", found[kind], "")
    row("a kind twice", sum(verdict.twice > 0 for verdict, *_ in runs), "")
    row("a false group", sum(verdict.false > 0 for verdict, *_ in runs), "")
    good = sum(each.found >= 4 and not (each.twice or each.false) for each, *_ in runs)
    row("target: four kinds or more, none twice, none false", good, met(good == len(runs)))


def watch_five_kinds(seed: int, **options: object) -> tuple[Verdict, list[str], float]:
    """The verdict, the kinds that were found, and the seconds that the stream took."""
    feed, detector = FIVE_KINDS.feed(seed), FIVE_KINDS.detector(**options)
    began = time.perf_counter()
    changes = feed.watch(detector)
    seconds, graph = time.perf_counter() - began, detector.hypergraph()
    return judge_stream(feed, graph, changes), _kinds(feed, [e.members for e in graph]), seconds


def _kinds(feed: cases.Feed, groups: list) -> list[str]:
    planted = zip(KINDS, feed.planted, strict=True)
    return [kind for kind, members in planted if any(alike(members, group) for group in groups)]


@has_peers
def elephant(plan: Plan) -> None:
    """On the first seed alone, at our scales, the widest and quickest first."""
    if not plan.peers:
        return
    seed, widths = plan.seeds[0], sorted(FIVE_KINDS.scales, reverse=True)
    feed = FIVE_KINDS.feed(seed)
    groups, finished, theirs = elephant_cad(feed, widths, plan.arguments.time_limit)
    their_kinds = _kinds(feed, groups)
    header("five kinds at once", "scales finished", "kinds (false)", "seconds", "target", "")
    scales = ", ".join(f"{width * 1000:g} ms" for width in finished) or "none"
    found = f"{len(their_kinds)} ({judge(feed, groups).false})"
    over = "over " * (finished != widths)
    row("Elephant `cell_assembly_detection`", scales, found, f"{over}{theirs:.0f}", "", "")
    if not plan.ours:
        row("streamhoi", *[NOT_RUN] * 3, "", "")
        return
    watch_five_kinds(seed)
    verdict, kinds, ours = watch_five_kinds(seed)
    cells = f"{len(kinds)} ({verdict.false})", f"{ours:.1f}: {over}{theirs / ours:.0f} times faster"
    passed = len(kinds) >= len(their_kinds) and theirs >= 100 * ours
    row("streamhoi", "all", *cells, "as many kinds, 100 times faster", met(passed))


def no_group(plan: Plan) -> None:
    _false_alarms(plan, "with no group", group_cases.SIMULATED_WITH_NO_GROUP, 0.01)


def shifted(plan: Plan) -> None:
    table = {name: [case] for name, case in group_cases.SHIFTED.items()}
    _false_alarms(plan, "a recording, shifted", table, 0.05)


def _false_alarms(plan: Plan, title: str, table: dict[str, list[Case]], target: float) -> None:
    columns = {
        f"{search}, {name}": (search, kind)
        for search in ("lags", "chosen scales")
        for name, kind in WINDOWS.items()
    }
    false_alarm_table(plan, title, table, target, columns, _searching)


def _searching(case: Case, column: tuple[str, type[Rolling | Decay]]) -> Detector:
    search, kind = column
    if search == "lags":
        return case.detector(kind, max_lag=LAG_STEPS * case.seconds)
    return case.detector(kind, within=None)


def no_scale(plan: Plan) -> None:
    header("found (false)", "at the right scale", "with no scale given", "target", "")
    for letter in plan.chosen(PLANTED):
        case = PLANTED[letter]
        right = sum(plan.each_seed(case.verdict), Verdict())
        chosen = sum(plan.each_seed(partial(case.verdict, within=None)), Verdict())
        passed = chosen.found >= 0.8 * right.found
        row(f"{letter}. {case.title}", right, chosen, "80% as many", met(passed))
    totals = Counter()
    for name in plan.chosen(FILES):
        cells = []
        for given in (True, False):
            found, _, sizes = FILES[name].outcome(scale_given=given)
            totals[given] += found
            cells.append(f"{found}; sizes: {sizes}")
        row(name, *cells, "", "")
    if totals:
        passed = totals[False] >= 0.8 * totals[True]
        row("all these files", totals[True], totals[False], "80% as many", met(passed))


def cost(plan: Plan) -> None:
    header("kilosort4, a window of 60 s", "CPU seconds", "times one scale's", "target", "")
    seconds = partial(stream_seconds, cases.recorded("kilosort4"), "60s")
    plain = seconds(within="5ms")
    row("5 ms", f"{plain:.2f}", 1, "", "")
    for name, options, most in (
        ("2 and 5 ms", {"within": ["2ms", "5ms"]}, 2),
        ("1, 5 and 25 ms", {"within": ["1ms", "5ms", "25ms"]}, 3),
        ("5 ms, with lags up to 200 ms", {"within": "5ms", "max_lag": "200ms"}, 5),
    ):
        taken = seconds(**options)
        row(name, f"{taken:.2f}", f"{taken / plain:.1f}", most, met(taken <= most * plain))


if __name__ == "__main__":
    run_parts(__doc__, [sequences, five_kinds, no_group, shifted, no_scale, elephant, cost])
