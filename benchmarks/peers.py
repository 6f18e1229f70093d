"""The peers, with the settings under which they find the planted groups. Extra `bench`."""

import contextlib
import csv
import gzip
import io
import logging
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from benchmarks.cases import RECORDED, Feed
from benchmarks.harness import RECORDINGS
from streamhoi import analyze
from streamhoi.sources import read_events

BIN = 0.003
TROLLS = RECORDED["troll-posts"]

Found = Iterable[Iterable[int]]


def installed(module: str) -> bool:
    """Whether a peer is there. If not, that is said."""
    if not find_spec(module):
        print(f"\n{module} is not installed, so it is left out. It comes with the extra `bench`.")
    return find_spec(module) is not None


def ours(feed: Feed) -> Found:
    return [edge.members for edge in analyze(feed.times, feed.symbols, BIN).edges]


def hypergraphx_svc(feed: Feed) -> Found:
    """Statistically validated cores, with each bin as a hyperedge."""
    from hypergraphx import Hypergraph
    from hypergraphx.filters.statistical_filters import get_svc

    bins = defaultdict(set)
    for number, symbol in zip((feed.times // BIN).tolist(), feed.symbols.tolist(), strict=True):
        bins[number].add(symbol)
    weights = Counter(tuple(sorted(members)) for members in bins.values())
    cores = get_svc(
        Hypergraph(list(weights), weighted=True, weights=list(weights.values())), max_order=3
    )
    return cores[cores["fdr"].astype(bool)]["group"].tolist()


def elephant_spade(feed: Feed) -> Found:
    import neo
    import quantities
    from elephant.spade import spade

    logging.disable(logging.WARNING)
    trains = [
        neo.SpikeTrain(feed.times[feed.symbols == symbol], t_stop=201, units="s")
        for symbol in range(feed.symbols.max() + 1)
    ]
    with contextlib.redirect_stdout(io.StringIO()):
        result = spade(
            trains, BIN * quantities.s, winlen=1, n_surr=20, alpha=0.05, psr_param=[2, 2, 2]
        )
    return [pattern["neurons"] for pattern in result["patterns"]]


def ours_on_troll_posts() -> None:
    events = read_events([RECORDINGS / TROLLS.path], TROLLS.reading)
    analyze(events.times, events.symbols, contexts=events.contexts, within=TROLLS.within)


def qut_on_troll_posts() -> None:
    """QUT's toolkit loads the file, and joins accounts that post three texts within 90 s."""
    from coordination_network_toolkit import compute_networks, preprocess

    with (
        tempfile.TemporaryDirectory() as folder,
        gzip.open(RECORDINGS / TROLLS.path, "rt") as file,
        contextlib.redirect_stdout(io.StringIO()),
    ):
        messages = (
            (number, post["account"], post["account"], "", "", post["text"], post["time"], [])
            for number, post in enumerate(csv.DictReader(file))
        )
        database = str(Path(folder, "posts.db"))
        preprocess.preprocess_data(database, messages)
        compute_networks.compute_co_tweet_network(database, 90, min_edge_weight=3, n_threads=2)


def verdict(feed: Feed, found: Found) -> str:
    """How many planted groups were found, and how many false ones."""
    groups = set(map(frozenset, found))
    false = sum(not any(group <= planted for planted in feed.planted) for group in groups)
    return f"{len(groups & set(feed.planted))}, {false}"
