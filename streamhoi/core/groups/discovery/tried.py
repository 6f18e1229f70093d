"""What earlier looks have tried in vain, so that it is not tried again too soon."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from streamhoi.core.base.state import State
from streamhoi.core.groups.discovery.pacing import LastCompany
from streamhoi.core.groups.tuning import CLEARLY, REVIEWS_A_WINDOW
from streamhoi.core.groups.window.members import Members

#: A near miss is tried again this often.
_RETRIES_A_WINDOW = REVIEWS_A_WINDOW**2
#: A seed's scale, and then sources.
Name = tuple[int, ...]


@dataclass(slots=True)
class NearMiss:
    """A set that nearly passed, and the surprise that was estimated for it."""

    within: int
    members: Members
    estimate: float
    #: When it was last tried, and when it next is.
    tried: int
    due: int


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

    def missed(self, within: int, members: Members, estimate: float, time: int) -> None:
        """Note a near miss."""
        due = time + self.span // _RETRIES_A_WINDOW
        self.near_misses[within, members] = NearMiss(within, members, estimate, time, due)

    def due(self, time: int, last_company: LastCompany) -> list[NearMiss]:
        """The near misses to try again. One whose members have been alone waits, for a window."""
        for name, miss in list(self.near_misses.items()):
            if miss.due <= time and last_company(miss.members.sources) <= miss.tried:
                miss.due = time + max(1, self.span // _RETRIES_A_WINDOW)
                if time - miss.tried >= self.span:
                    del self.near_misses[name]
        return [miss for miss in self.near_misses.values() if miss.due <= time]

    def forget(self, time: int) -> None:
        """Drop the seeds that have rested until `time`."""
        self.resting = {name: rest for name, rest in self.resting.items() if rest[0] > time}

    def pinned(self) -> list[int]:
        """The sources that it speaks of."""
        sets = [name[1:] for name in self.resting] + [name[1].sources for name in self.near_misses]
        return [source for sources in sets for source in sources]

    def state(self) -> State:
        """What a checkpoint holds."""
        misses = [
            [miss.within, [*miss.members], miss.estimate, miss.tried, miss.due]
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
