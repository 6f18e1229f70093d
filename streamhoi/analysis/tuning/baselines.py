"""What the paper sets beside its score: the z-score, and a threshold from shuffled sequences."""

from collections.abc import Iterable

import numpy as np

from streamhoi.analysis.events import events_in_order
from streamhoi.core.base.arrays import SPACE, SYMBOL, TIME, Events, Floats, Integers, Tuples
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import Duration
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Scoring, Settings
from streamhoi.core.engine import CHUNK
from streamhoi.core.events.columns import ColumnLike
from streamhoi.core.motifs.counting.counts import has_repeats
from streamhoi.core.motifs.counting.windows import Window
from streamhoi.core.motifs.expectation import expected_counts
from streamhoi.core.motifs.paper import Paper
from streamhoi.core.results.hypergraph import symbol_order

#: Scores are rounded to nine places, so this is the least by which one can exceed another.
_JUST_ABOVE = 1e-9


def z_scores(
    times: ColumnLike,
    symbols: ColumnLike,
    dt: Duration,
    *,
    orders: int | Iterable[int] = (2, 3),
    batches: int = 20,
    ordered: bool = False,
    repeats: bool = False,
    time_unit: str = "s",
    seed: int = 0,
) -> dict[tuple[Symbol, ...], float]:
    """The paper's baseline for every tuple seen, highest first: (p_obs − p_exp) / deviation.

    The deviation is the standard error of p_exp over `batches` equal parts of the sequence.
    Where p_exp is the same in all of them, as when it is always 0, the z-score is infinite.

    Args:
        times, symbols: The events, as columns.
        dt, orders, ordered, repeats, time_unit, seed: As in `Detector`.
    """
    settings = Settings.of(
        dt, None, method="paper", orders=orders, ordered=ordered, time_unit=time_unit, seed=seed
    )
    events, names, _ = events_in_order(settings, times, symbols)
    if not 2 <= batches <= events.shape[1] // max(settings.orders):
        raise InputError(
            f"batches is {batches}, for {events.shape[1]} events. "
            "Give 2 or more, and few enough that each can hold a tuple."
        )
    whole, places = _counted(settings, events), _places(events, settings.dt)
    cuts = places.searchsorted(np.arange(1, batches) * (places[-1] + 1) / batches)
    parts = [_counted(settings, part) for part in np.split(events, cuts, axis=1)]
    scores: dict[tuple[Symbol, ...], float] = {}
    for table in whole.reported.values():
        tuples = table.items()[0]
        tuples = tuples[(tuples != SPACE).all(axis=1) & (repeats | ~has_repeats(tuples))]
        labels = whole.alphabet.labels[tuples]
        by_part = np.array([_expected_shares(part, labels) for part in parts])
        deviation = by_part.std(axis=0) / np.sqrt(batches - 1)
        excess = table[tuples] / table.total - _expected_shares(whole, labels)
        with np.errstate(divide="ignore"):
            z = np.divide(excess, deviation, out=np.zeros(len(excess)), where=excess != 0)
        for row, score in zip(labels.tolist(), z.tolist(), strict=True):
            members = [names[label] for label in row]
            scores[tuple(members if ordered else sorted(members, key=symbol_order))] = score
    return dict(sorted(scores.items(), key=lambda item: -item[1]))


def _expected_shares(window: Window, labels: Integers) -> Floats:
    """p_exp of the tuple in each row. It is 0 if the window lacks one of the symbols."""
    table, shares = window.reported[labels.shape[1]], np.zeros(len(labels))
    tuples: Tuples = window.alphabet.find(labels.ravel()).reshape(labels.shape)
    known = tuples.all(axis=1)
    if table.total and known.any():
        shares[known] = expected_counts(window, table.canonical(tuples[known])) / table.total
    return shares


def shuffle_thresholds(
    times: ColumnLike,
    symbols: ColumnLike,
    dt: Duration,
    *,
    orders: int | Iterable[int] = (2, 3),
    shuffles: int = 20,
    quantile: float = 1.0,
    ordered: bool = False,
    repeats: bool = False,
    time_unit: str = "s",
    seed: int = 0,
    scoring: Scoring | None = None,
) -> dict[int, float]:
    """For each order, a `threshold` for `method="paper"` that shuffled sequences do not reach.

    A shuffle deals the symbols out anew and leaves the spaces in place. The threshold lies just
    above this `quantile` of the shuffles' highest scores: by default, above them all.

    Args:
        times, symbols: The events, as columns.
        shuffles: How many are made.
        dt, orders, ordered, repeats, time_unit, seed, scoring: As in `Detector`.
    """
    if shuffles < 1 or not 0 <= quantile <= 1:
        raise InputError(
            f"shuffles is {shuffles} and quantile is {quantile}. "
            "Give one shuffle or more, and a quantile from 0 to 1."
        )
    settings = Settings.of(
        dt,
        None,
        method="paper",
        orders=orders,
        ordered=ordered,
        repeats=repeats,
        time_unit=time_unit,
        seed=seed,
        scoring=scoring,
    )
    events = events_in_order(settings, times, symbols)[0]
    if not events.shape[1]:
        raise InputError("There are no events to shuffle. Give a recording that has some.")
    random, highest = np.random.default_rng(seed % 2**64), []
    for _ in range(shuffles):
        random.shuffle(events[SYMBOL])
        window = _counted(settings, events)
        highest.append([_highest_score(window, order) for order in settings.orders])
    marks = np.minimum(np.quantile(highest, quantile, axis=0) + _JUST_ABOVE, settings.scoring.top)
    return dict(zip(settings.orders, marks.tolist(), strict=True))


def _highest_score(window: Window, order: int) -> float:
    """The bar is lowered step by step, so that only the best few tuples need the integral."""
    method, (tuples, observed) = Paper(window.settings), window.reported[order].items()
    reportable = method.reportable(tuples)
    if not reportable.any():
        return 0.0
    observed, expected = observed[reportable], expected_counts(window, tuples[reportable])
    scorer, highest = method.scorer(window, order), 0.0
    for bar in (0.6, 0.5, 0.4, 0.0):
        hopeful = scorer.could_reach(bar, observed, expected)
        highest = scorer.scores(observed[hopeful], expected[hopeful]).max(initial=0)
        if highest >= bar:
            break
    return float(highest)


def _counted(settings: Settings, events: Events) -> Window:
    window = Window.of(settings)
    for start in range(0, events.shape[1], CHUNK):
        window.add(np.ascontiguousarray(events[:, start : start + CHUNK]), False)
    return window


def _places(events: Events, dt: int) -> Integers:
    """Each event's place in the symbolic sequence, where spaces take places too."""
    places: Integers = np.append(0, 1 + (np.diff(events[TIME]) >= dt)).cumsum()
    return places
