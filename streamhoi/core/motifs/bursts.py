"""Bursts. A *burst pair* is two occurrences close together, beyond what the earlier rate gives."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Letters
from streamhoi.core.base.jit.kernels import inner_kernel
from streamhoi.core.motifs.counting.symbolizer import CONTEXT_EVENTS
from streamhoi.core.motifs.counting.tuples import Stretch
from streamhoi.core.motifs.words import ALL_PRESENT, absent_member, holds

#: Occurrences within this many events of each other may belong to one burst.
_NEAR = 16
_FAR_PAIR = -_NEAR / (CONTEXT_EVENTS - _NEAR)
#: In a `Trail`, an occurrence too long ago to matter.
LONG_AGO = -(2**30)


class Trail(NamedTuple):
    """Where tuples have occurred, by the places of their last events in a scene."""

    #: For each tuple, its latest occurrence.
    latest: Letters
    #: For each occurrence, the one before.
    earlier: Letters


@inner_kernel
def burst_pairs_on_trail(trail: Trail, row: int, place: int) -> float:
    """Add an occurrence to the trail, and count its burst pairs, where there are no contexts."""
    other = trail.earlier[np.uint64(place)] = trail.latest[row]
    trail.latest[row], burst_pairs = place, 0.0
    while place - other <= CONTEXT_EVENTS:
        burst_pairs += 1.0 if place - other <= _NEAR else _FAR_PAIR
        other = trail.earlier[np.uint64(other)]
    return burst_pairs


@inner_kernel
def burst_pairs_in_context(
    stretch: Stretch, last: int, context_time: int, ordered: bool, word: Letters, spare: Letters
) -> float:
    """The burst pairs of the `word` that ends at `last`, among the events of its context."""
    times, letters, links = stretch
    burst_pairs, event = 0.0, last
    for step in range(CONTEXT_EVENTS):
        if not 0 < abs(links[event]) <= event:
            break
        event -= abs(links[event])
        if last - event > CONTEXT_EVENTS and times[last] - times[event] >= context_time:
            break
        if (
            holds(word, letters[event])
            and read_word(stretch, event, ordered, spare) >= 0
            and absent_member(word, spare, ordered) == ALL_PRESENT
        ):
            burst_pairs += 1.0 if step < _NEAR else _FAR_PAIR
    return burst_pairs


@inner_kernel
def read_word(stretch: Stretch, last: int, ordered: bool, word: Letters) -> int:
    """Put the canonical tuple that ends at `last` in `word`. Returns its first event, or −1."""
    event = last
    for place in range(len(word) - 1, -1, -1):
        word[np.uint64(place)] = stretch.letters[np.uint64(event)]
        if place:
            if not 0 < stretch.links[np.uint64(event)] <= event:
                return -1
            event -= stretch.links[np.uint64(event)]
    for unsorted in range(0 if ordered else len(word) - 1, 0, -1):
        for place in range(unsorted):
            left, right = word[place], word[place + 1]
            word[place], word[place + 1] = min(left, right), max(left, right)
    return event
