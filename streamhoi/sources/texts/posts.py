"""A source of posts, whose contexts are their texts, as a source of their traces and wordings."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.coded import Coded
from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch, Source
from streamhoi.sources.base.batches import coded, take
from streamhoi.sources.base.notes import Reason, RowCounts
from streamhoi.sources.base.wrapper import Wrapper
from streamhoi.sources.parsing.cells import ranks
from streamhoi.sources.texts.characters import plain
from streamhoi.sources.texts.links import IS_CANONICAL, canonical
from streamhoi.sources.texts.tokens import (
    HASH,
    HASHTAG,
    LINK,
    MOST_TRACES,
    START,
    TextParts,
    tokens_of,
)
from streamhoi.sources.texts.wordings import MOST_WORDINGS, Wordings

_NO_TRACE = Reason(
    "text", "with no word, link or hashtag", "Check the column that --text names.", 0.9
)


class Posts(Wrapper):
    """Makes an event for each link and hashtag of a post, and one for its wording.

    Args:
        memory: For how many nanoseconds a wording is remembered.
        longest: The most characters in a context.
    """

    def __init__(self, source: Source, memory: int, longest: int) -> None:
        super().__init__(source)
        self._wordings, self._longest = Wordings(memory), longest
        self._tally, self._crowded = RowCounts(), 0

    def batches(self) -> Iterator[Batch]:
        for batch in self._source.batches():
            yield self._events(batch) if len(batch) and batch.contexts is not None else batch
        self._tally.review()

    def _events(self, posts: Batch) -> Batch:
        assert posts.contexts is not None
        column = coded(posts.contexts)
        texts, codes = cast(list[str], column.values), column.codes.astype(np.int64)
        tokens, whole = tokens_of(texts)
        traces, names = _named(tokens, whole)
        wordings = self._wordings_of(posts, codes, texts, tokens, names)
        own = np.diff(tokens.trace_starts)[codes]
        counts = own + (wordings >= 0)
        rows, places = np.repeat(np.arange(len(posts)), counts), ranks(counts)
        contexts, is_trace = wordings[rows], places < own[rows]
        contexts[is_trace] = traces[(tokens.trace_starts[codes[rows]] + places)[is_trace]]
        self._note(counts, int(tokens.crowded[codes].sum()))
        if max(map(len, names), default=0) > self._longest:
            names = [name[: self._longest] for name in names]
        # A name may come twice, as when two links have one spelling. It is one context even so.
        column = Coded(contexts.astype(np.int32), names)
        return replace(take(replace(posts, contexts=None), rows), contexts=column)

    def _wordings_of(
        self, posts: Batch, codes: Integers, texts: list[str], tokens: TextParts, names: list[str]
    ) -> Integers:
        """Each post's wording, by its place among the `names`, to which they are added."""
        pieces = []
        for found, known in self._wordings.of(posts.times.view(np.int64), codes, texts, tokens):
            used, places = np.unique(found, return_inverse=True)
            none = int(used[0] < 0)
            pieces.append(np.where(found < 0, -1, places + len(names) - none))
            names += map(known.__getitem__, used[none:].tolist())
        return np.concatenate(pieces)

    def _note(self, counts: Integers, crowded: int) -> None:
        self._crowded += crowded
        self._tally.kept += (kept := int(np.count_nonzero(counts)))
        self._tally.pass_over(_NO_TRACE, len(counts) - kept)
        if self._wordings.overflowed:
            message = (
                f"There are over {MOST_WORDINGS:,} wordings in a window, so the oldest are "
                "forgotten early. Shorten the window, or select the posts with --where."
            )
            self._tally.warn("wordings", message)

    def position(self) -> State:
        return {"source": self._source.position(), "wordings": self._wordings.state()}

    def seek(self, position: State) -> None:
        if "wordings" in position:
            self._wordings.restore(position["wordings"])
            position = position["source"]
        self._source.seek(position)

    def assumptions(self) -> list[str]:
        crowded = (
            f"only the first {MOST_TRACES} links and hashtags of a text are contexts "
            f"({self._crowded:,} had more)"
        )
        return [*super().assumptions(), *self._tally.lines(), *[crowded] * bool(self._crowded)]


def _named(tokens: TextParts, whole: str) -> tuple[Integers, list[str]]:
    """Each trace, by its place among the names of those that differ."""
    _, firsts, places = np.unique(tokens.traces[:, HASH], return_index=True, return_inverse=True)
    starts, stops, kinds = tokens.traces[firsts, START:].T
    names = [whole[start:stop] for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)]
    for place in np.flatnonzero(kinds == HASHTAG).tolist():
        names[place] = f"#{plain(names[place])}"
    for place in np.flatnonzero(kinds == LINK).tolist():
        if not IS_CANONICAL(names[place]):
            names[place] = canonical(names[place])
    return places, names
