"""`method="adaptive"`: the BJS score against a local expectation, and a test with a budget.

A tuple must beat two expectations. The steady one comes from the window's counts, so it is cheap
and screens every tuple. The local one comes from the surroundings of the few that pass.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Floats2D, Stored, Tuples
from streamhoi.core.base.jit.kernels import inner_kernel, kernel, part_kernel
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.motifs.counting.counter import Fresh
from streamhoi.core.motifs.counting.counts import count_above
from streamhoi.core.motifs.counting.windows import Window
from streamhoi.core.motifs.expectation import steady_counts
from streamhoi.core.motifs.method import Assessment, Method, StandingWords
from streamhoi.core.motifs.significance import BudgetShare, TupleBudget, limit_of, share_out, tail
from streamhoi.core.motifs.surroundings import EXPECTED, OBSERVED, SQUARES, clump_size
from streamhoi.core.motifs.watchlist import Watchlist
from streamhoi.core.motifs.words import Words, row_of, stutters
from streamhoi.core.results.bjs import Scorer

#: A tuple's mark is log p over the log of its limit. It is watched from a mark of 1, until it
#: falls below this one: or a borderline tuple would be tallied afresh each time.
_NEAR_MARK = 0.5
#: From this many trials for each unit of ε, the count that a tuple needs no longer changes.
_MANY_TRIALS = 1000.0
_NO_FACES = Words(np.empty((0, 1), np.int32))
#: What a `BudgetShare` is worked out from. numba is handed plain tuples sooner than named ones.
_Terms: TypeAlias = tuple[tuple[float, int, int, float, float], Stored, float, float, Tuples, int]


class Adaptive(Method):
    """Keeps false appearances within `false_alarms`, though rates change and sources burst."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._watchlists = {order: Watchlist(settings, order) for order in settings.orders}
        self._thresholds = {order: settings.threshold(order) for order in settings.orders}
        self._budgets = {order: tuple(TupleBudget.of(settings, order)) for order in settings.orders}
        self._sign = settings.scoring.sign
        self._many_trials = many = _MANY_TRIALS * max(1.0, settings.scoring.epsilon)
        scorer = Scorer(many, many + 2 * settings.scoring.epsilon, settings.scoring)
        self._fewest_among_many = {
            order: scorer.fewest(threshold) for order, threshold in self._thresholds.items()
        }

    def _prior_total(self, window: Window, order: int, trials: float) -> float:
        return trials + 2 * self.settings.scoring.epsilon

    def notice(self, window: Window, fresh: Fresh | None, standing: StandingWords) -> None:
        for order in self.settings.orders:
            # A whole recording is about to drop events that a late suspect would be judged on.
            self._update_watchlist(window, order, fresh, standing, early=fresh is None)

    def candidates(
        self, window: Window, order: int, fresh: Fresh | None, standing: StandingWords
    ) -> Tuples:
        self._update_watchlist(window, order, fresh, standing, early=False)
        return self._watchlists[order].tuples

    def review(
        self, window: Window, order: int, fresh: Fresh | None, standing: StandingWords
    ) -> tuple[Tuples, Assessment | None]:
        steady = self._update_watchlist(window, order, fresh, standing, early=False)
        tuples = self._watchlists[order].tuples
        if steady is None or not len(tuples):
            return tuples, None
        return tuples, self._evidence(window, tuples, standing, *steady)

    def _update_watchlist(
        self,
        window: Window,
        order: int,
        fresh: Fresh | None,
        standing: StandingWords,
        *,
        early: bool,
    ) -> tuple[Floats, Any] | None:
        """Returns the `steady_counts`, which begin with the watched tuples', and the `_terms`.

        It returns None if there was no tuple to test.
        """
        watchlist = self._watchlists[order]
        watchlist.follow(window)
        fewest = self._fewest(window, order)
        tuples = self._suspects(window, order, fresh, fewest / window.scale)
        if not len(tuples):
            return None
        terms = self._terms(window, order, fewest, standing)
        counts = steady_counts(window, tuples)
        staying = np.empty(len(watchlist.tuples), np.bool_)
        joining = np.empty(len(tuples), np.bool_)
        mark_to_join, stood = _NEAR_MARK if early else 1.0, standing[order].tuples
        rules = self._sign, window.mean_weight(), mark_to_join, self.settings.repeats
        leave, join = _screen(tuples, counts, terms, stood, rules, staying, joining)
        if leave:
            watchlist.keep(staying)
        if join:
            watchlist.enrol(window, tuples.compress(joining, axis=0))
        return steady_counts(window, watchlist.tuples) if leave or join else counts, terms

    def _fewest(self, window: Window, order: int) -> float:
        """A count below which no tuple reaches the threshold."""
        if window.reported[order].total * window.scale >= self._many_trials:
            return self._fewest_among_many[order]
        return self.scorer(window, order).fewest(self._thresholds[order])

    def _suspects(self, window: Window, order: int, fresh: Fresh | None, fewest: float) -> Tuples:
        """The watched tuples; then those that have just occurred, and often enough to matter."""
        watched = self._watchlists[order].tuples
        if fresh is None or self._sign < 0:
            return np.concatenate([watched, window.reported[order].items(fewest)[0]])
        if order not in fresh or not len(fresh[order][0]):
            return watched
        return _with_frequent(watched, *fresh[order], fewest)

    def _terms(self, window: Window, order: int, fewest: float, standing: StandingWords) -> Any:
        faces = standing.get(order - 1, _NO_FACES)
        faces = faces.unordered if self.settings.ordered else faces
        singles = window.lower[1].layout.values
        return self._budgets[order], singles, window.scale, fewest, faces.tuples, faces.closures

    def assess(self, window: Window, tuples: Tuples, standing: StandingWords) -> Assessment:
        order = tuples.shape[1]
        terms = self._terms(window, order, self._fewest(window, order), standing)
        return self._evidence(window, tuples, standing, steady_counts(window, tuples), terms)

    def _evidence(
        self, window: Window, tuples: Tuples, standing: StandingWords, counts: Floats, terms: Any
    ) -> Assessment:
        order, figures = tuples.shape[1], np.empty((3, len(tuples)))
        sums = self._watchlists[order].sums(window, tuples)
        rules = self._sign, window.mean_weight(), self.settings.decays
        _assess(tuples, counts, terms, standing[order].tuples, rules, sums, figures)
        return Assessment(counts[0, : len(tuples)], figures[0], figures[1], figures[2])

    def pinned(self) -> list[Tuples]:
        return [watchlist.tuples for watchlist in self._watchlists.values()]

    def state(self) -> State:
        return {"watchlists": [watchlist.state() for watchlist in self._watchlists.values()]}

    def restore(self, window: Window, state: State) -> None:
        for watchlist, saved in zip(self._watchlists.values(), state["watchlists"], strict=True):
            watchlist.restore(window, saved)


@kernel
def _with_frequent(watched: Tuples, tuples: Tuples, counts: Floats, fewest: float) -> Tuples:
    rows, count = np.empty(len(tuples), np.uint32), 0
    for row in range(len(tuples)):
        if counts[row] >= fewest:
            rows[np.uint64(count)] = row
            count += 1
    joined = np.empty((len(watched) + count, tuples.shape[1]), np.int32)
    frequent = joined[len(watched) :]
    for column in range(tuples.shape[1]):
        for row in range(len(watched)):
            joined[row, column] = watched[row, column]
        for row in range(count):
            frequent[row, column] = tuples[rows[row], column]
    return joined


@part_kernel
def _budget_share(terms: _Terms, order: int) -> BudgetShare:
    fields, singles, scale, fewest, faces, closures = terms
    # A symbol too rare to be in any edge is no candidate, and takes none of the budget.
    budget, active = TupleBudget(*fields), count_above(singles, scale, fewest / order)
    return BudgetShare(*share_out(budget, order, active, closures), faces, budget)


@kernel
def _screen(
    tuples: Tuples,
    counts: Floats2D,
    terms: _Terms,
    standing: Tuples,
    rules: tuple[float, float, float, bool],
    staying: Flags,
    joining: Flags,
) -> tuple[int, int]:
    """Test tuples against the steady expectation. Returns how many leave and join the watchlist.

    The watched tuples come first, and `staying` has a flag for each. `joining` has one for all.
    """
    observed, steady, (sign, mean_weight, mark_to_join, repeats) = counts[0], counts[1], rules
    share = _budget_share(terms, tuples.shape[1])
    loosest = min(0.5, share.for_closure)
    # Fewer standard deviations than this cannot give a mark that is near.
    deviations = max(0.0, math.sqrt(-2 * _NEAR_MARK * math.log(loosest)) - 1) * (sign > 0)
    for row in range(len(tuples)):
        excess = sign * (observed[row] - steady[row])
        joining[row] = excess > deviations * math.sqrt(steady[row] * mean_weight)
    watched, spare = tuples[: len(staying)], np.empty(tuples.shape[1] - 1, np.int32)
    near, leave, join = loosest**_NEAR_MARK, 0, 0
    for row in range(len(tuples)):
        is_watched, mark = row < len(watched), 0.0
        if not (is_watched or joining[row]):
            continue
        word, unusual, joining[row] = tuples[row], joining[row], False
        if not is_watched and row_of(watched, word) >= 0:
            continue
        if is_watched and row_of(standing, word) >= 0:
            mark = 1.0
        elif unusual and (repeats or not stutters(word)):
            p_value = tail(observed[row], steady[row], sign, mean_weight, 1.0)
            if p_value <= near:
                limit = limit_of(share, word, observed[row], spare)
                mark = math.log(max(p_value, 1e-300)) / math.log(limit)
        if is_watched:
            staying[row] = mark >= _NEAR_MARK
            leave += mark < _NEAR_MARK
        elif mark >= mark_to_join:
            joining[row] = True
            join += 1
    return leave, join


@kernel
def _assess(
    tuples: Tuples,
    counts: Floats2D,
    terms: _Terms,
    standing: Tuples,
    rules: tuple[float, float, bool],
    sums: Floats2D,
    figures: Floats2D,
) -> None:
    """Fill the rows of `figures` with each tuple's expected count, p-value and limit."""
    share, (sign, mean_weight, decays) = _budget_share(terms, tuples.shape[1]), rules
    observed, steady, spare = counts[0], counts[1], np.empty(tuples.shape[1] - 1, np.int32)
    for row in range(len(tuples)):
        clump, seen = clump_size(sums[row]), max(sums[row, OBSERVED], 0.0)
        local, all_chances = max(sums[row, EXPECTED], 0.0), 0.0
        for column in range(EXPECTED, sums.shape[1]):
            chance = max(sums[row, column], 0.0)
            local, all_chances = _harder(local, chance, sign), all_chances + chance
        local_weight = min(max((sums[row, SQUARES] + 1e-9) / (all_chances + 1e-9), 1e-3), 1.0)
        p_value = max(
            tail(observed[row], steady[row], sign, mean_weight, clump),
            tail(seen, local, sign, local_weight if decays else 1.0, clump),
        )
        # The local tally may cover less than the window does.
        expected = _harder(steady[row], local * max(1.0, observed[row] / max(seen, 1.0)), sign)
        limit = limit_of(share, tuples[row], observed[row], spare)
        if row_of(standing, tuples[row]) >= 0:
            limit **= share.budget.relaxation
        figures[0, row], figures[1, row], figures[2, row] = expected, p_value, limit


@inner_kernel
def _harder(expected: float, other: float, sign: float) -> float:
    """The expectation that is harder to beat."""
    return max(expected, other) if sign > 0 else min(expected, other)
