"""The groups that stand."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from itertools import islice

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.ceasing import RunningTest
from streamhoi.core.groups.testing.view import WHOLE, View
from streamhoi.core.groups.tuning import FEW, MOST_LEADS
from streamhoi.core.groups.window.members import Members


@dataclass(eq=False, slots=True)
class TrackedGroup:
    """A group, from its appearance on. Its lags and its scale are in nanoseconds."""

    members: Members
    within: int
    quorum: int
    born: int
    #: When it was last reviewed; when it next is, if it has acted by then; and when in any case.
    reviewed: int
    due: int = 0
    deadline: int = 0
    #: When it began; from when its evidence counts; and before when none bears on who is in it.
    began: int = WHOLE
    since: int = WHOLE
    barrier: int = WHOLE
    #: Its running test, which a recording has no use for, and when that could next say something.
    running: RunningTest | None = None
    check: int = 0
    #: Its id, which it gets when its appearance is reported.
    id: str = ""
    #: The members that the last review missed, each with the time of the first review that did.
    missed: list[tuple[int, int]] = field(default_factory=list)
    sources: frozenset[int] = field(init=False)

    def __post_init__(self) -> None:
        self.sources = frozenset(self.members.sources)

    @property
    def reach(self) -> int:
        """How long an occurrence may last."""
        return 2 * self.within + self.members.spread

    def expiry(self, settings: Settings) -> int:
        """When it ends if its members stay silent."""
        heard = self.running.heard if self.running else self.reviewed
        return heard + settings.held_for + 2 * self.within + settings.max_lag

    def has_shape_of(self, found: Candidate) -> bool:
        """Whether a set has its members and its scale."""
        return (found.sources, found.view.within) == (self.members.sources, self.within)

    def members_in(self, view: View) -> Members:
        """Its members, with their lags in the view's units."""
        quantum = view.line.quantum
        return self.members.with_lags(lag // quantum for lag in self.members.lags)


def _seniority(group: TrackedGroup) -> tuple[int, tuple[int, ...]]:
    return group.born, group.members.sources


class StandingGroups:
    """The standing groups, oldest first, and the groups of each source."""

    def __init__(self) -> None:
        self._groups: dict[TrackedGroup, None] = {}
        self._of: dict[int, set[TrackedGroup]] = defaultdict(set)

    def __iter__(self) -> Iterator[TrackedGroup]:
        return iter(self._groups)

    def __len__(self) -> int:
        return len(self._groups)

    def __contains__(self, group: TrackedGroup) -> bool:
        return group in self._groups

    def add(self, found: Candidate, time: int) -> TrackedGroup:
        """Let a new group stand."""
        group = TrackedGroup(*_shape(found), born=time, reviewed=time)
        self.enter(group)
        return group

    def reshape(self, group: TrackedGroup, found: Candidate) -> None:
        """Give a standing group other members, lags or scale."""
        self._leave(group)
        members, within, quorum = _shape(found)
        # The running test learned its rates at one quorum, so that stays while the members do.
        if not (group.running and group.has_shape_of(found)):
            group.quorum = quorum
        group.members, group.within = members, within
        group.__post_init__()
        self.enter(group)

    def remove(self, group: TrackedGroup) -> None:
        """End a group."""
        self._leave(group)
        del self._groups[group]

    def enter(self, group: TrackedGroup) -> None:
        """Take in a group as it is."""
        self._groups[group] = None
        for source in group.sources:
            self._of[source].add(group)

    def _leave(self, group: TrackedGroup) -> None:
        for source in group.sources:
            self._of[source].remove(group)
            if not self._of[source]:
                del self._of[source]

    def sharing(self, sources: Iterable[int], least: int = 2) -> list[TrackedGroup]:
        """The groups that have at `least` so many of these sources, oldest first."""
        # The many groups of a hub need not be read: those that matter have another source too.
        *others, most = sorted((self._of.get(source, set()) for source in sources), key=len)
        shared = Counter(group for groups in others for group in groups)
        found = (group for group, count in shared.items() if count + (group in most) >= least)
        return sorted(found, key=_seniority)

    def touching(self, sources: Sequence[int]) -> list[TrackedGroup]:
        """The groups that share any of these sources, oldest first; of a hub's, the largest few."""
        found = set(self.sharing(sources))
        for groups in (self._of[source] for source in sources if source in self._of):
            if len(groups) > MOST_LEADS:
                larger = (group for group in groups if len(group.sources) > 2)
                ranked = sorted(larger, key=lambda group: (-len(group.sources), _seniority(group)))
                found.update(islice(ranked, MOST_LEADS))
            else:
                found.update(groups)
        return sorted(found, key=_seniority)

    def around(self, sources: Sequence[int]) -> list[TrackedGroup]:
        """The groups that have all of these sources, the smallest first."""
        return sorted(self.sharing(sources, len(sources)), key=lambda group: len(group.sources))

    def tied_to(self, sources: Sequence[int]) -> Integers:
        """The other members of the groups that any of these sources are in, but for a hub's."""
        groups = (self._of.get(source, ()) for source in sources)
        tied = set().union(
            *(group.sources for each in groups if len(each) <= FEW**2 for group in each)
        )
        return np.array(sorted(tied.difference(sources)), np.int64)

    def homes(self, source_count: int, within: int) -> Integers:
        """For each source, a number for its largest group at this scale or a finer one, or 0."""
        groups = [group for group in self if group.within <= within]
        by_size = enumerate(sorted(groups, key=lambda group: len(group.sources)), start=1)
        home_of = {source: number for number, group in by_size for source in group.sources}
        homes = np.zeros(source_count, np.int64)
        homes.put(list(home_of), list(home_of.values()))
        return homes

    def pinned(self) -> list[int]:
        """Every member of a group."""
        return list(self._of)

    def state(self) -> list[State]:
        """What a checkpoint holds."""
        names = [each.name for each in fields(TrackedGroup) if each.init]
        return [
            {name: getattr(group, name) for name in names}
            | {"members": list(group.members.arrays())}
            | {"running": group.running and asdict(group.running)}
            for group in self
        ]

    def restore(self, state: list[State]) -> None:
        """Go back to a `state`."""
        for saved in state:
            members = Members.of(*(column.tolist() for column in saved["members"]))
            running = RunningTest(**saved["running"]) if saved["running"] else None
            parts: State = saved | {"members": members, "running": running}
            self.enter(TrackedGroup(**parts))


def _shape(found: Candidate) -> tuple[Members, int, int]:
    first, quantum = min(found.members.lags), found.line.quantum
    members = found.members.with_lags((lag - first) * quantum for lag in found.members.lags)
    return members, found.view.within, found.quorum
