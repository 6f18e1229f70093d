"""What is inside a group: python -m benchmarks.structure [TABLE ...]"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import chain, product

import numpy as np

from benchmarks import link_verdicts, structure_costs
from benchmarks.avoidance import AVOIDING, INNOCENT
from benchmarks.circuits import VARIANTS
from benchmarks.harness import CLOCK, header, row
from benchmarks.link_peers import smoothed_correlogram
from benchmarks.link_verdicts import confusion, precision_recall_matthews
from benchmarks.networks import NETWORKS, published
from benchmarks.planted_lags import LAGS
from benchmarks.reposts import REPOSTS
from benchmarks.structure_cases import Case, Tie, tie_of
from benchmarks.trials import Plan, has_peers, met, run_parts

_WAYS = {"`analyze`": False, "streamed": True}


def _total(plan: Plan, trial: Callable[..., Counter], *arguments: object) -> Counter:
    runs = plan.each_seed(partial(trial, *arguments))
    return Counter({name: sum(run[name] for run in runs) for name in runs[0]})


def circuits(plan: Plan) -> None:
    """`--row` takes a kind, a variant, or both, as in "chain, wave"."""
    runs, asked = len(plan.seeds), plan.arguments.rows
    falsely = "with something false (links, tuples)"
    agreeing = "`higher_order` agrees, of those with an edge"
    header(f"runs of {runs}", "right", falsely, "links found", agreeing, "target", "")
    for variant, kinds in VARIANTS.items():
        for kind in kinds:
            name = f"{kind}, {variant}"
            if asked and not {kind, variant, name} & {*asked}:
                continue
            total = _total(plan, link_verdicts.circuit_trial, kind, variant)
            row(
                name,
                total["right"],
                f"{total['any_false']} ({total['false_links']}, {total['false_tuples']})",
                f"{total['found']} of {total['links']}",
                f"{total['agrees']} of {total['has_edge']}",
                "90%, 5%",
                met(total["right"] >= 0.9 * runs and total["any_false"] <= 0.05 * runs),
            )


@has_peers
def synapses(plan: Plan) -> None:
    case = published()
    header("synapses", f"found of {len(case.links)}", "false", "of those, tied", "target", "")
    for within, max_lag in [("1ms", "10ms"), ("2ms", "10ms"), ("2ms", "15ms")] * plan.ours:
        links = case.structure(within=within, max_lag=max_lag).links
        found, false, tied = _tally(case, map(tie_of, links))
        passed = found >= 14 and false <= 5
        row(f"within {within}, max_lag {max_lag}", found, false, tied, "14, 5", met(passed))
    for alpha in [0.01, 0.001, 0.0001] * plan.peers:
        ties = smoothed_correlogram(case, alpha)
        row(f"smoothed correlogram, α = {alpha}", *_tally(case, ties), "", "")


def _tally(case: Case, ties: Iterable[Tie]) -> tuple[int, int, int]:
    ties = set(ties)
    counts = confusion(case, ties, 1) + confusion(case, ties, -1)
    return counts["found"], counts["false"], counts["tied"]


@has_peers
def networks(plan: Plan) -> None:
    """The counts of all seeds are pooled."""
    figures = "precision", "recall", "Matthews", "false (tied)"
    header("network", "method", *(f"{sign} {each}" for sign in "+−" for each in figures))
    methods = [("streamhoi", True)] * plan.ours + [("smoothed correlogram", False)] * plan.peers
    for name, (method, ours) in product(plan.chosen(NETWORKS), methods):
        runs, cells = plan.each_seed(partial(link_verdicts.network_trial, name, ours)), []
        for of_sign in zip(*runs, strict=True):
            counts = sum(of_sign, Counter())
            cells += [f"{figure:.2f}" for figure in precision_recall_matthews(counts)]
            cells.append(f"{counts['false']} ({counts['tied']})")
        row(name, method, *cells)


def leaders(plan: Plan) -> None:
    runs = len(plan.seeds)
    header(f"runs of {runs}", "reported", "the leader named", "another named", "target", "")
    for name, how in product(plan.chosen(REPOSTS), _WAYS):
        total = _total(plan, link_verdicts.leaders_trial, name, _WAYS[how])
        led = bool(REPOSTS[name](0).leaders)
        passed = total["named" if led else "reported"] >= 0.9 * runs
        cells = total["reported"], total["named"] if led else "has none", total["wrong"]
        row(f"{name}, {how}", *cells, "90%, 5%", met(passed and total["wrong"] <= 0.05 * runs))


def lags(plan: Plan) -> None:
    """A lag that is shown as 0 is judged as 0, so where the truth is 0 the errors cover more."""
    covering = "within 1 error (68%)", "within 2 (95%)"
    header("planted lags", "lags", "tied", *covering, "median error, µs", "mean miss, µs")
    for name, kind in product(plan.chosen(LAGS), ("links", "edges")):
        runs = plan.each_seed(partial(link_verdicts.lags_trial, name, kind == "edges"))
        if not any(runs):
            row(f"{name}, {kind}", 0, *[""] * 5)
            continue
        lag, error, truth = 1e6 * np.transpose(list(chain(*runs)))
        covered = (f"{np.mean(abs(lag - truth) <= times * error):.0%}" for times in (1, 2))
        sizes = f"{np.median(error):.0f}", f"{np.mean(lag - truth):+.0f}"
        row(f"{name}, {kind}", len(lag), np.sum(lag == 0), *covered, *sizes)
    if plan.chosen(["scales"]):
        _scales(plan)
    if plan.chosen(["trades"]):
        _trades()


def _scales(plan: Plan) -> None:
    scales = "1ms", "2ms", "3ms", "5ms"
    title = f"one pair, within {', '.join(scales)}"
    header(title, "found at all scales", "median range of its lags, µs", "widest, in errors")
    for jitter in ("Gaussian", "skewed"):
        pairs = list(chain(*plan.each_seed(partial(link_verdicts.scales_trial, jitter, scales))))
        whole = np.reshape([each for each in pairs if len(each) == len(scales)], (-1, 4, 3))
        lag, error, truth = whole.T
        ranges = np.ptp(lag - truth, axis=0)
        widest = np.max(ranges / error.max(axis=0), initial=0)
        cells = f"{len(whole)} of {len(pairs)}", f"{1e6 * np.median(ranges):.0f}", f"{widest:.1f}"
        row(jitter, *cells)


def _trades() -> None:
    """The two busiest venues of each ticker, a pair at a time; and the edges that hold both."""
    case, scales = structure_costs.recorded("trades"), ("2ms", "3ms", "5ms")
    case, names = replace(case, options={"max_lag": "5ms"}), list(case.feed.names)
    ranked = np.argsort(-np.bincount(case.feed.symbols)).tolist()
    spy, aig = ([n for n in ranked if names[n].startswith(ticker)] for ticker in ("SPY", "AIG"))
    recordings = [case.recording(within=within) for within in scales]
    header("trades: how long SPY leads AIG, ms", *(f"within {within}" for within in scales))
    for pair in product(spy[:2], aig[:2]):
        cells = [
            "; ".join(
                f"{1000 * link.lag * (1 if link.members == pair else -1):z.2f} ± "
                f"{1000 * link.lag_error:.2f}"
                for link in recording.structure(pair).links
                if link.sign > 0
            )
            for recording in recordings
        ]
        row(" and ".join(names[n] for n in pair), *(cell or "no link" for cell in cells))
    cells = []
    for recording in recordings:
        leads = []
        for edge in recording.hypergraph():
            lag = dict(zip(edge.members, edge.lags or (), strict=False))
            first, second = ([lag[n] for n in ticker if n in lag] for ticker in (spy, aig))
            if first and second:
                leads.append(f"{1000 * (np.median(second) - np.median(first)):z.2f}")
        cells.append("; ".join(leads) or "no edge")
    row("edges, by the median of each ticker", *cells)


def under(plan: Plan) -> None:
    columns = (f"{how}: {what}" for how in _WAYS for what in ("found", "false"))
    header(f"pairs in {len(plan.seeds)} runs", *columns)
    for name in plan.chosen(AVOIDING | INNOCENT):
        totals = [_total(plan, link_verdicts.under_trial, name, way) for way in _WAYS.values()]
        row(name, *chain(*((f"{t['found']} of {t['links']}", t["false"]) for t in totals)))


def cost(plan: Plan) -> None:
    """On the first seed alone."""
    CLOCK.name = "cpu"
    structure_costs.beside_analyze(plan)
    structure_costs.of_a_thousand(plan)
    structure_costs.of_a_stream(plan)


if __name__ == "__main__":
    run_parts(__doc__, [circuits, synapses, networks, leaders, lags, under, cost])
