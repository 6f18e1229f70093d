"""Cautions about a group whose members are closer in time than separate sources ever are."""

from collections.abc import Sequence

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration
from streamhoi.core.groups.candidates import Candidate

#: Events are *glued* if they are a few ticks of the clock apart, or a tiny share of the usual gap
#: between one source's events; and then only if `within` is several times as wide.
_TICKS, _OF_USUAL_GAP, _OF_WITHIN = 2, 1e-3, 1 / 3
#: On a clock with fewer ticks than this in `within`, any two events may seem glued.
_FINE_TICKS = 10
_NEARLY_ALWAYS, _FEWEST = 0.85, 4
_ARTEFACT = (
    "The members act at the very same instant nearly every time. This may be an artefact, such "
    "as noise on every channel, a shared coarse clock, or one record copied to several sources."
)


def notes_on(group: Candidate, names: Sequence[Symbol]) -> tuple[str, ...]:
    """The cautions on a group, whose members have these `names`."""
    found, held, within = group.occurrences, group.view.held, group.view.within
    if _FINE_TICKS * held.tick > within or len(found.starts) < _FEWEST:
        return ()
    times = held.times[found.rows]
    # The events that follow another in their occurrence, and how closely.
    followers = np.delete(np.arange(len(times)), found.starts)
    gaps = np.abs(times[followers] - times[followers - 1])
    observed, expected = group.counts
    # Chance gives some coincidences, and those are not glued.
    real = max(0.5, 1 - expected / observed)
    if group.members.size > 2 and (gaps == 0).mean() >= _NEARLY_ALWAYS * real:
        return (_ARTEFACT,)
    events_each = len(group.reference.positions) / group.members.size
    usual_gap = 0.0 if len(held.places) else np.ptp(held.times[[0, -1]]) / events_each
    close = min(_OF_WITHIN * within, max(_TICKS * held.tick, _OF_USUAL_GAP * usual_gap))
    if group.members.size > 2 and (gaps <= close).mean() > 1 / 2:
        return ()  # All of them are this close, so it says nothing of any two.
    share = _NEARLY_ALWAYS * (real if group.members.size == 2 else 1)
    return tuple(
        f"{names[one]!r} and {names[other]!r} are nearly always within "
        f"{format_duration(int(float(f'{close:.2g}')))} of each other. "
        "They may be one source counted twice."
        for one, other in _glued_pairs(group, followers[gaps <= close], share)
    )


def _glued_pairs(group: Candidate, glued: Integers, share: float) -> list[tuple[int, int]]:
    """The pairs of members that have this share of their events among the `glued` ones."""
    owners, size = group.occurrences.owners.astype(np.int64), group.members.size
    lower, higher = np.sort([owners[glued - 1], owners[glued]], axis=0)
    pairs, counts = np.unique(lower * size + higher, return_counts=True)
    one, other = np.divmod(pairs, size)
    taken = np.bincount(owners, minlength=size)
    always = counts >= np.maximum(_FEWEST, share * np.maximum(taken[one], taken[other]))
    return list(zip(one[always].tolist(), other[always].tolist(), strict=True))
