"""What `structure` and the fields of an edge cost. These are parts of `benchmarks.structure`.

`python -m benchmarks.structure_costs SEED` asks about a group of 1,000, in a process of its own,
so that its memory can be limited and told.
"""

import json
import resource
import statistics
import sys
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import cases
from benchmarks.circuits import circuit
from benchmarks.extremes import in_own_process, megabytes
from benchmarks.harness import CLOCK, header, row, seconds_of
from benchmarks.many_groups import DAY, WITHIN, many_groups
from benchmarks.networks import published
from benchmarks.players import Workload, player
from benchmarks.reposts import assembly
from benchmarks.structure_cases import Case
from benchmarks.trials import NOT_RUN, Plan, baseline_folder, met
from streamhoi import Group, Sources

_MOST_BYTES = 6 << 30


def recorded(name: str) -> Case:
    return Case(cases.recorded(name), {"within": cases.RECORDED[name].within}, ())


def beside_analyze(plan: Plan) -> None:
    """The medians of three turns, after one that warms up. Each turn has a new recording."""
    feeds = {
        "circuit": partial(circuit, "chain", "plain", plan.seeds[0]),
        "assembly of 20": partial(assembly, plan.seeds[0], size=20),
        "synapses": published,
        **{name: partial(recorded, name) for name in ("kilosort4", "trades", "troll-posts")},
    }
    header("CPU seconds", "`structure` of 20", "`analyze`", "ratio", "target", "")
    for name in plan.chosen(feeds):
        case = feeds[name]()
        case = replace(case, members=_twenty(case))
        _ratio(name, [_turn(case) for _ in range(4)][1:], 1)


def _turn(case: Case) -> list[float]:
    recordings = []
    analyzing = seconds_of(
        lambda: recordings.append(case.recording()) or recordings[0].hypergraph()
    )
    return [seconds_of(lambda: recordings[0].structure(case.members)), analyzing]


def _twenty(case: Case) -> tuple[int, ...]:
    """The members of the largest groups, and then the busiest sources."""
    edges = sorted(case.recording().hypergraph(), key=lambda edge: -edge.order)
    sources, counts = np.unique(case.feed.symbols, return_counts=True)
    ranked = [member for edge in edges for member in edge.members]
    return tuple(dict.fromkeys(ranked + sources[np.argsort(-counts)].tolist()))[:20]


def of_a_thousand(plan: Plan) -> None:
    for name in plan.chosen(["1,000 members"]):
        header("`structure`", "result")
        limit = plan.arguments.time_limit
        run = in_own_process("benchmarks.structure_costs", [plan.seeds[0]], limit)
        form = (
            "{seconds:.1f} CPU-seconds, {megabytes:.0f} MB above the start; {links} links, "
            "{tuples} tuples, {left_out} left out. {notes}"
        )
        row(name, run.get("outcome") or form.format(**run))


def of_a_stream(plan: Plan) -> None:
    """The medians of three turns each, after one that warms up."""
    header("CPU seconds of a stream", "this checkout", "the baseline", "ratio", "target", "")
    if not plan.arguments.baseline:
        row("give a checkout with --baseline", *[NOT_RUN] * 3, 1.2, "")
        return
    baseline = baseline_folder(plan.arguments.baseline)
    names = "kilosort4", "trades", "link-shares", "troll-posts", "many groups"
    with player() as here, player(baseline) as there:
        for name in plan.chosen(names):
            if case := cases.RECORDED.get(name):
                feed, options = cases.recorded(name), {"within": case.within, "window": case.window}
            else:
                feed = many_groups(plan.seeds[0], groups=300, sources=18_000)
                options = {"within": WITHIN, "window": DAY}
            columns = {"times": feed.times, "symbols": feed.symbols, "contexts": feed.contexts}
            workload = Workload({key: each for key, each in columns.items() if each is not None})
            workload = workload.where(feed.times.argsort())
            turns = [[p.play(workload, **options).seconds for p in (here, there)] for _ in range(4)]
            _ratio(name, turns[1:], 1.2)


def _ratio(name: str, turns: list[list[float]], target: float) -> None:
    one, other = map(statistics.median, zip(*turns, strict=True))
    row(
        name, f"{one:.3f}", f"{other:.3f}", f"{one / other:.2f}", target, met(one <= target * other)
    )


def _run(seed: int) -> dict:
    resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    CLOCK.name = "cpu"
    assembly(seed).structure()
    members, answers = tuple(range(1000)), []
    feed = cases.simulated(300, [Sources(1500, 1)], [Group(members, rate=0.5)], seed)
    case, before = Case(feed, {"within": "5ms"}, members), megabytes("VmRSS")
    seconds = seconds_of(lambda: answers.append(case.structure()))
    return {
        "seconds": seconds,
        "megabytes": megabytes("VmHWM") - before,
        "notes": " ".join(answers[0].notes),
        **{name: len(getattr(answers[0], name)) for name in ("links", "tuples", "left_out")},
    }


if __name__ == "__main__":
    print(json.dumps(_run(int(sys.argv[1]))))
