"""The paper's figures beside ours, as one Markdown table: python -m benchmarks.paper"""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from benchmarks.harness import RECORDINGS, header, row
from streamhoi import Hypergraph, Scoring, StreamhoiWarning, analyze
from streamhoi.analysis import (
    centrality,
    curves,
    evaluate,
    jaccard,
    plant_motifs,
    share_within,
    shuffle_thresholds,
    z_scores,
)
from streamhoi.sources import read_events

SEQUENCES, SMALL_SEQUENCES, TIE_ORDERS = range(5), range(3), range(8)
ORDERS = (2, 3)
SECTORS = {
    stock: sector
    for sector in (
        *("AAPL MSFT IBM", "DOW LYB DD", "JPM BAC C", "DIS CMCSA SONY"),
        *("KO PEP GIS", "PFE MRK JNJ", "XOM CVX COP", "PG CL KMB"),
    )
    for stock in sector.split()
}


def span(values: Iterable[float], form: str = "d") -> str:
    """The least and the greatest."""
    values = list(values)
    return "–".join(dict.fromkeys(f"{end(values):{form}}" for end in (min, max)))


def by_order(runs: Iterable[Iterable[float]], form: str = "d") -> str:
    """The span of each run's figure for pairs, then for triples."""
    return "; ".join(span(values, form) for values in zip(*runs, strict=True))


def counts(graphs: Iterable[Hypergraph]) -> str:
    return by_order([sum(e.order == order for e in graph) for order in ORDERS] for graph in graphs)


def over_ties(times, symbols, dt, **options) -> list[Hypergraph]:
    return [analyze(times, symbols, dt, method="paper", seed=s, **options) for s in TIE_ORDERS]


def large_benchmark() -> None:
    runs = {"nats": [], "bits": [], "z": [], "shuffled": []}
    for seed in SEQUENCES:
        planted = plant_motifs(seed=seed)
        events = planted.times, planted.symbols, planted.dt
        found = {
            "nats": (analyze(*events, method="paper"), 0.6),
            "bits": (analyze(*events, method="paper", scoring=Scoring(base=2)), 0.6),
            "z": (z_scores(*events), 3),
        }
        for name, (scores, mark) in found.items():
            judged = [evaluate(scores, planted.motifs, threshold=mark, order=o) for o in ORDERS]
            runs[name].append([each.f1 for each in judged])
        runs["shuffled"].append(shuffle_thresholds(*events, shuffles=1, seed=seed).values())
    case = "500 + 500 motifs"
    row(case, "F1 of BJS at 0.6", "about 1; 0.9", f"**{by_order(runs['nats'], '.3f')}**")
    row("", "the same in bits", "", by_order(runs["bits"], ".2f"))
    row("", "F1 of the z-score at 3", "about 0.6; 0", by_order(runs["z"], ".2f"))
    row("", "highest score after a shuffle", "0.5–0.7", by_order(runs["shuffled"], ".2f"))


def noisy_benchmark(gamma: int, noise: int) -> None:
    areas = {"BJS": [], "z": []}
    for seed in SMALL_SEQUENCES:
        planted = plant_motifs(
            {2: 50, 3: 50}, {2: 10, 3: 5}, noise_to_signal=noise, gamma=gamma, seed=seed
        )
        events = planted.times, planted.symbols, planted.dt
        found = {"BJS": analyze(*events, method="paper", threshold=0), "z": z_scores(*events)}
        for name, scores in found.items():
            areas[name].append([curves(scores, planted.motifs, order=o).pr_area for o in ORDERS])
    bjs, z = (by_order([np.mean(runs, axis=0)], ".2f") for runs in areas.values())
    row(f"50 + 50 motifs, γ = {gamma}, noise × {noise}", "PR area of BJS", "", bjs)
    row("", "PR area of the z-score", "lower", z)


def stocks() -> None:
    moves = pd.read_csv(RECORDINGS / "stock-moves.csv", parse_dates=["time"])
    graphs = over_ties(moves.time, moves.symbol, "36h")
    row("stocks", "hyperedges", "15; 3", counts(graphs))
    within = (share_within(graph, SECTORS, order=2) for graph in graphs)
    row("", "pairs within a sector", "76%", span(within, ".0%"))
    for triple in (("BAC", "C", "JPM"), ("COP", "CVX", "XOM")):
        scores = [edge.score for graph in graphs for edge in graph if edge.members == triple]
        ours = f"{span(scores, '.2f')}, in {len(scores)} of {len(graphs)}"
        row("", f"score of {'-'.join(triple)}", "0.64 ± 0.02", ours)
    recent = moves.time.dt.year >= 2010
    short = over_ties(moves.time[recent], moves.symbol[recent], "36h")
    row("", "*probe:* from 2010 on", "", counts(short))

    signed = moves.symbol + moves.direction
    graphs = over_ties(moves.time, signed, "36h")
    row("stocks, signed", "hyperedges", "70; 0", f"**{counts(graphs)}: differs**")
    pairs = ([edge.members for edge in graph if edge.order == 2] for graph in graphs)
    mixed = (sum(first[-1] != second[-1] for first, second in each) for each in pairs)
    row("", "pairs of mixed sign", "1", span(mixed))
    probes = {
        "Δt = 1 day": over_ties(moves.time, signed, "1d"),
        "ordered": over_ties(moves.time, signed, "36h", ordered=True),
        "threshold 0.7": over_ties(moves.time, signed, "36h", threshold=0.7),
        "from 2010 on": over_ties(moves.time[recent], signed[recent], "36h"),
    }
    for name, graphs in probes.items():
        row("", f"*probe:* {name}", "", counts(graphs))


def enron() -> None:
    mails = pd.read_csv(RECORDINGS / "enron-senders.csv.gz", parse_dates=["time"])
    graphs = over_ties(mails.time, mails.sender, "1d", repeats=True)
    row("Enron", "hyperedges, with repeats", "164; 6", f"**{counts(graphs)}: differs**")
    plain = over_ties(mails.time, mails.sender, "1d")
    row("", "without repeats", "", counts(plain))
    thrice = np.concatenate([mails.time + pd.Timedelta(copy, "ms") for copy in range(3)])
    copied = over_ties(thrice, list(mails.sender) * 3, "1d", repeats=True)
    row("", "*probe:* each mail three times", "", counts(copied))
    titles = mails.groupby("sender").title.first().fillna("")
    senior = titles.str.contains("President|CEO|Chief")
    tops = [
        senior[list(centrality(graph, kind))[:10]].sum()
        for graph in plain
        for kind in ("betweenness", "closeness", "eigenvector")
    ]
    ours = f"**{span(tops)}, where chance gives {10 * senior.mean():.1f}: differs**"
    row("", "presidents, vice presidents and chiefs in a top 10 by centrality", "several", ours)


def spikes() -> None:
    sorted_spikes = read_events(RECORDINGS / "kilosort4")
    at = {
        dt: analyze(sorted_spikes.times, sorted_spikes.symbols, dt, method="paper")
        for dt in ("0.5ms", "1.5ms", "15ms")
    }
    for case, dt, theirs in (
        ("spikes (another recording)", "15ms", "94%; 76%"),
        ("", "0.5ms", "65%; 45%"),
    ):
        alike = by_order([[jaccard(at["1.5ms"], at[dt], order) for order in ORDERS]], ".0%")
        row(case, f"Jaccard index of Δt = 1.5ms and {dt}", theirs, alike)


def main() -> None:
    warnings.simplefilter("ignore", StreamhoiWarning)
    header("data", "figure (pairs; triples)", "the paper", "here")
    large_benchmark()
    for gamma in (-1, 0, 1):
        for noise in (10, 100):
            noisy_benchmark(gamma, noise)
    stocks()
    enron()
    spikes()


if __name__ == "__main__":
    main()
