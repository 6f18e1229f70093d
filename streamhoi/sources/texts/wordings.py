"""Wordings: near-duplicate texts are one, which goes by the first of them.

They are kept in two generations. When the younger is as old as the memory, the older is forgotten,
but for the wordings that were used meanwhile. That follows the posts, and not their batches.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.state import State
from streamhoi.sources.texts.index import Index, match
from streamhoi.sources.texts.tokens import TextParts

#: A generation holds this many wordings, which take about 600 MB if they are of a tweet's length.
MOST_WORDINGS = 2**20


@dataclass
class _Generation:
    index: Index = field(
        default_factory=lambda: Index.of(np.zeros(0, np.int32), np.zeros(1, np.int64))
    )
    texts: list[str] = field(default_factory=list)

    def state(self) -> State:
        starts = self.index.starts[: len(self.texts) + 1].copy()
        return {
            "words": self.index.words[: starts[-1]].copy(),
            "starts": starts,
            "texts": self.texts[:],
        }

    @classmethod
    def of(cls, state: State) -> "_Generation":
        return cls(Index.of(state["words"], state["starts"]), list(state["texts"]))

    def make_room(self, words: int, wordings: int) -> None:
        starts = self.index.starts[: len(self.texts) + 1]
        if len(starts) + wordings > len(self.index.starts):
            self.index = Index.of(self.index.words, starts, len(starts) + wordings)
        if (needed := starts[-1] + words) > len(self.index.words):
            self.index = self.index._replace(words=np.pad(self.index.words, (0, needed)))


class Wordings:
    """Remembers each for one to two times the `memory`, in nanoseconds, after its last use."""

    def __init__(self, memory: int) -> None:
        self._memory, self._current, self._previous = memory, _Generation(), _Generation()
        #: When the current generation began.
        self._began: int | None = None
        #: Whether a generation was ever full before its time.
        self.overflowed = False

    def of(
        self, times: Integers, codes: Integers, texts: Sequence[str], tokens: TextParts
    ) -> Iterator[tuple[Integers, list[str]]]:
        """A piece of the posts at a time: the number of each one's wording or −1, and their texts.

        A post has the text with its code.
        """
        sizes, row = np.diff(tokens.word_starts), 0
        while row < len(times):
            self._age(times.item(row))
            assert self._began is not None
            # A clock that was wrong may come back.
            ahead = times[row : row + 2**16]
            outside = np.abs(ahead - self._began) >= self._memory
            own = codes[row : row + (int(outside.argmax()) if outside.any() else len(ahead))]
            current, previous = self._current, self._previous
            # A wording has at most twice the words of a text that is like it.
            current.make_room(2 * int(sizes[own].sum()), len(own))
            given = tokens.words, tokens.word_starts, own, MOST_WORDINGS
            found, origins = match(current.index, len(current.texts), previous.index, *given)
            current.texts += [texts[n] if n >= 0 else previous.texts[~n] for n in origins.tolist()]
            row += len(found)
            yield found, current.texts

    def _age(self, time: int) -> None:
        age = self._memory if self._began is None else abs(time - self._began)
        full = len(self._current.texts) >= MOST_WORDINGS
        if age >= self._memory or full:
            self.overflowed |= full
            self._previous = self._current if age < 2 * self._memory else _Generation()
            self._current, self._began = _Generation(), time

    def state(self) -> State:
        """What a checkpoint holds."""
        return {"began": self._began, "kept": [self._current.state(), self._previous.state()]}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self._began = state["began"]
        self._current, self._previous = map(_Generation.of, state["kept"])
