"""`method="paper"`: a tuple is a hyperedge when its BJS score reaches the threshold."""

import numpy as np

from streamhoi.core.base.arrays import Tuples
from streamhoi.core.motifs.counting.counter import Fresh
from streamhoi.core.motifs.counting.windows import Window
from streamhoi.core.motifs.expectation import expected_counts, prior_total
from streamhoi.core.motifs.method import Assessment, Method, StandingWords
from streamhoi.core.motifs.significance import poisson_tail
from streamhoi.core.motifs.words import distinct
from streamhoi.core.results.bjs import fewest_occurrences


class Paper(Method):
    """The method of Civilini, de Vico Fallani and Latora, exactly."""

    def _prior_total(self, window: Window, order: int, trials: float) -> float:
        return prior_total(window, order)

    def candidates(
        self, window: Window, order: int, fresh: Fresh | None, standing: StandingWords
    ) -> Tuples:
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
            return standing[order].tuples
        expected = expected_counts(window, tuples)
        in_reach = self.scorer(window, order).could_reach(
            threshold, counts * window.scale, expected
        )
        tuples = tuples.compress(in_reach, axis=0)
        return distinct(np.concatenate([standing[order].tuples, tuples[self.reportable(tuples)]]))

    def assess(self, window: Window, tuples: Tuples, standing: StandingWords) -> Assessment:
        observed, expected = window.observed(tuples), expected_counts(window, tuples)
        p_values = poisson_tail(observed, expected, self.settings.scoring, window.mean_weight())
        return Assessment(observed, expected, p_values, np.ones(len(tuples)))
