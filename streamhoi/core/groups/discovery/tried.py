"""What earlier looks have tried in vain, so that it is not tried again too soon."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from streamhoi.core.base.state import State
from streamhoi.core.groups.discovery.pacing import LastCompany
from streamhoi.core.groups.testing.view import WHOLE
from streamhoi.core.groups.tuning import CLEARLY, SCANS_A_STRETCH
from streamhoi.core.groups.window.members import Members

#: A near miss is tried again at least this often.
_RETRIES_A_WINDOW = SCANS_A_STRETCH**2
#: A seed's scale, and then sources.
Name = tuple[int, ...]


@dataclass(slots=True)
class NearMiss:
    """A set that nearly passed, and the surprise that was estimated for it."""

    within: int
    members: Members
    estimate: float = 0.0
    #: When it seems to have begun, when it was last tried, and when it next is.
    since: int = WHOLE
    tried: int = 0
    due: int = 0


@dataclass(slots=True)
class Tried:
    """Seeds that came to nothing, and sets that nearly passed."""

    #: The window's length, or 0 for a recording.
    span: int
    #: For each seed's name, until when it rests and how strong it was.
    resting: dict[Name, tuple[int, float]] = field(default_factory=dict)
    near_misses: dict[tuple[int, Members], NearMiss] = field(default_factory=dict)

    def rest(self, names: Iterable[Name], strength: float, time: int) -> None:
        """Note that seeds were tried."""
        self.resting.update(dict.fromkeys(names, (time + max(1, self.span), strength)))

    def rests(self, name: Name, strength: float, time: int) -> bool:
        """Whether a seed was tried in the last window, and was then about as strong."""
        until, before = self.resting.get(name, (time, 0.0))
        return until > time and strength <= CLEARLY * before

    def postpone(self, miss: NearMiss, time: int, wait: int) -> None:
        """Try a near miss again after a `wait`."""
        miss.tried, miss.due = time, time + min(wait, self.span // _RETRIES_A_WINDOW)
        self.near_misses[miss.within, miss.members] = miss

    def due(self, time: int, last_company: LastCompany, *, young_only: bool) -> list[NearMiss]:
        """The near misses to try again. One whose members have been alone waits for company."""
        oldest = time - self.span // 2 if young_only else WHOLE
        misses = self.near_misses.values()
        due = (miss for miss in misses if miss.due <= time and miss.since >= oldest)
        return [miss for miss in due if last_company(miss.members.sources) > miss.tried]

    def dues(self, time: int) -> list[int]:
        """The moments after `time` at which near misses fall due."""
        return [miss.due for miss in self.near_misses.values() if miss.due > time]

    def forget(self, time: int) -> None:
        """Drop the seeds that have rested until `time`, and near misses that were long alone."""
        misses = self.near_misses.items()
        self.near_misses = {name: miss for name, miss in misses if time - miss.tried < self.span}
        self.resting = {name: rest for name, rest in self.resting.items() if rest[0] > time}

    def pinned(self) -> list[int]:
        """The sources that it speaks of."""
        sets = [name[1:] for name in self.resting] + [name[1].sources for name in self.near_misses]
        return [source for sources in sets for source in sources]

    def state(self) -> State:
        """What a checkpoint holds."""
        misses = [
            [miss.within, [*miss.members], miss.estimate, miss.since, miss.tried, miss.due]
            for miss in self.near_misses.values()
        ]
        return {"resting": list(self.resting.items()), "misses": misses}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.resting = {tuple(name): (until, best) for name, (until, best) in state["resting"]}
        misses = [
            NearMiss(within, Members.of(*members), *rest)
            for within, members, *rest in state["misses"]
        ]
        self.near_misses = {(miss.within, miss.members): miss for miss in misses}
