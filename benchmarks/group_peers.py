"""Other ways to find groups of any size. Each reads a whole feed, and gives lists of members."""

import multiprocessing
import time
import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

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
    order = np.lexsort((feed.times, feed.contexts))
    times, accounts, objects = (c[order] for c in (feed.times, feed.symbols, feed.contexts))
    size = int(accounts.max()) + 1
    shared, earlier, step = [], np.arange(len(times)), 0
    while len(earlier):
        step += 1
        earlier = earlier[earlier + step < len(times)]
        later = earlier + step
        near = (objects[later] == objects[earlier]) & (times[later] - times[earlier] <= within)
        earlier = earlier[near]
        low, high = np.sort(accounts[[earlier, earlier + step]], axis=0).astype(np.int64)
        shared.append(((objects[earlier].astype(np.int64) * size + low) * size + high)[low < high])
    pairs, counts = np.unique(np.unique(np.concatenate(shared)) % size**2, return_counts=True)
    joined = np.divmod(pairs[counts >= least], size)
    _, labels = connected_components(coo_array((np.ones(len(joined[0])), joined), (size, size)))
    return [
        np.flatnonzero(labels == label).tolist()
        for label in np.flatnonzero(np.bincount(labels) > 1)
    ]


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
