"""Controls: copies of a recording that have no true group, each keeping other innocent causes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.analysis.events import cue_numbers
from streamhoi.analysis.simulation.surrogates import shift_sources
from streamhoi.core.base.arrays import Flags, Integers
from streamhoi.core.base.coded import Coded, Symbol
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import coded, concatenate, in_time_order, take

Control: TypeAlias = Literal["shifted", "redealt", "trials"]

#: Among fewer sources, whoever is dealt into a gathering meets much the same others again.
FEWEST_REDEALT = 5
#: Acts are dealt among this many neighbours, or among so many times the largest gathering: enough
#: to scatter a group, and few enough to keep each source's slow changes of rate.
_NEIGHBOURS, _GATHERINGS = 500, 20
#: Each round offers every act one swap.
_ROUNDS = 10
#: Trials are shuffled among at most and at least so many. Two sources draw the same trial once
#: in that many times, and so much of a true group is left.
_MOST_TRIALS, _FEWEST_TRIALS = 100, 20


def copies(
    control: Control,
    events: Batch,
    count: int,
    seed: int = 0,
    cues: Sequence[Symbol] = (),
    reach: int = 0,
) -> Iterator[Batch]:
    """So many copies of the sorted `events`, in each of which the cues stay as they are.

    `reach` is the longest that an occurrence of a group lasts, in nanoseconds.
    """
    is_cue = cue_numbers(events, cues) >= 0
    for number in range(seed * count, (seed + 1) * count):
        if control == "shifted":
            times, sources = events.times.copy(), take(events, ~is_cue)
            times[~is_cue] = shift_sources(sources.times, sources.symbols, seed=number)
            yield in_time_order(replace(events, times=times))
            continue
        random = np.random.default_rng(number)
        parts = [_mixed(control, own, cues, reach, random) for own in _by_key(events)]
        yield in_time_order(concatenate(parts))


def _by_key(events: Batch) -> Iterator[Batch]:
    if events.keys is None:
        yield events
        return
    keys = coded(events.keys).codes
    for rows in np.split(keys.argsort(kind="stable"), np.bincount(keys).cumsum()[:-1]):
        yield take(events, rows)


def _mixed(
    control: Control, events: Batch, cues: Sequence[Symbol], reach: int, random: np.random.Generator
) -> Batch:
    """An act is all that one source did at one time, such as a post with several tags."""
    kinds, symbols = cue_numbers(events, cues), coded(events.symbols)
    times, codes = events.times.view(np.int64).copy(), symbols.codes.astype(np.int64)
    rows = np.flatnonzero(kinds < 0)
    if not len(rows):
        return events
    moments = np.unique(times[rows], return_inverse=True)[1]
    pairs = moments * len(symbols.values) + codes[rows]
    _, firsts, act = np.unique(pairs, return_index=True, return_inverse=True)
    when, who = times[rows[firsts]], codes[rows[firsts]]
    moved = when
    stayed = np.ones(len(when), np.bool_)
    if control == "trials":
        moved, stayed = _shuffled_trials(when, who, times[kinds >= 0], kinds[kinds >= 0], random)
    who[stayed] = _redealt(when[stayed], who[stayed], reach, random)
    times[rows], codes[rows] = moved[act], who[act]
    exact: NDArray[Any] = times.view(events.times.dtype)
    return replace(events, times=exact, symbols=Coded(codes, symbols.values))


def _redealt(
    times: Integers, sources: Integers, reach: int, random: np.random.Generator
) -> Integers:
    """The sources of these acts, swapped among neighbours. None comes to act twice at one time."""
    count, sources = len(times), sources.copy()
    if not count:
        return sources
    places = np.arange(count)
    largest = int((times.searchsorted(times + reach, side="right") - places).max())
    block = max(_NEIGHBOURS, _GATHERINGS * largest)
    _, moments, sizes = np.unique(times, return_inverse=True, return_counts=True)
    tied, slots = sizes[moments] > 1, moments * (int(sources.max()) + 1)
    for _ in range(_ROUNDS):
        # Blocks that kept their bounds would give all sources a step in rate at the same times.
        order = np.argsort((places + random.integers(block)) // block + random.random(count))
        start = random.integers(2)
        pairs = order[start : start + (count - start) // 2 * 2].reshape(-1, 2)
        offered, checked = sources[pairs[:, ::-1]], tied[pairs]
        held = (slots + sources)[tied]
        wanted = np.append((slots[pairs] + offered)[checked], held)
        _, slot, claims = np.unique(wanted, return_inverse=True, return_counts=True)
        clashes = np.zeros_like(checked)
        clashes[checked] = claims[slot[: len(wanted) - len(held)]] > 1
        free = ~clashes.any(axis=1)
        sources[pairs[free]] = offered[free]
    return sources


def _shuffled_trials(
    times: Integers, sources: Integers, cues: Integers, kinds: Integers, random: np.random.Generator
) -> tuple[Integers, Flags]:
    """Each act at its own delay after another cue of its kind; and which acts found no other.

    A trial lasts from a cue to the next. An act goes only to a trial that is long enough for it.
    """
    moved, stayed = times.copy(), np.ones(len(times), np.bool_)
    ends = np.append(cues[1:], max(times[-1], cues.max(initial=times[-1])) + 1)[: len(cues)]
    for kind in np.unique(kinds):
        trials = np.flatnonzero(kinds == kind)
        for block in np.array_split(trials, -(-len(trials) // _MOST_TRIALS)):
            by_length = block[np.argsort((ends - cues)[block], kind="stable")]
            starts, delays = cues[by_length], np.append(0, (ends - cues)[by_length])
            # Only the trials from `shortest` on last for the whole of this range of delays.
            for shortest in range(len(block) - _FEWEST_TRIALS + 1):
                onsets = starts[shortest:]
                first, last = (times.searchsorted(onsets + delays[shortest + n]) for n in (0, 1))
                trial = np.repeat(np.arange(len(onsets)), last - first)
                acts = np.arange(len(trial)) + (last - (last - first).cumsum())[trial]
                present, source = np.unique(sources[acts], return_inverse=True)
                targets = random.permuted(np.tile(onsets, (len(present), 1)), axis=1)
                moved[acts] += targets[source, trial] - onsets[trial]
                stayed[acts] = False
    return moved, stayed
