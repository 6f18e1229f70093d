"""Other ways to find groups of any size. Each reads a whole feed. Most give lists of members."""

import math
import multiprocessing
import time
import warnings
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.sparse import coo_array, triu
from scipy.sparse.csgraph import connected_components
from scipy.stats import binom, hypergeom

from benchmarks.cases import Feed


def pca_with_ica(feed: Feed, within: float) -> list[list[int]]:
    """Lopes-dos-Santos, Ribeiro and Tort (2013), on z-scored bins of twice `within`.

    The components above the Marchenko-Pastur bound are rotated by FastICA. The members of each are
    the sources whose weights lie two standard deviations above the mean.
    """
    from sklearn.decomposition import FastICA

    sources, rows = np.unique(feed.symbols, return_inverse=True)
    bins = ((feed.times - feed.times.min()) // (2 * within)).astype(np.int64)
    counts = coo_array((np.ones(len(bins)), (rows, bins))).toarray()
    counts -= counts.mean(axis=1, keepdims=True)
    counts /= counts.std(axis=1, keepdims=True)
    variances, components = np.linalg.eigh(counts @ counts.T / counts.shape[1])
    components = components[:, variances > (1 + np.sqrt(len(sources) / counts.shape[1])) ** 2]
    if not components.size:
        return []
    with warnings.catch_warnings(action="ignore"):
        rotation = FastICA(random_state=0).fit(counts.T @ components).components_
    weights = rotation @ components.T
    weights *= np.sign(np.take_along_axis(weights, np.abs(weights).argmax(1)[:, None], 1))
    chosen = weights > weights.mean(1, keepdims=True) + 2 * weights.std(1, keepdims=True)
    return [sources[members].tolist() for members in chosen if members.sum() > 1]


def co_sharing(feed: Feed, within: float, least: int = 2) -> list[list[int]]:
    """The rule of QUT's toolkit and CooRTweet, with its connected accounts as groups.

    It joins two accounts that share `least` objects, each within `within` seconds.
    """
    size, shared = int(feed.symbols.max()) + 1, []
    for one, _, pairs in _coincidences(feed, within):
        shared.append(feed.contexts[one].astype(np.int64) * size**2 + pairs)
    pairs, counts = np.unique(np.unique(np.concatenate(shared)) % size**2, return_counts=True)
    return _connected(*np.divmod(pairs[counts >= least], size), size)


def co_posting(feed: Feed, within: float, least: int = 2) -> list[list[int]]:
    """`co_sharing`, where `least` distinct posts of each account must coincide with the other's.

    An account's events at one time are one post, whatever their contexts.
    """
    size = int(feed.symbols.max()) + 1
    stamps, stamp_of = np.unique(feed.times, return_inverse=True)
    *sides, pairs = map(np.concatenate, zip(*_coincidences(feed, within), strict=True))
    enough = []
    for events in sides:
        posts = np.unique(pairs * len(stamps) + stamp_of[events])
        distinct, counts = np.unique(posts // len(stamps), return_counts=True)
        enough.append(distinct[counts >= least])
    return _connected(*np.divmod(np.intersect1d(*enough), size), size)


def _coincidences(feed: Feed, within: float) -> Iterator[tuple[np.ndarray, ...]]:
    """Batches of two accounts' events that are near in one context.

    Each has the events of the lower account, those of the higher, and a number for each pair.
    """
    order = np.lexsort((feed.times, feed.contexts))
    times, objects = feed.times[order], feed.contexts[order]
    size, earlier, step = int(feed.symbols.max()) + 1, np.arange(len(times)), 0
    while len(earlier):
        step += 1
        earlier = earlier[earlier + step < len(times)]
        later = earlier + step
        near = (objects[later] == objects[earlier]) & (times[later] - times[earlier] <= within)
        earlier = earlier[near]
        events = order[[earlier, earlier + step]]
        events = np.take_along_axis(events, feed.symbols[events].argsort(axis=0), axis=0)
        low, high = feed.symbols[events].astype(np.int64)
        yield *events[:, low < high], (low * size + high)[low < high]


def _connected(one: np.ndarray, other: np.ndarray, size: int) -> list[list[int]]:
    _, labels = connected_components(coo_array((np.ones(len(one)), (one, other)), (size, size)))
    return [
        np.flatnonzero(labels == label).tolist()
        for label in np.flatnonzero(np.bincount(labels) > 1)
    ]


def validated_network(
    feed: Feed, within: float, *, fdr: bool = False, by_size: bool = False
) -> list[list[int]]:
    """Tumminello, Miccichè, Lillo, Piilo and Mantegna (2011), with connected accounts as groups.

    A gathering is a run of events in one context, with no gap above `within`. Each pair's shared
    gatherings have a hypergeometric test, at 0.01 over all pairs, by Bonferroni or by the `fdr`.
    `by_size` allows for popularity, by testing among the gatherings of each size apart.
    """
    order = np.lexsort((feed.times, feed.contexts))
    breaks = (np.diff(feed.contexts[order]) != 0) | (np.diff(feed.times[order]) > within)
    cells = np.r_[0, breaks.cumsum()], feed.symbols[order]
    present = (coo_array((np.ones(len(order)), cells)).tocsr() > 0).astype(np.int64)
    strata = present.sum(axis=1) if by_size else np.zeros(present.shape[0])
    tests, results = 0, []
    for stratum in np.unique(strata[strata != 1]):
        gatherings = present[np.flatnonzero(strata == stratum)]
        degrees, shared = gatherings.sum(axis=0), triu(gatherings.T @ gatherings, 1)
        tests += math.comb(np.count_nonzero(degrees), 2)
        # The tail is slow, and most pairs have the same counts as many others.
        counts, shape = (
            (shared.data, degrees[shared.row], degrees[shared.col]),
            [degrees.max() + 1] * 3,
        )
        distinct, inverse = np.unique(np.ravel_multi_index(counts, shape), return_inverse=True)
        both, one, other = np.unravel_index(distinct, shape)
        tails = hypergeom.sf(both - 1, gatherings.shape[0], one, other)
        results.append((shared.row, shared.col, tails[inverse]))
    one, other, tails = map(np.concatenate, zip(*results, strict=True))
    limit = 0.01 / tests
    if fdr:
        ranked = np.sort(tails)
        limit = ranked[ranked <= limit * np.arange(1, len(ranked) + 1)].max(initial=limit)
    return _connected(one[tails <= limit], other[tails <= limit], present.shape[1])


def correlogram_test(feed: Feed, width: float, max_lag: float) -> float:
    """The p-value of the highest bin of the cross-correlogram of sources 0 and 1, by Bonferroni.

    The bins within `max_lag` are tested against the flanks, which reach ten times as far.
    """
    one, other = (np.sort(feed.times[feed.symbols == source]) for source in (0, 1))
    tested = round(max_lag / width)
    edges = width * np.arange(-10 * tested, 10 * tested + 1)
    counts = np.diff([other.searchsorted(one + edge).sum() for edge in edges])
    centre = counts[9 * tested : 11 * tested]
    peak, flanks = centre.max(), counts.sum() - centre.sum()
    return min(1.0, len(centre) * float(binom.sf(peak - 1, peak + flanks, 1 / (18 * tested + 1))))


def elephant_cad(
    feed: Feed, widths: Sequence[float], limit: float
) -> tuple[list[list[int]], list[float], float]:
    """Elephant's `cell_assembly_detection` at each bin width in turn, until `limit` s are spent.

    Gives the assemblies, the widths that finished, and the seconds in all. Extra `bench`.
    """
    found, finished = [], []
    with multiprocessing.get_context("spawn").Pool(1, _import_elephant) as pool:
        pool.apply(int)
        began, results = time.perf_counter(), pool.imap(partial(_cad_at, feed), widths)
        for width in widths:
            try:
                found += results.next(max(0, began + limit - time.perf_counter()))
            except multiprocessing.TimeoutError:
                break
            finished.append(width)
        return found, finished, time.perf_counter() - began


def _import_elephant() -> None:
    warnings.simplefilter("ignore")
    import elephant.cell_assembly_detection  # noqa: F401


def _cad_at(feed: Feed, width: float) -> list[list[int]]:
    import neo
    import quantities
    from elephant.cell_assembly_detection import cell_assembly_detection
    from elephant.conversion import BinnedSpikeTrain

    sources, end = np.unique(feed.symbols), np.ceil(feed.times.max())
    trains = [
        neo.SpikeTrain(np.sort(feed.times[feed.symbols == source]), t_stop=end, units="s")
        for source in sources
    ]
    patterns = cell_assembly_detection(BinnedSpikeTrain(trains, width * quantities.s), max_lag=10)
    return [sources[pattern["neurons"]].tolist() for pattern in patterns]
