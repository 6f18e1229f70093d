"""Cautions about a group whose members are closer in time than separate sources ever are."""

from collections.abc import Sequence

import numpy as np

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration
from streamhoi.core.groups.candidates import Candidate

#: Events are *glued* if they are this small a share of `within` apart, on a clock finer than that.
_GLUED = 1 / 7
_NEARLY_ALWAYS, _FEWEST = 0.85, 8


def notes_on(group: Candidate, names: Sequence[Symbol]) -> tuple[str, ...]:
    """The cautions on a group, whose members have these `names`."""
    found, held = group.occurrences, group.view.held
    close = group.view.within * _GLUED
    if held.tick > close or len(found.starts) < _FEWEST:
        return ()
    times, sizes = held.times[found.rows], found.sizes
    observed, expected = group.counts
    # Chance gives some occurrences, and those are not glued.
    enough = _NEARLY_ALWAYS * (1 - expected / observed)
    spreads = np.maximum.reduceat(times, found.starts) - np.minimum.reduceat(times, found.starts)
    if group.members.size > 2 and np.median(sizes) > 2:
        instant = (spreads <= 2 * held.tick) | (_ties_in(times, found.starts) >= 3 * sizes / 4)
        if instant.mean() >= enough:
            return (
                "The members act at the very same instant nearly every time. This may be an "
                "artefact, such as noise on every channel or one record copied to several sources.",
            )
    follows = np.ones(len(times), np.bool_)
    follows[found.starts] = False
    glued = np.flatnonzero(follows[1:] & (np.abs(np.diff(times)) <= close))
    ends = np.sort([found.owners[glued], found.owners[glued + 1]], axis=0).astype(np.int64)
    pairs, counts = np.unique(ends[0] * group.members.size + ends[1], return_counts=True)
    first, second = np.divmod(pairs, group.members.size)
    taken = np.bincount(found.owners, minlength=group.members.size)
    share = enough + _GLUED * expected / observed if group.members.size == 2 else _NEARLY_ALWAYS
    always = counts >= np.maximum(_FEWEST, share * np.maximum(taken[first], taken[second]))
    # Where all of a large group are this close, `within` is merely wide.
    if group.members.size > 2 and np.median(spreads) <= close and np.median(sizes) > 2:
        return ()
    return tuple(
        f"{names[one]!r} and {names[other]!r} are nearly always less than "
        f"{format_duration(int(float(f'{close:.1g}')))} apart. "
        "They may be one source counted twice."
        for one, other in zip(first[always].tolist(), second[always].tolist(), strict=True)
    )


def _ties_in(
    times: np.typing.NDArray[np.int64], starts: np.typing.NDArray[np.int64]
) -> np.typing.NDArray[np.int64]:
    """For each occurrence, one more than its events that have the time of the one before."""
    tied = np.append(False, times[1:] == times[:-1])
    tied[starts] = True
    return np.add.reduceat(tied.astype(np.int64), starts)
