"""The running test of a group that stands: has it ceased, or has a member?

Each is a CUSUM (Page, 1954) of the log-likelihood ratio of chance against the usual rate. The
group's time passes only while its members act. The other rows' passes with the group's occurrences.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.counts.occurrences import Occurrences
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.view import WHOLE, View
from streamhoi.core.groups.tuning import FEWEST_OCCURRENCES, LEAST_PART, RARITY, SAMPLE
from streamhoi.core.groups.window.members import median
from streamhoi.core.groups.window.timeline import Timeline

#: The rows of figures: the group's; that of its occurrences with at least the usual attendance,
#: which end if it splits; and from there on one for each member.
GROUP, FULL, _MEMBERS = range(3)
#: The gaps between a row's acts have a count, a sum and a sum of squares. Those since the CUSUM was
#: last 0 are not yet learned.
_COUNT, _SUM, _SQUARES = range(3)
_PENDING = 3
#: The share of its acts that chance gives; the CUSUM at its last act; the time since; and the
#: shortest pause that may end it.
_CHANCE, _CUSUM, _PAUSE, _PATIENCE = range(6, _COLUMNS := 10)


class Alarms(NamedTuple):
    """Whether the group has ceased, and whether its full occurrences have."""

    group: bool
    full: bool
    #: The place of each member that has, and when it last surely took part.
    absent: dict[int, int]


@dataclass(slots=True)
class RunningTest:
    """What a group and its members usually do, and how far each has fallen behind that."""

    figures: Floats2D
    #: For each row, its last act at which the CUSUM was 0: until then it surely went on.
    acted: Integers
    #: The usual number of members in an occurrence.
    attendance: int
    #: A gap between the members' events counts for this long at most.
    longest_gap: float
    #: Their events have been read up to this time. The last was `heard`.
    read: int
    heard: int
    #: When their last long silence ended.
    woke: int = WHOLE

    @classmethod
    def of(cls, found: Candidate, began: int) -> "RunningTest":
        """Learn from a group's occurrences since it `began`."""
        times = _times(found.line, found.arrays[0], began - 1, found.view.end)
        gap = float(np.ptp(times)) / len(times) if len(times) else 0.0
        figures = np.zeros((_MEMBERS + found.size, _COLUMNS))
        acted, attendance = np.full(len(figures), began), _attendance(found)
        test = cls(figures, acted, attendance, FEWEST_OCCURRENCES * gap + 1, began - 1, began)
        # The wait for a first act is no pause: a member may have joined late.
        figures[:, _PAUSE] = -np.inf
        test.follow(found.view, found.sources, found.occurrences, learning=True)
        figures[:, _PAUSE] = figures[:, _PAUSE].clip(0)
        members = 1 - np.divide(found.parts, np.maximum(found.hits, 1e-9))
        figures[:, _CHANCE] = np.clip(
            [found.chance_share] * _MEMBERS + members.tolist(), 1e-9, 1 - 1e-3
        )
        return test

    def for_shape(self, found: Candidate, sources: Sequence[int], had: int) -> "RunningTest":
        """The test of the group's new shape. It `had` so many occurrences there, with `sources`."""
        test = RunningTest.of(found, found.moments.item(0) if len(found.moments) else self.read)
        thinning, own = min(1.0, (len(found.moments) + 1) / (had + 1)), test.figures[GROUP]
        own[:_PENDING] += self.figures[GROUP, :_PENDING] * [thinning, 1, 1 / thinning]
        own[_PATIENCE], test.woke = self.figures[GROUP, _PATIENCE], self.woke
        rows = {source: row for row, source in enumerate(sources, _MEMBERS)}
        for row, source in enumerate(found.sources, _MEMBERS):
            if old := rows.get(source):
                test.figures[row], test.acted[row] = self.figures[old], self.acted[old]
        return test

    def follow(
        self, view: View, sources: Sequence[int], found: Occurrences, *, learning: bool = False
    ) -> None:
        """Read on, as far as a view's occurrences are whole."""
        until = max(self.read, view.end - view.reach)
        times = _times(view.line, np.array(sources, np.int64), self.read, until)
        gaps = times - np.concatenate([[self.heard], times[:-1]])
        moments = view.window.times[found.rows[found.starts]]
        new = np.flatnonzero((moments > self.read) & (moments <= until))
        new = new[moments[new].argsort(kind="stable")]
        passed, runs = np.minimum(gaps, self.longest_gap), (found.starts[new], found.sizes[new])
        _follow(
            self.figures,
            self.acted,
            times,
            passed,
            moments[new],
            *runs,
            found.owners,
            self.attendance,
            learning,
        )
        if len(woke := times[gaps >= LEAST_PART * view.settings.span]):
            self.woke = int(woke[-1])
        self.read, self.heard = until, int(times[-1]) if len(times) else self.heard

    @property
    def ended(self) -> int:
        """The last occurrence up to which the group surely went on."""
        return self.acted.item(GROUP)

    def alarms(self) -> Alarms:
        """Which CUSUMs are past their limits."""
        past = _waits(self.figures) == 0
        absent = np.flatnonzero(past[_MEMBERS:]).tolist()
        acted = {index: self.acted.item(_MEMBERS + index) for index in absent}
        return Alarms(past.item(GROUP), past.item(FULL), acted)

    def least_wait(self) -> float:
        """How soon any CUSUM could pass its limit."""
        return float(_waits(self.figures).min())

    def keeps_up(self, found: Candidate, quorum: int) -> bool:
        """Whether the group has had half its usual occurrences beyond chance, since it `ended`."""
        count, total, chance = self.figures[GROUP, [_COUNT, _SUM, _CHANCE]].tolist()
        passed = self._pause() * found.view.length / (found.view.end - self.ended)
        return bool(2 * found.beyond_chance(quorum) * total > count * (1 - chance) * passed)

    def excuse(self, row: int, found: Candidate) -> None:
        """Take a row's pause for a usual one: chance has fallen, and not the group."""
        own = self.figures[row]
        own[:_PENDING] += own[_PENDING : 2 * _PENDING] + own[_PAUSE] ** np.arange(_PENDING)
        own[_PENDING : 2 * _PENDING] = own[_CUSUM] = own[_PAUSE] = 0.0
        self.acted[row] = max([self.acted.item(row), *found.moments[-1:].tolist()])
        self.attendance = min(self.attendance, _attendance(found))

    def return_after(self, earlier: "RunningTest", pause: int) -> None:
        """Learn that the group had only paused. One long absence is not yet a habit."""
        patience = min(2.0 * pause, 4 * earlier._pause())
        self.figures[GROUP, _PATIENCE] = max(patience, self.figures[GROUP, _PATIENCE])

    def _pause(self) -> float:
        return float(self.figures[GROUP, _PENDING + _SUM] + self.figures[GROUP, _PAUSE])


def _attendance(found: Candidate) -> int:
    sizes = found.occurrences.sizes.tolist() if len(found.moments) else [found.size]
    return int(median(sizes))


def _times(line: Timeline, sources: Integers, after: int, until: int) -> Integers:
    trains = [line.trains[line.starts[each] : line.starts[each + 1]] for each in sources.tolist()]
    times = line.times[line.rows[np.concatenate(trains)]]
    return np.sort(times[(times > after) & (times <= until)])


@kernel
def _follow(
    figures: Floats2D,
    acted: Integers,
    times: Integers,
    gaps: Floats,
    moments: Integers,
    starts: Integers,
    sizes: Integers,
    owners: Letters,
    attendance: int,
    learning: bool,
) -> None:
    """Each of the members' events, at `times`, adds its gap to the group's time."""
    event = 0
    for index, moment in enumerate(moments):
        while event < len(times) and times[event] <= moment:
            figures[GROUP, _PAUSE], event = figures[GROUP, _PAUSE] + gaps[event], event + 1
        if _act(figures[GROUP], learning):
            acted[GROUP] = moment
        for row in range(FULL, len(figures)):
            figures[row, _PAUSE] += 1
        if sizes[index] >= attendance and _act(figures[FULL], learning):
            acted[FULL] = moment
        for owner in owners[starts[index] : starts[index] + sizes[index]]:
            if _act(figures[_MEMBERS + owner], learning):
                acted[_MEMBERS + owner] = moment
    for gap in gaps[event:]:
        figures[GROUP, _PAUSE] += gap


@inner_kernel
def _act(own: Floats, learning: bool) -> bool:
    """End a pause. Returns whether the CUSUM is back at 0."""
    gap, own[_PAUSE] = own[_PAUSE], 0.0
    own[_CUSUM] = 0.0 if learning else max(0.0, _cusum(own, gap) + math.log(own[_CHANCE]))
    for power in range(_PENDING if gap > 0 else 0):
        own[_PENDING + power] += gap**power
    for power in range(0 if own[_CUSUM] else _PENDING):
        own[power], own[_PENDING + power] = own[power] + own[_PENDING + power], 0.0
    return bool(own[_CUSUM] == 0)


@inner_kernel
def _cusum(own: Floats, pause: float) -> float:
    return float(own[_CUSUM] + pause * own[_COUNT] * (1 - own[_CHANCE]) / max(own[_SUM], 1.0))


@kernel
def _waits(figures: Floats2D) -> Floats:
    """For each row, the least time until its CUSUM is past its limit."""
    waits = np.full(len(figures), np.inf)
    for row, own in enumerate(figures):
        if own[_COUNT] <= FEWEST_OCCURRENCES:
            continue
        # 1 if it acts at random, and more if in bouts. A member that never misses has a half.
        spread = max(own[_SQUARES] * own[_COUNT] / own[_SUM] ** 2 / 2, 1 / 2 if row else 1.0)
        # The limit rises with its acts, so that even a long life is seldom cut short.
        limit = math.log(RARITY * (own[_COUNT] + SAMPLE) / 2)
        # A rate that is known from few acts may be much too high: a gamma's tail replaces e^-x.
        # The first few tell nothing, since it was their luck that made it appear.
        known = (own[_COUNT] - FEWEST_OCCURRENCES) * (1 - own[_CHANCE]) ** 2 / max(1.0, spread)
        limit = spread * known * math.expm1(min(limit / known, 100.0))
        rate = own[_COUNT] * (1 - own[_CHANCE]) / own[_SUM]
        patience = own[_PATIENCE] - own[_PENDING + _SUM] - own[_PAUSE]
        wait = max(0.0, patience, (limit - _cusum(own, own[_PAUSE])) / rate)
        waits[row] = wait * (
            figures[GROUP, _SUM] / max(figures[GROUP, _COUNT], 1.0) if row else 1.0
        )
    return waits
