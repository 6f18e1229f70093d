"""Links: the peaks and troughs that the other members do not account for.

If a third member is tied to two others, it makes a peak between them too, at the sum of the two
lags. Its size follows from theirs.
"""

import math
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

from streamhoi.core.groups.structure.peaks import Peak, PeakSearch
from streamhoi.core.groups.tuning import CLEARLY, CONTROL_SLACK, FEW, LEAST_PART
from streamhoi.core.groups.window.members import Members


class Direct(NamedTuple):
    """A peak that is a link, and what chance and the other links give in its bins."""

    peak: Peak
    expected: float
    surprise: float


class _Leg(NamedTuple):
    """A peak, as seen from one of its sources."""

    delay: float
    #: 1 if the other source is known to come later, and −1 if earlier.
    order: int
    excess: float
    strength: float
    direct: bool


@dataclass
class Network:
    """The links among some sources, the strongest first."""

    search: PeakSearch
    links: list[Direct] = field(default_factory=list)
    #: Each source with each that it drives: it is known to lead it, or it is its hub.
    drives: set[tuple[int, int]] = field(default_factory=set)
    #: The peaks that have been judged, from each source to each other; and the links to each.
    _legs: dict[tuple[int, int], list[_Leg]] = field(default_factory=lambda: defaultdict(list))
    _direct: dict[int, list[tuple[int, _Leg]]] = field(default_factory=lambda: defaultdict(list))

    @classmethod
    def of(
        cls, search: PeakSearch, needed: float = 0.0, only: Container[int] | None = None
    ) -> "Network":
        """A side effect is weaker than its causes, so peaks are judged from the strongest down.

        By default the surprise that is `needed` allows `false_alarms` false links in all.
        """
        network = cls(search)
        needed = needed or math.log(search.tries / search.view.settings.false_alarms)
        for peak in sorted(search.peaks(needed, only), key=network._strength, reverse=True):
            network._judge(peak, needed)
        network.links.sort(key=lambda link: -link.surprise)
        return network

    def aligned(self, members: Members) -> Members:
        """Some of the sources, with the lags of their strongest links."""
        lags = dict(zip(*members, strict=True))
        trees = {source: {source} for source in members.sources}
        for peak, *_ in self.links if self.search.view.line.max_lag else ():
            ours, theirs = trees.get(peak.first), trees.get(peak.second)
            if peak.sign > 0 and ours and theirs and ours is not theirs:
                move = lags[peak.first] + round(peak.lag.delay) - lags[peak.second]
                for source in theirs:
                    lags[source], trees[source] = lags[source] + move, ours
                ours |= theirs
        return members.with_lags(lags.values())

    def _events(self, source: int) -> float:
        return float(self.search.view.line.totals.item(source) / self.search.every)

    def _strength(self, peak: Peak) -> float:
        """The correlation of its sources."""
        events = self._events(peak.first) * self._events(peak.second)
        return abs(peak.observed - peak.expected) / math.sqrt(events)

    def _judge(self, peak: Peak, needed: float) -> None:
        order, excess = peak.lag.order(peak.view.line), peak.observed - peak.expected
        ends = (peak.first, peak.second, 1), (peak.second, peak.first, -1)
        implied = max(self._implied(peak, *each) for each in ends) * (1 + CONTROL_SLACK)
        expected = max(0.0, peak.expected + peak.sign * implied)
        surprise, earlier = peak.surprise(expected), self._legs[peak.first, peak.second]
        direct = surprise >= needed and implied < (1 - LEAST_PART) * abs(excess)
        # Each source acts on another in one way. The rest is its own rhythm.
        direct = direct and not any(leg.direct and leg.order * order >= 0 for leg in earlier)
        if direct:
            self.links.append(Direct(peak, expected, surprise))
        for one, other, side in ends:
            leg = _Leg(side * peak.lag.delay, side * order, excess, self._strength(peak), direct)
            self._legs[one, other].append(leg)
            self._direct[other] += [(one, leg)] * direct
            if direct and leg.order > 0 and peak.sign > 0:
                self.drives.add((one, other))

    def _implied(self, peak: Peak, one: int, other: int, side: int) -> float:
        """What a peak gets through the strongest links of the `other` of its sources."""
        clear, together, alone = CLEARLY * self._strength(peak), 0.0, 0.0
        (low, high), slack = peak.delays, peak.view.bins.width
        for third, to_other in self._direct[other][: 2 * FEW]:
            # Among equals that act at once, each would seem to account for all the others.
            if not to_other.order and to_other.strength < clear:
                continue
            for to_one in self._legs[third, one]:
                fits = low - slack <= side * (to_other.delay - to_one.delay) <= high + slack
                events = self._events(third)
                implied = peak.sign * to_one.excess * to_other.excess / events
                # Two that drive the same source are not tied by that.
                if not fits or implied <= 0 or to_one.order == to_other.order == -1:
                    continue
                if min(to_one.strength, to_other.strength) >= clear:
                    together += implied
                    whole = implied >= (1 - LEAST_PART) * abs(peak.observed - peak.expected)
                    if whole and not to_other.order and 0 < 2 * to_other.excess < events:
                        self.drives.add((third, other))
                elif to_one.order and to_other.order:
                    alone = max(alone, implied)
        return max(together, alone)
