"""What earlier looks have tried in vain, so that it is not tried again too soon."""

from dataclasses import dataclass, field

from streamhoi.core.base.state import State


@dataclass(slots=True)
class Tried:
    """Seeds that came to nothing, and sets that nearly passed."""

    #: For each seed's name, until when it rests and how strong it was.
    resting: dict[tuple[int, ...], tuple[int, float]] = field(default_factory=dict)
    #: For each near miss, as its scale, its letters and their lags: when it is next tried, and
    #: the hope that it had.
    near_misses: dict[tuple[int, ...], tuple[int, float]] = field(default_factory=dict)

    def forget(self, time: int) -> None:
        """Drop the seeds that have rested until `time`."""
        self.resting = {name: rest for name, rest in self.resting.items() if rest[0] > time}

    def letters(self) -> list[int]:
        """The sources that it speaks of."""
        missed = (name[1 : 1 + len(name) // 2] for name in self.near_misses)
        return [letter for name in (*(n[1:] for n in self.resting), *missed) for letter in name]

    def state(self) -> State:
        """What a checkpoint holds."""
        return {"resting": list(self.resting.items()), "misses": list(self.near_misses.items())}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.resting = {tuple(name): (until, best) for name, (until, best) in state["resting"]}
        self.near_misses = {tuple(name): (due, hope) for name, (due, hope) in state["misses"]}
