"""`method="adaptive"`: the BJS score against a local expectation, and a test with a budget.

A tuple must beat two expectations. The steady one comes from the window's counts, so it is cheap
and screens every tuple. The local one comes from the surroundings of the few that pass.
"""

import math
from itertools import compress

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Tuples
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.counting.windows import Fresh, Window
from streamhoi.core.motifs.expectation import chained_counts
from streamhoi.core.motifs.method import (
    Assessment,
    Method,
    StandingWords,
    Word,
    as_tuples,
    as_words,
)
from streamhoi.core.motifs.significance import Budget, poisson_tail
from streamhoi.core.motifs.surroundings import EXPECTED, OBSERVED, SQUARES, clump_size
from streamhoi.core.motifs.watchlist import Watchlist
from streamhoi.core.results.bjs import Scorer

#: A p-value is near its limit once it is at that limit to this power.
_NEAR_MARK = 0.5


class Adaptive(Method):
    """Keeps false appearances within `false_alarms`, though rates change and sources burst."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._watchlists = {order: Watchlist(order) for order in settings.orders}

    def scorer(self, window: Window, order: int) -> Scorer:
        trials, scoring = window.reported[order].total * window.scale, self.settings.scoring
        return Scorer(trials, trials + 2 * scoring.epsilon, scoring)

    def notice(self, window: Window, fresh: Fresh | None, standing: StandingWords) -> None:
        for order in self.settings.orders:
            # A whole recording is about to drop events that a late suspect would be judged on.
            self._update_watchlist(window, order, fresh, standing, early=fresh is None)

    def candidates(
        self, window: Window, order: int, fresh: Fresh | None, standing: StandingWords
    ) -> list[Word]:
        self._update_watchlist(window, order, fresh, standing, early=False)
        return list(self._watchlists[order].rows)

    def _update_watchlist(
        self,
        window: Window,
        order: int,
        fresh: Fresh | None,
        standing: StandingWords,
        *,
        early: bool,
    ) -> None:
        watchlist = self._watchlists[order]
        watchlist.follow(window)
        frequent = self._frequent(window, order, fresh)
        if not len(frequent) and not watchlist.rows:
            return
        watched = len(watchlist.rows)
        tuples = np.concatenate([watchlist.tuples, frequent]) if watched else frequent
        rows, words, marks = self._unusual(window, tuples, self._budget(window, order, standing))
        # Leaving is harder than joining, or a borderline tuple would be tallied afresh each time.
        staying = np.array([word in standing[order] for word in watchlist.rows], np.bool_)
        staying[rows[rows < watched]] = True
        watchlist.keep(staying)
        watchlist.enrol(window, compress(words, (marks >= 1) | early))

    def _frequent(self, window: Window, order: int, fresh: Fresh | None) -> Tuples:
        """The tuples that have just occurred, and often enough to reach the threshold."""
        fewest = self.scorer(window, order).fewest(self.settings.threshold(order)) / window.scale
        if fresh is None or self.settings.scoring.direction == "under":
            return window.reported[order].items(fewest)[0]
        tuples, counts = fresh.get(order, (as_tuples([], order), np.empty(0)))
        return tuples.compress(counts >= fewest, axis=0)

    def _unusual(
        self, window: Window, tuples: Tuples, budget: Budget
    ) -> tuple[Integers, list[Word], Floats]:
        """The tuples that come near to passing the test against the steady expectation.

        Returns their rows, themselves, and their marks: log p over the log of its limit.
        """
        observed, scoring, weight = (
            window.observed(tuples),
            self.settings.scoring,
            window.mean_weight(),
        )
        expected = _steady_counts(window, tuples, observed)
        # Fewer standard deviations than this cannot give such a mark.
        deviations = max(0.0, math.sqrt(-2 * _NEAR_MARK * math.log(budget.loosest)) - 1)
        least = deviations * np.sqrt(expected * weight) if scoring.sign > 0 else 0
        rows = np.flatnonzero(scoring.sign * (observed - expected) > least)
        p_values = poisson_tail(observed[rows], expected[rows], scoring, weight)
        close = (p_values <= budget.loosest**_NEAR_MARK) & self.reportable(tuples[rows])
        rows, words = rows[close], as_words(tuples[rows[close]])
        marks = np.log(np.maximum(p_values[close], 1e-300)) / np.log(
            budget.limits(words, observed[rows])
        )
        near = marks >= _NEAR_MARK
        return rows[near], list(compress(words, near)), marks[near]

    def _budget(self, window: Window, order: int, standing: StandingWords) -> Budget:
        # A symbol too rare to be in any edge is no candidate, and takes none of the budget.
        fewest = self.scorer(window, order).fewest(self.settings.threshold(order))
        active = int(np.count_nonzero(window.singles() > fewest / order))
        return Budget(self.settings, order, active, standing.get(order - 1))

    def assess(self, window: Window, tuples: Tuples, standing: StandingWords) -> Assessment:
        order, scoring = tuples.shape[1], self.settings.scoring
        observed = window.observed(tuples)
        steady = _steady_counts(window, tuples, observed)
        sums = self._watchlists[order].sums(window, tuples)
        clump, seen = clump_size(sums), np.maximum(sums[:, OBSERVED], 0)
        chances = np.maximum(sums[:, EXPECTED:], 0)
        hardest = np.maximum if scoring.sign > 0 else np.minimum
        local = hardest.reduce(chances, axis=1)
        local_weight = np.clip((sums[:, SQUARES] + 1e-9) / (chances.sum(axis=1) + 1e-9), 1e-3, 1)
        p_values = np.maximum(
            poisson_tail(observed, steady, scoring, window.mean_weight(), clump),
            poisson_tail(
                seen, local, scoring, local_weight if self.settings.decays else 1.0, clump
            ),
        )
        # The local tally may cover less than the window does.
        expected = hardest(steady, local * np.maximum(1, observed / np.maximum(seen, 1)))
        words, budget = as_words(tuples), self._budget(window, order, standing)
        limits = budget.limits(words, observed)
        stands = np.array([word in standing[order] for word in words], np.bool_)
        limits = np.where(stands, budget.relaxed(limits), limits)
        scores = self.scorer(window, order).scores(observed, expected)
        return Assessment(observed, expected, scores, p_values, limits)

    def pinned(self) -> list[Tuples]:
        return [watchlist.tuples for watchlist in self._watchlists.values()]

    def state(self) -> State:
        return {"watchlists": [watchlist.state() for watchlist in self._watchlists.values()]}

    def restore(self, state: State) -> None:
        for watchlist, saved in zip(self._watchlists.values(), state["watchlists"], strict=True):
            watchlist.restore(saved)


def _steady_counts(window: Window, tuples: Tuples, observed: Floats) -> Floats:
    """What each tuple expects if rates are steady. Above pairs, that is the paper's formula."""
    if tuples.shape[1] > 2:
        return chained_counts(window, tuples)
    events = window.singles()
    letters = np.arange(len(events), dtype=np.int32)
    doubled = window.pairs[np.column_stack([letters, letters])] * window.scale
    # Adjacent repeats of a symbol count once, so that a burst is one chance to meet another.
    runs = np.maximum(events - doubled, 0)
    all_runs, all_links = runs.sum(), window.pairs.total * window.scale
    first, second = tuples[:, 0], tuples[:, 1]
    arrangements = 1 if window.settings.ordered else 2
    mixed = max(all_runs**2 - np.square(runs).sum(), 1e-9)
    share = runs.take(first) * runs.take(second) * (arrangements / mixed)
    # A pair's own links are replaced by those that chance would give it: among few sources they
    # would otherwise be most of the links that it is measured against.
    by_chance = all_runs * min(1.0, all_runs * window.settings.dt / window.duration())
    expected: Floats = share * (
        np.maximum(all_links - doubled.sum() - observed, 0) + share * by_chance
    )
    if window.settings.repeats:
        same = first == second
        expected[same] = all_links * (events[first[same]] / max(events.sum(), 1e-9)) ** 2
    return expected
