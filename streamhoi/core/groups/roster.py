"""The groups that stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.base.state import State
from streamhoi.core.groups.candidates import Candidate, View
from streamhoi.core.groups.reference import Members


@dataclass(eq=False, slots=True)
class Life:
    """A group, from its appearance on. Its lags and its scale are in nanoseconds."""

    members: Members
    within: int
    level: int
    born: int
    #: When it was last reviewed, and when it next is.
    reviewed: int
    due: int
    #: Its id, which it gets when its appearance is reported.
    id: str = ""
    #: The members that the last review missed.
    missed: Letters = field(default_factory=lambda: np.empty(0, np.int32))
    letters: frozenset[int] = field(init=False)

    def __post_init__(self) -> None:
        self.letters = frozenset(self.members.letters.tolist())

    def members_in(self, view: View) -> Members:
        """Its members, with their lags in the view's units."""
        return Members(self.members.letters, self.members.lags // view.line.quantum)


class Roster:
    """The standing groups, oldest first, and the groups of each source."""

    def __init__(self) -> None:
        self._lives: dict[Life, None] = {}
        self._of: dict[int, dict[Life, None]] = defaultdict(dict)

    def __iter__(self) -> Iterator[Life]:
        return iter(self._lives)

    def __len__(self) -> int:
        return len(self._lives)

    def __contains__(self, life: Life) -> bool:
        return life in self._lives

    def add(self, group: Candidate, time: int) -> Life:
        """Let a new group stand."""
        life = Life(*_shape(group), born=time, reviewed=time, due=time)
        self._enter(life)
        return life

    def reshape(self, life: Life, group: Candidate) -> None:
        """Give a standing group other members, lags or scale."""
        self._leave(life)
        life.members, life.within, life.level = _shape(group)
        life.__post_init__()
        self._enter(life)

    def remove(self, life: Life) -> None:
        """End a group."""
        self._leave(life)
        del self._lives[life]

    def _enter(self, life: Life) -> None:
        self._lives[life] = None
        for letter in life.letters:
            self._of[letter][life] = None

    def _leave(self, life: Life) -> None:
        for letter in life.letters:
            del self._of[letter][life]
            if not self._of[letter]:
                del self._of[letter]

    def touching(self, letters: Iterable[int]) -> list[Life]:
        """The groups that have any of these sources, oldest first."""
        found = {life for letter in letters for life in self._of.get(letter, ())}
        return sorted(found, key=lambda life: (life.born, life.members.letters.tolist()))

    def holding(self, letters: list[int]) -> Life | None:
        """A group that has all of these sources."""
        return next(
            (life for life in self.touching(letters[:1]) if life.letters >= {*letters}), None
        )

    def homes(self, alphabet_size: int) -> Integers:
        """For each source, a number for its largest group, or 0."""
        homes = np.zeros(alphabet_size, np.int64)
        for number, life in enumerate(sorted(self, key=lambda life: len(life.letters)), start=1):
            homes[life.members.letters] = number
        return homes

    def letters(self) -> Letters:
        """Every member of a group."""
        return np.array(list(self._of), np.int32)

    def state(self) -> list[State]:
        """What a checkpoint holds."""
        names = ("within", "level", "born", "reviewed", "due", "id", "missed")
        return [
            {"members": list(life.members)} | {name: getattr(life, name) for name in names}
            for life in self
        ]

    def restore(self, state: list[State]) -> None:
        """Go back to a `state`."""
        for saved in state:
            fields: State = saved | {"members": Members(*saved["members"])}
            self._enter(Life(**fields))


def _shape(group: Candidate) -> tuple[Members, int, int]:
    lags = (group.members.lags - group.members.lags.min()) * group.line.quantum
    return Members(group.letters, lags), group.view.within, group.level
