"""The groups that stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.base.state import State
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.members import Members
from streamhoi.core.groups.pacing import LastCompany
from streamhoi.core.groups.view import View

#: A new group is reviewed after this fraction of a window, and then twice as late each time.
_SOONEST_A_WINDOW = 15
_UNKNOWN = np.empty(0, np.int64)


@dataclass(eq=False, slots=True)
class Life:
    """A group, from its appearance on. Its lags and its scale are in nanoseconds."""

    members: Members
    within: int
    level: int
    born: int
    #: When it was last reviewed; when it next is, if it has acted by then; and when in any case.
    reviewed: int
    due: int = 0
    deadline: int = 0
    #: Its id, which it gets when its appearance is reported.
    id: str = ""
    #: The members that the last review missed.
    missed: list[int] = field(default_factory=list)
    letters: frozenset[int] = field(init=False)

    def __post_init__(self) -> None:
        self.letters = frozenset(self.members.letters)

    def wait(self, time: int, span: int) -> None:
        """Set its next review. That comes soon while it is new, since members may yet join."""
        self.due = min(self.deadline, time + max(time - self.born, span // _SOONEST_A_WINDOW))

    def members_in(self, view: View) -> Members:
        """Its members, with their lags in the view's units."""
        quantum = view.line.quantum
        return self.members.with_lags(lag // quantum for lag in self.members.lags)


class Roster:
    """The standing groups, oldest first, and the groups of each source."""

    def __init__(self) -> None:
        self._lives: dict[Life, None] = {}
        self._of: dict[int, dict[Life, None]] = defaultdict(dict)
        self._homes = _UNKNOWN

    def __iter__(self) -> Iterator[Life]:
        return iter(self._lives)

    def __len__(self) -> int:
        return len(self._lives)

    def __contains__(self, life: Life) -> bool:
        return life in self._lives

    def add(self, group: Candidate, time: int) -> Life:
        """Let a new group stand."""
        life = Life(*_shape(group), born=time, reviewed=time)
        self._enter(life)
        return life

    def reshape(self, life: Life, group: Candidate) -> None:
        """Give a standing group other members, lags or scale."""
        members, life.within, life.level = _shape(group)
        if members != life.members:
            self._leave(life)
            life.members = members
            life.__post_init__()
            self._enter(life)

    def remove(self, life: Life) -> None:
        """End a group."""
        self._leave(life)
        del self._lives[life]

    def _enter(self, life: Life) -> None:
        self._lives[life], self._homes = None, _UNKNOWN
        for letter in life.letters:
            self._of[letter][life] = None

    def _leave(self, life: Life) -> None:
        self._homes = _UNKNOWN
        for letter in life.letters:
            del self._of[letter][life]
            if not self._of[letter]:
                del self._of[letter]

    def due(self, time: int, span: int, last_company: LastCompany) -> list[Life]:
        """The groups to review. One whose members have been alone waits, up to its deadline."""
        for life in self:
            if life.due <= time and last_company(life.letters) <= life.reviewed:
                life.wait(time, span)
        return [life for life in self if life.due <= time]

    def touching(self, letters: Iterable[int]) -> list[Life]:
        """The groups that have any of these sources, oldest first."""
        found = {life for letter in letters for life in self._of.get(letter, ())}
        return sorted(found, key=lambda life: (life.born, life.members.letters))

    def holding(self, letters: Sequence[int]) -> Life | None:
        """A group that has all of these sources."""
        return next(
            (life for life in self.touching(letters[:1]) if life.letters >= {*letters}), None
        )

    def homes(self, alphabet_size: int) -> Integers:
        """For each source, a number for its largest group, or 0."""
        if len(self._homes) != alphabet_size:
            by_size = enumerate(sorted(self, key=lambda life: len(life.letters)), start=1)
            home_of = {letter: number for number, life in by_size for letter in life.letters}
            self._homes = np.zeros(alphabet_size, np.int64)
            self._homes.put(list(home_of), list(home_of.values()))
        return self._homes

    def letters(self) -> Letters:
        """Every member of a group."""
        return np.array(list(self._of), np.int32)

    def state(self) -> list[State]:
        """What a checkpoint holds."""
        names = ("within", "level", "born", "reviewed", "due", "deadline", "id", "missed")
        return [
            {"members": list(life.members.arrays())} | {name: getattr(life, name) for name in names}
            for life in self
        ]

    def restore(self, state: list[State]) -> None:
        """Go back to a `state`."""
        for saved in state:
            members = Members.of(*(column.tolist() for column in saved["members"]))
            fields: State = saved | {"members": members}
            self._enter(Life(**fields))


def _shape(group: Candidate) -> tuple[Members, int, int]:
    first, quantum = min(group.members.lags), group.line.quantum
    members = group.members.with_lags((lag - first) * quantum for lag in group.members.lags)
    return members, group.view.within, group.level
