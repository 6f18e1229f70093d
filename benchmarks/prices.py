"""Sectors from prices: real daily closes, simulated ticks, markets with no sector, and speed.

    python -m benchmarks.prices --first-seed 300

The peer sees the whole input at once. It takes the market's mode out of the returns' correlation
matrix, and clusters the rest by average linkage. Each row gives the best of its four cuts.
"""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pyarrow.csv
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from benchmarks.harness import RECORDINGS, header, row
from benchmarks.trials import NOT_RUN, Plan, has_peers, met, run_parts
from streamhoi import Detector, analyze
from streamhoi.analysis.simulation.markets import Market, Sector, Tape, priced, ticks_of
from streamhoi.sources import Batch, PriceMoves, read_events

#: Model-labelled.
FTSE_SECTORS = [
    frozenset(sector.split())
    for sector in (
        *("AAL ANTO RIO", "BARC LLOY NWG", "HSBA STAN", "AV LGEN PRU", "BDEV BKG PSN TW"),
        *("BLND LAND SGRO", "NG SSE SVT UU CNA", "BATS IMB", "AZN GSK", "ULVR RKT DGE"),
        *("SBRY TSCO", "KGF NXT", "PSON REL WPP INF", "BA RR", "FCIT SMT"),
    )
]
_CUTS = 0.1, 0.15, 0.2, 0.3
DAY, BAR, WINDOW = 23_400, 10, "2h"
_THREE = Sector(range(8)), Sector(range(8, 14)), Sector(range(14, 19), start=DAY / 2)
_USUAL = Market(rate=1)
_HARD = replace(_USUAL, betas=(0, 2), season=3, jumps=1, bounce=1)
#: Each is a market and its sectors. With no rate, ticks have the times of real trades.
MARKETS = {
    "three sectors, one from half way": (_USUAL, _THREE),
    "betas from 0 to 2, jumps, a busy open and close, bounce": (_HARD, _THREE),
    "a market three times as strong": (replace(_USUAL, strength=4.5), _THREE),
    "no market": (replace(_USUAL, strength=0), _THREE),
    "two ticks a bar, and rates far apart": (replace(_USUAL, rate=0.2, spread=1), _THREE),
    "the times of real trades": (replace(_USUAL, rate=0), _THREE),
    "sectors half as strong": (_USUAL, [each._replace(strength=0.75) for each in _THREE]),
    "members that move opposite ways": (
        _USUAL,
        (Sector(range(6), opposed=(3, 4, 5)), Sector((6, 7), opposed=(7,))),
    ),
    "a sector of 20": (_USUAL, (Sector(range(20)), Sector(range(20, 26)))),
    "three sectors of 12, one from half way": (
        _USUAL,
        (Sector(range(12)), Sector(range(12, 24)), Sector(range(24, 36), start=DAY / 2)),
    ),
    "all in three sectors": (
        replace(_USUAL, count=48),
        [Sector(range(first, first + 16)) for first in (0, 16, 32)],
    ),
    "a sector of 3 among 10": (replace(_USUAL, count=10), (Sector(range(3)),)),
}
NO_SECTOR = {
    "50 instruments": _USUAL,
    "betas from 0 to 2, jumps, a busy open and close, bounce": _HARD,
    "a market three times as strong": replace(_USUAL, strength=4.5),
    "two ticks a bar, and rates far apart": replace(_USUAL, rate=0.2, spread=1),
    "the times of real trades": replace(_USUAL, rate=0),
    "5 instruments": replace(_USUAL, count=5),
    "10 instruments": replace(_USUAL, count=10),
    "200 instruments": replace(_USUAL, count=200),
}


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    header(*heads)
    for cells in rows:
        row(*cells)


def likeness(one: frozenset, other: frozenset) -> float:
    return len(one & other) / len(one | other)


def found(sectors: Sequence[frozenset], groups: Sequence[frozenset], least: float = 0.6) -> int:
    return sum(any(likeness(sector, group) >= least for group in groups) for sector in sectors)


def is_false(group: frozenset, sectors: Sequence[frozenset]) -> bool:
    """Whether less than three quarters of it lie in any one sector."""
    return all(len(group & sector) < 0.75 * len(group) for sector in sectors)


def unsigned(members: Iterable[str]) -> frozenset[str]:
    return frozenset(member[:-1] for member in members)


def clusters(prices: np.ndarray, names: Sequence[str], cut: float) -> list[frozenset[str]]:
    """The peer's groups in a table of times by instruments."""
    with np.errstate(invalid="ignore"):
        correlations = np.nan_to_num(np.corrcoef(np.nan_to_num(np.diff(np.log(prices), axis=0)).T))
    values, vectors = np.linalg.eigh(correlations)
    rest = correlations - values[-1] * np.outer(vectors[:, -1], vectors[:, -1])
    scale = np.sqrt(rest.diagonal().clip(1e-9))
    distances = squareform((1 - rest / scale / scale[:, None]).clip(0), checks=False)
    labels = fcluster(linkage(distances, "average"), 1 - cut, "distance")
    groups = (frozenset(np.array(names)[labels == label]) for label in set(labels))
    return [group for group in groups if len(group) > 1]


@has_peers
def ftse(plan: Plan) -> None:
    table = pyarrow.csv.read_csv(RECORDINGS / "ftse.csv.gz")
    days, names = table[0].to_numpy(), table.column_names[1:]
    closes, rows = np.column_stack([table[name].to_numpy() for name in names]), []
    for first, last in ((2000, 2011), (2000, 2005), (2003, 2008), (2006, 2011)):
        kept = (days >= np.datetime64(str(first))) & (days < np.datetime64(str(last + 1)))
        moves = PriceMoves("1.5sd", signed=True, relative=True)
        events, ours = moves.update(days[kept], names, closes[kept]), []
        for mirrored in (True, False):
            graph = analyze(events.times, events.symbols, within="12h", mirrored=mirrored)
            ours.append([unsigned(edge.members) for edge in graph])
        tries = [clusters(closes[kept], names, cut) for cut in _CUTS]
        theirs = max(tries, key=partial(found, FTSE_SECTORS))
        cells = [f"{found(FTSE_SECTORS, each)} in {len(each)}" for each in (*ours, theirs)]
        target = met(found(FTSE_SECTORS, ours[0]) >= 10 and len(ours[0]) <= 45)
        rows.append([f"{first} to {last}", *cells, target if last - first > 10 else ""])
    print_table(["years", "sectors of 15, in groups", "not mirrored", "the peer", "target"], rows)


@cache
def _real_trades() -> tuple[np.ndarray, np.ndarray]:
    trades = read_events(RECORDINGS / "trades.csv.gz")
    return (trades.times - trades.times[0]) / np.timedelta64(1, "s"), trades.symbols.codes


def tape_of(market: Market, sectors: Sequence[Sector], seed: int) -> Tape:
    if market.rate:
        return ticks_of(market, sectors, DAY, seed)
    # Some venues hardly trade, so the sectors are among the busier ones.
    (times, codes), random = _real_trades(), np.random.default_rng(seed)
    busiest = np.argsort(-np.bincount(codes), kind="stable")
    random.shuffle(busiest[:30])
    market = replace(market, count=len(busiest))
    return priced(times, busiest.argsort()[codes], market, sectors, random)


def moves_of(tape: Tape) -> Batch:
    return PriceMoves("1.5sd", signed=True, relative=True, bar=BAR).update(*tape)


def _watched(market: Market, sectors: Sequence[Sector], peers: bool, seed: int) -> list[float]:
    """Sectors found, false groups, lives, the late sector's delay; and the peer's at each cut."""
    tape, truth = tape_of(market, sectors, seed), [frozenset(map(str, s.members)) for s in sectors]
    changes = list(Detector(within=BAR / 2, window=WINDOW, mirrored=True).run(moves_of(tape)))
    told = [(each, unsigned(each.members)) for each in changes if each.type != "disappeared"]
    false = {change.group for change, group in told if is_false(group, truth)}
    delays = (
        change.time - sector.start
        for sector, members in zip(sectors, truth, strict=True)
        for change, group in told
        if sector.start and likeness(group, members) >= 0.6
    )
    lives = len({change.group for change in changes})
    figures = [found(truth, [group for _, group in told]), len(false), lives, next(delays, np.nan)]
    if peers:
        closes = np.full((int(tape.times[-1] // BAR) + 1, tape.symbols.max() + 1), np.nan)
        closes[(tape.times // BAR).astype(int), tape.symbols] = tape.prices
        latest = np.maximum.accumulate(np.arange(len(closes))[:, None] * ~np.isnan(closes))
        closes, names = np.take_along_axis(closes, latest, 0), list(map(str, range(len(closes.T))))
        for cut in _CUTS:
            groups = clusters(closes, names, cut)
            figures += [found(truth, groups), sum(is_false(group, truth) for group in groups)]
    return figures


def _peer(figures: np.ndarray) -> tuple[float, float]:
    """What it found and what was false, at its best cut."""
    return max(figures[:, 4:].sum(0).reshape(-1, 2).tolist(), key=lambda pair: pair[0] - pair[1])


@has_peers
def ticks(plan: Plan) -> None:
    rows = []
    for name in plan.chosen(MARKETS):
        figures = np.array(plan.each_seed(partial(_watched, *MARKETS[name], plan.peers)))
        right, false, lives = figures[:, :3].sum(0)
        delays = figures[~np.isnan(figures[:, 3]), 3]
        rows.append(
            [
                name,
                f"{right:.0f} of {len(figures) * len(MARKETS[name][1])} ({false:.0f})",
                f"{lives:.0f}",
                f"{np.median(delays) / BAR:.0f}" if len(delays) else "",
                "{:.0f} ({:.0f})".format(*_peer(figures)) if plan.peers else NOT_RUN,
            ]
        )
    print_table(["market", "found (false)", "lives", "bars to the late one", "the peer"], rows)


@has_peers
def alarms(plan: Plan) -> None:
    rows = []
    for name in plan.chosen(NO_SECTOR):
        figures = np.array(plan.each_seed(partial(_watched, NO_SECTOR[name], (), plan.peers)))
        theirs = f"{_peer(figures)[1]:.0f}" if plan.peers else NOT_RUN
        rows.append([name, f"{figures[:, 1].sum():.0f}", theirs])
    print_table([f"{len(plan.seeds)} days with no sector", "false groups", "the peer"], rows)


def rates(plan: Plan) -> None:
    """How alike the instruments' rates of events are, and those of calm and stormy times."""
    rows = []
    for relative in (False, True):
        shares, storms = [], []
        for seed in plan.seeds:
            tape = tape_of(_USUAL, (), seed)
            events = PriceMoves("1.5sd", relative=relative, bar=BAR).update(*tape)
            shares += list(np.bincount(events.symbols.tolist()) / (DAY / BAR))
            fifths = np.histogram(events.times / np.timedelta64(DAY, "s"), 5, (0, 1))[0]
            storms.append(fifths[3] / fifths[2])
        low, high = np.percentile(shares, [1, 99])
        rows.append([str(relative), f"{low:.1%} to {high:.1%}", f"{np.mean(storms):.2f}"])
    print_table(["relative", "bars with a move", "at thrice the volatility, times"], rows)


def speed(plan: Plan) -> None:
    tape, rows = ticks_of(Market(rate=4), _THREE, DAY, plan.seeds[0]), []
    times, step = (tape.times * 1e9).astype("m8[ns]"), 2**16
    pieces = [
        Batch(times[at : at + step], tape.symbols[at : at + step], values=tape.prices[at:][:step])
        for at in range(0, len(times), step)
    ]
    for flags in (
        {"change": "2%"},
        {"change": "1.5sd"},
        {"change": "1.5sd", "bar": "10s", "relative": True},
        {"change": "1.5sd", "bar": "250ms", "relative": True},
    ):
        seconds = []
        for _ in range(3):
            moves, began = PriceMoves(**flags), time.process_time()
            for piece in pieces:
                moves.select(piece)
            seconds.append(time.process_time() - began)
        rows.append([str(flags), f"{len(times) / min(seconds) / 1e6:.1f}"])
    print_table(["50 instruments, 200 ticks a second", "million ticks a CPU-second"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [ftse, ticks, alarms, rates, speed])
