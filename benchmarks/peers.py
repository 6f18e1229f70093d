"""The peers, with the settings under which they find the planted groups. Extra `bench`."""

import contextlib
import io
import logging
from collections import Counter, defaultdict
from collections.abc import Iterable

from benchmarks.cases import Feed
from streamhoi import analyze

BIN = 0.003

Found = Iterable[Iterable[int]]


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


def verdict(feed: Feed, found: Found) -> str:
    """How many planted groups were found, and how many false ones."""
    groups = set(map(frozenset, found))
    false = sum(not any(group <= planted for planted in feed.planted) for group in groups)
    return f"{len(groups & set(feed.planted))}, {false}"
