"""A small feed whose every occurrence is known, and ways to record it."""

import csv
import random
from functools import cache

import numpy as np

from streamhoi import History, watch
from streamhoi.sources import Batch

RING, JOINER, PAIR = ("007", "7", "a'); DROP TABLE lives; --", "=1+1"), "late", ("p", "q")
#: The ring acts until 40 s, with the joiner from 20 s on. The pair acts from 30 s to the end.
JOINS, CEASES, BEGINS, END = 20, 40, 30, 70
OPTIONS = {"within": "3ms", "window": "15s"}
FLAGS = ["--within=3ms", "--window=15s"]


@cache
def rows():
    """(time, symbol, planted) in order of time. `planted` names the occurrence, or is empty."""
    chance, names = random.Random(0).random, [*RING, JOINER, *PAIR, *(f"u{n}" for n in range(20))]
    found = [(END * chance(), name, "") for name in names for _ in range(END)]
    for beat in range(8, 4 * END):
        time = (beat + 0.3 * chance()) / 4
        ring = RING + (JOINER,) * (time > JOINS) if time < CEASES else ()
        found += [(time + 0.001 * chance(), name, f"ring{beat}") for name in ring]
        pair = PAIR if time > BEGINS else ()
        found += [(time + 0.1 + 0.001 * chance(), name, f"pair{beat}") for name in pair]
    return sorted((round(time, 6), name, planted) for time, name, planted in found)


def batch(*, keys=False, contexts=False):
    times, symbols, _ = map(np.array, zip(*rows(), strict=True))
    columns = {"contexts": (times // 2).astype(int)} if contexts else {}
    if keys:
        columns["keys"] = np.where(np.isin(symbols, PAIR), "one", "other")
    return Batch(np.rint(times * 1e6).astype("m8[us]").astype("m8[ns]"), symbols, **columns)


def write(path, start=0):
    """The feed as CSV, with the row's number as `order`. With a `start`, the times are dates."""
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["time", "symbol", "order"])
        for number, (time, name, _) in enumerate(rows()):
            table.writerow([f"{start + time:.6f}", name, f"{number:05}"])
    return path


def recorded(path, source=None, **options):
    """The history of one run, and the changes that it gave."""
    source = batch() if source is None else source
    changes = list(watch(source, history=path, on_warning=id, **OPTIONS | options))
    return History(path), changes


def ring_in(history):
    return history.lives(member=RING[0])[-1]
