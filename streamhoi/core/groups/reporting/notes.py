"""Cautions about a group whose members are closer in time than separate sources ever are."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.tuning import FEW, FEWEST_OCCURRENCES, GLUED, LEAST_PART, NEARLY_ALWAYS

_ARTEFACT = (
    "The members act at the very same instant nearly every time. This may be an artefact, such "
    "as noise on every channel, a shared coarse clock, or one record copied to several sources."
)


def notes_on(group: Candidate, names: Sequence[Symbol]) -> tuple[str, ...]:
    """The cautions on a group, whose members have these `names`."""
    found, window, within = group.occurrences, group.view.window, group.view.within
    # On a clock with only a few ticks in `within`, any two events may seem too close.
    if FEW * window.tick > within or len(found.starts) <= FEWEST_OCCURRENCES:
        return ()
    followers, gaps = _gaps(window.times, found.rows, found.starts)
    observed, expected = group.counts
    # Chance gives some coincidences, and those are not glued.
    real = max(0.5, 1 - expected / observed)
    if group.size > 2 and np.count_nonzero(gaps == 0) >= NEARLY_ALWAYS * real * len(gaps):
        return (_ARTEFACT,)
    duration = 0 if len(window.contexts) else window.times.item(-1) - window.times.item(0)
    usual_gap = duration * group.size / float(np.diff(group.line.starts)[group.arrays[0]].sum())
    # Events are *glued* if they are two ticks apart, or a tiny share of one source's usual gap.
    close = min(LEAST_PART * within, max(2 * window.tick, GLUED * usual_gap))
    glued = followers[gaps <= close]
    # Where all of them are this close, it says nothing of any two.
    if len(glued) <= FEWEST_OCCURRENCES or (group.size > 2 and len(glued) > len(gaps) / 2):
        return ()
    share = NEARLY_ALWAYS * (real if group.size == 2 else 1)
    return tuple(
        f"{names[one]!r} and {names[other]!r} are nearly always within "
        f"{format_duration(int(float(f'{close:.2g}')))} of each other. "
        "They may be one source counted twice."
        for one, other in _glued_pairs(group, glued, share)
    )


@kernel
def _gaps(times: Integers, rows: Integers, starts: Integers) -> tuple[Integers, Integers]:
    """The events that follow another in their occurrence, and how closely."""
    count, run = len(rows) - len(starts), 0
    followers, gaps = np.empty(count, np.int64), np.empty(count, np.int64)
    for event in range(len(rows)):
        if run < len(starts) and starts[run] == event:
            run += 1
        else:
            followers[event - run] = event
            gaps[event - run] = abs(times[rows[event]] - times[rows[event - 1]])
    return followers, gaps


def _glued_pairs(group: Candidate, glued: Integers, share: float) -> list[tuple[int, int]]:
    """The pairs of members that have this share of their events among the `glued` ones."""
    owners = group.occurrences.owners
    ends = zip(owners[glued - 1].tolist(), owners[glued].tolist(), strict=True)
    pairs = Counter((one, other) if one < other else (other, one) for one, other in ends)
    taken = np.bincount(owners).tolist()
    return sorted(
        (one, other)
        for (one, other), count in pairs.items()
        if count >= max(FEWEST_OCCURRENCES + 1, share * taken[one], share * taken[other])
    )
