"""What a run says of its input: the guesses, the rows that were passed over, and the doubts."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from streamhoi.core.base.errors import StreamhoiWarning
from streamhoi.sources.base.meetings import Meetings


@dataclass(frozen=True, slots=True)
class Reason:
    """Why rows that are not bad make no event."""

    #: As in "157 rows with no context".
    noun: str
    description: str
    #: What to check if this share of all rows, or more, is passed over.
    cure: str = field(compare=False)
    alarming: float = field(compare=False)

    def of(self, count: int) -> str:
        """That many such rows, in words."""
        return f"{count:,} {self.noun}{'s' * (count != 1)} {self.description}"


class WarnOnce:
    """Warns, unless there has been a warning on the same topic."""

    def __init__(self) -> None:
        self.topics: set[str] = set()

    def __call__(self, topic: str, message: str) -> None:
        if topic not in self.topics:
            self.topics.add(topic)
            warnings.warn(message, StreamhoiWarning, stacklevel=2)


class RowCounts:
    """The rows that all the inputs of one source have kept and passed over."""

    def __init__(self) -> None:
        self.kept = 0
        self.passed: Counter[Reason] = Counter()
        self.warn = WarnOnce()
        self.meetings = Meetings()

    def pass_over(self, reason: Reason, count: int) -> None:
        """Count rows that make no event."""
        if count:
            self.passed[reason] += count

    def review(self, least: int = 1) -> None:
        """Warn if nearly all rows were passed over for one reason, and `least` of them or more.

        Also warn of what the tables that have been judged show together.
        """
        for doubt in self.meetings.doubts():
            self.warn(doubt, doubt)
        for reason, count in self.passed.items():
            if count >= max(least, reason.alarming * (count + self.kept)):
                rest = f"only {self.kept:,} kept" if self.kept else "none kept"
                self.warn(
                    reason.description,
                    f"Nearly all of the input is passed over: {reason.of(count)}, and {rest}. "
                    f"{reason.cure}",
                )

    def lines(self) -> list[str]:
        """The counts, for the closing summary."""
        return [
            f"{reason.of(count)} {'is' if count == 1 else 'are'} passed over"
            for reason, count in self.passed.items()
        ]


@dataclass(slots=True)
class Notes:
    """The lines that one input adds to the closing summary."""

    guesses: dict[str, None] = field(default_factory=dict)
    tally: RowCounts = field(default_factory=RowCounts)

    def __iter__(self) -> Iterator[str]:
        return iter([*self.guesses, *self.tally.lines()])
