"""`method="paper"`: a tuple is a hyperedge when its BJS score reaches the threshold."""

import numpy as np

from streamhoi.core.base.arrays import Tuples
from streamhoi.core.base.settings import Settings
from streamhoi.core.counting.windows import Fresh, Window
from streamhoi.core.motifs.expectation import expected_counts, prior_total
from streamhoi.core.motifs.method import Assessment, Method, StandingWords, Word, as_words
from streamhoi.core.motifs.significance import poisson_tail
from streamhoi.core.results.bjs import Scorer, fewest_occurrences


class Paper(Method):
    """The method of Civilini, de Vico Fallani and Latora, exactly."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        # α₀ takes a pass over every tuple, so it is kept for as long as the window is the same.
        self._scorers: dict[int, tuple[tuple[int, int], Scorer]] = {}

    def scorer(self, window: Window, order: int) -> Scorer:
        moment = (window.time, window.sequence.stop)
        if order not in self._scorers or self._scorers[order][0] != moment:
            trials = window.reported[order].total * window.scale
            scorer = Scorer(trials, prior_total(window, order), self.settings.scoring)
            self._scorers[order] = moment, scorer
        return self._scorers[order][1]

    def candidates(
        self, window: Window, order: int, fresh: Fresh | None, standing: StandingWords
    ) -> list[Word]:
        threshold, table = self.settings.threshold(order), window.reported[order]
        if order <= 3:
            fewest = self.scorer(window, order).fewest(threshold)
        else:  # Here α₀ is dear, and mostly no tuple is frequent enough to need it.
            fewest = fewest_occurrences(threshold, self.settings.scoring)
        tuples, counts = table.frequent(fewest / window.scale)
        if order > 3:  # Sifting first may spare α₀. Lower orders are sifted once they are few.
            reportable = self.reportable(tuples)
            tuples, counts = tuples[reportable], counts[reportable]
        if not len(tuples):
            return []
        expected = expected_counts(window, tuples)
        hopeful = self.scorer(window, order).could_reach(threshold, counts * window.scale, expected)
        tuples = tuples.compress(hopeful, axis=0)
        return as_words(tuples[self.reportable(tuples)])

    def assess(self, window: Window, tuples: Tuples, standing: StandingWords) -> Assessment:
        observed, expected = window.observed(tuples), expected_counts(window, tuples)
        scores = self.scorer(window, tuples.shape[1]).scores(observed, expected)
        p_values = poisson_tail(observed, expected, self.settings.scoring, window.mean_weight())
        return Assessment(observed, expected, scores, p_values, np.ones(len(tuples)))
