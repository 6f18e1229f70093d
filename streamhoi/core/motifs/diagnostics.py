"""Warnings, for settings or data with which the gap rule would mislead."""

from collections.abc import Callable

import numpy as np

from streamhoi.core.base.arrays import Tuples
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.notices import Notices
from streamhoi.core.motifs.counting.windows import Window
from streamhoi.core.motifs.words import Word

#: The topic of the warning that names `within`, which is given once whatever its cause.
BLIND = "blind"
#: Gaps are judged on this many events, or on a shorter input of at least `_FEWEST_EVENTS`.
_ENOUGH_EVENTS, _FEWEST_EVENTS = 5000, 100
_FEWEST_GAPS, _FEWEST_NEIGHBOURS = 0.001, 0.005
#: An edge needs about six occurrences, and seldom are all of a source's events among them.
_FEWEST_PER_SOURCE = 10
_ALWAYS, _FEWEST_TIES = 0.9, 5


def advice(settings: Settings) -> str:
    """What to do where the gap rule is blind."""
    return (
        f"Try --within {format_duration(settings.dt)} in place of --dt (within= in Python): it "
        "counts every coincidence, and finds groups of any size."
    )


class MotifDiagnostics:
    """Looks at the start of one stream, and at each pair that appears in it."""

    def __init__(self, notices: Notices, key: Symbol | None) -> None:
        self._notices, self._key = notices, key
        self._events = self._neighbours = self._at_dt = self._below_dt = 0
        self._began: int | None = None
        self._busy_enough = False

    def counted(self, window: Window, count: int) -> None:
        """Look at the `count` events that the window has just taken in."""
        if self._events >= _ENOUGH_EVENTS:
            return
        times, _, links = window.sequence.kept
        self._began = int(times[-count]) if self._began is None else self._began
        gaps, dt = np.diff(times[-count - 1 :]), window.settings.dt
        self._events += count
        self._neighbours += int(np.count_nonzero(links[-count:] > 0))
        self._at_dt += int(np.count_nonzero(gaps == dt))
        self._below_dt += int(np.count_nonzero((gaps > 0) & (gaps < dt)))
        if self._events >= _ENOUGH_EVENTS:
            self._judge_gaps(window)

    def scored(self, window: Window) -> None:
        """Look at the window at a scoring time."""
        if not self._busy_enough:
            self._busy_enough = int((window.singles()[1:] >= _FEWEST_PER_SOURCE).sum()) >= 2
            # A decaying window fills for a few half-lives.
            filling = window.settings.span * (4 if window.settings.decays else 2)
            if self._began is not None and window.time - self._began >= filling:
                self._judge_size(window)

    def ended(self, window: Window) -> None:
        """Say what is left to say, now that the input has ended."""
        if self._events >= _FEWEST_EVENTS:
            self._judge_gaps(window)
        if self._events:
            self._judge_size(window)

    def appeared(
        self, window: Window, pairs: Tuples, members_of: Callable[[Word], tuple[Symbol, ...]]
    ) -> None:
        """Look for a pair with no lag at all, where the clock is fine enough to show one."""
        table = window.reported[2]
        counts = zip(window.ties[pairs].tolist(), table[pairs].tolist(), strict=True)
        for pair, (ties, observed) in zip(pairs.tolist(), counts, strict=True):
            always = ties >= _ALWAYS * observed and ties * window.scale >= _FEWEST_TIES
            if not always or window.ties.total - ties > (table.total - observed) / 4:
                continue
            first, second = members = members_of(pair)
            self._notices.add(
                (self._key, members),
                f"{first!r} and {second!r} occur together with zero lag, in "
                f"{ties / observed:.0%} of the times that they are neighbours. They may be one "
                "source counted twice, such as a spike sorted into two units.",
                self._key,
            )

    def _judge_size(self, window: Window) -> None:
        if not self._busy_enough:
            self._notices.too_few(window.settings, self._key)

    def _judge_gaps(self, window: Window) -> None:
        dt, share = format_duration(window.settings.dt), self._neighbours / self._events
        topic = "gaps"
        if self._at_dt >= self._events / 100 and not self._below_dt:
            message = (
                f"dt ({dt}) equals the data's resolution. The gap rule is strict, so events one "
                "tick apart are not neighbours. To join them, use 1.5 times this dt."
            )
        elif 1 - share <= _FEWEST_GAPS + 1 / self._events:
            message = (
                f"dt ({dt}) leaves nearly no gaps, so only the order of events counts, not how "
                f"close they are. {advice(window.settings)} Or try a smaller dt; `streamhoi sweep` "
                "suggests one."
            )
            topic = BLIND
        # Events of one context are rightly rare.
        elif share <= (0 if window.sequence.contextual else _FEWEST_NEIGHBOURS):
            message = (
                f"dt ({dt}) leaves nearly nothing but gaps: {share:.1%} of events have a "
                "neighbour. Check the unit of time, or try a larger dt (see `streamhoi sweep`)."
            )
        else:
            return
        self._notices.add(topic, message, self._key)
