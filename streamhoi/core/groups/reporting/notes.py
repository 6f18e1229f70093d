"""Cautions about a group whose members are closer in time than separate sources ever are."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration, unit_size
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.reporting.occurrences import shape_of
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.tuning import FEW, FEWEST_OCCURRENCES, GLUED, NEARLY_ALWAYS

#: A copy may trail its original by this many times its jitter, as a spike's second trough does.
_LONGEST_OFFSET = 5
#: However seldom its source acts, that is at most this share of `within`, and its jitter half that.
_MOST_OF_WITHIN = 1 / 5


def notes_on(group: Candidate, names: Sequence[Symbol]) -> tuple[str, ...]:
    """The cautions on a group, whose members have these `names`."""
    found, window, within = group.occurrences, group.view.window, group.view.within
    # On a clock with only a few ticks in `within`, any two events may seem too close.
    if FEW * window.tick > within or len(found.starts) <= FEWEST_OCCURRENCES:
        return ()
    followers, delays = _delays(window.times, found.rows, found.starts)
    observed, expected = group.counts
    # Chance gives some coincidences, and those are not glued.
    real = max(0.5, 1 - expected / observed)
    if group.size > 2 and np.count_nonzero(delays == 0) >= NEARLY_ALWAYS * real * len(delays):
        return (_artefact(group),)
    glued = _glued_pairs(group, followers, delays, real)
    return tuple(_counted_twice(group, pair, delay, names) for pair, delay in sorted(glued))


@kernel
def _delays(times: Integers, rows: Integers, starts: Integers) -> tuple[Integers, Integers]:
    """The events that follow another in their occurrence, and by how long."""
    count, run = len(rows) - len(starts), 0
    followers, delays = np.empty(count, np.int64), np.empty(count, np.int64)
    for event in range(len(rows)):
        if run < len(starts) and starts[run] == event:
            run += 1
        else:
            followers[event - run] = event
            delays[event - run] = times[rows[event]] - times[rows[event - 1]]
    return followers, delays


def _glued_pairs(
    group: Candidate, followers: Integers, delays: Integers, real: float
) -> Iterator[tuple[tuple[int, int], int]]:
    """Each pair whose glued events explain one member's part in the group, and how close they are.

    Events are *glued* if they keep one short delay, give or take two ticks of the clock or a tiny
    share of `within` and of the rarest member's usual gap.
    """
    window, within, owners = group.view.window, group.view.within, group.occurrences.owners
    duration = 0 if len(window.contexts) else window.times.item(-1) - window.times.item(0)
    usual_gap = duration / max(1, int(np.diff(group.line.starts)[group.arrays[0]].min()))
    longest = min(_LONGEST_OFFSET * GLUED * usual_gap, _MOST_OF_WITHIN * within)
    jitter = max(2 * window.tick, min(GLUED * usual_gap, longest / 2))
    near = np.abs(delays) <= max(jitter, longest)
    followers, delays, joining = followers[near], delays[near], len(near)
    # Where three or more are this close at once, it says nothing of any two.
    in_a_row = np.diff(followers) == 1
    if np.count_nonzero(np.append(in_a_row, False) | np.append(False, in_a_row)) > joining / 2:
        return
    pairs = defaultdict[tuple[int, int], list[int]](list)
    steps = owners[followers - 1].tolist(), owners[followers].tolist(), delays.tolist()
    for one, other, delay in zip(*steps, strict=True):
        pairs[min(one, other), max(one, other)].append(delay if one < other else -delay)
    taken = np.bincount(owners).tolist()
    for pair, own in pairs.items():
        needed = max(FEWEST_OCCURRENCES + 1, NEARLY_ALWAYS * real * min(taken[one] for one in pair))
        if len(own) >= needed and len(glued := _densest(np.sort(own), 2 * jitter)) >= needed:
            # The few furthest are there by chance.
            yield pair, int(np.quantile(np.abs(glued), 0.95, method="higher"))


def _densest(delays: Integers, width: float) -> Integers:
    """The most of the ascending `delays` that lie within `width` of each other."""
    stops = delays.searchsorted(delays + width, "right")
    start = int((stops - np.arange(len(delays))).argmax())
    return delays[start : stops[start]]


def _counted_twice(
    group: Candidate, pair: tuple[int, int], delay: int, names: Sequence[Symbol]
) -> str:
    """Its figures are of every event, in an occurrence or not, so that a reader can check them."""
    line, delay = group.view.unthinned, _rounded_up(delay)
    trains = {names[member]: line.train(group.sources[member])[0] for member in pair}
    rare, busy = sorted(trains, key=lambda name: (len(trains[name]), str(name)))
    own, others, reach = trains[rare], trains[busy], delay // line.quantum
    close = int(
        np.sum(others.searchsorted(own + reach, "right") > others.searchsorted(own - reach))
    )
    period = _roughly(line.times.item(-1) - line.times.item(0))
    when = f"within {format_duration(delay)} of" if delay else "at the same instant as"
    mirrored = group.view.settings.mirrored
    events = "events of either sign" if mirrored else "events"
    return (
        f"{rare!r} and {busy!r} may {'' if 2 * close > len(own) else 'in part '}be one source "
        f"counted twice: in {period}, {close:,} of the {len(own):,} {events} of {rare!r} "
        f"({_percent(close, len(own))}) are {when} one of the {len(others):,} of {busy!r}"
        f"{', in the same context' * (line.contextual and not mirrored)}."
    )


def _artefact(group: Candidate) -> str:
    """Its share is of the occurrences that users are shown, which are more than the test counts."""
    found = shape_of(group).occurrences_in(group.view)
    moments = [found.starts.repeat(found.sizes), group.view.window.times.take(found.rows)]
    _, together = np.unique(moments, axis=1, return_counts=True)
    tied, events = int(together[together > 1].sum()), len(found.rows)
    return (
        f"This may be an artefact: {_percent(tied, events)} of the events in its occurrences are "
        "at the very same instant as another member's. Look for noise on every channel, a shared "
        "coarse clock, or one record copied to several sources."
    )


def _rounded_up(nanoseconds: int) -> int:
    """To two digits."""
    unit: int = 10 ** max(0, len(str(nanoseconds)) - 2)
    return -(-nanoseconds // unit) * unit


def _roughly(nanoseconds: int) -> str:
    units = ("d", "h", "min", "s", "ms", "us")
    unit = next((each for each in units if nanoseconds >= 2 * unit_size(each)), "ns")
    return f"{float(f'{nanoseconds / unit_size(unit):.3g}'):g}{unit}"


def _percent(part: int, whole: int) -> str:
    """Only all of it is 100%, and only none of it 0%."""
    share = min(max(part / whole, 0.01 * (part > 0)), 1 if part == whole else 0.99)
    return f"{share:.0%}"
