"""Matching one template, slowly and obviously. Times are whole nanoseconds."""

import math
from itertools import combinations, pairwise
from typing import NamedTuple

from streamhoi.core.matching import tuning


class Event(NamedTuple):
    position: int
    member: int
    context: int
    gap: int
    time: int


def ratio(events, moment, width, size, attendance):
    """f at a moment: the sum over every set of two members or more that could have joined."""
    inside = [each for each in events if moment <= each.position < moment + width]
    odds = {each.member: 0 for each in inside}
    for each in inside:
        odds[each.member] += attendance * each.gap / width
    return sum(
        math.prod(odds[member] for member in joined) * (1 - attendance) ** (size - count)
        for count in range(2, size + 1)
        for joined in combinations(odds, count)
    )


def strength(events, last, width, size, attendance):
    """The logarithm of f's mean over the moments that cover the event `last`, and the best one."""
    events = [each for each in events if each.context == last.context]
    events = [each for each in events if abs(each.position - last.position) < width]
    steps = {each.position - back for each in events for back in (0, width)}
    steps = sorted(step for step in steps if last.position - width <= step <= last.position)
    heights = {stop: ratio(events, stop, width, size, attendance) for stop in steps[1:]}
    mean = sum(heights[stop] * (stop - start) / width for start, stop in pairwise(steps))
    return math.log(max(mean, 1)), max(heights, key=heights.get)


def gap(times, start, within):
    """One over the rate of a member that has had events at these times."""
    events = spent = 0
    for before, time in pairwise([start, *times]):
        longest = tuning.LONGEST_PAUSE * max(spent / events, within) if events else math.inf
        kept = 1 - 1 / tuning.RATE_MEMORY
        events, spent = kept * events + 1, kept * spent + min(time - before, longest)
    gaps = [spent / events]
    for length in (tuning.BURST * within, tuning.SPELL * within):
        recent = sum(math.exp((time - times[-1]) / length) for time in times[:-1])
        gaps += [length / (recent - 1)] if recent > 1 else []
    return max(1, int(min(gaps)))


def surrogate_strengths(block, width, size, attendance):
    """Those of the occurrences in every shifted copy of a block that starts at position 0."""
    slot, peaks = tuning.SLOT * width, []
    for step in range(1, tuning.SLOTS):
        for context in {each.context for each in block}:
            moved = [
                each._replace(
                    position=(each.position + each.member * step * slot) % (tuning.SLOTS * slot)
                )
                for each in block
                if each.context == context
            ]
            moved, own = sorted(moved, key=lambda each: each.position), []
            for count, last in enumerate(moved, 1):
                found, moment = strength(moved[:count], last, width, size, attendance)
                if found and (not own or moment - own[-1][1] >= width):
                    own.append((found, moment))
                elif found and found > own[-1][0]:
                    own[-1] = found, moment
            peaks += [found for found, _ in own]
    return peaks


def threshold(surrogates, seen, width, false_every):
    """The lowest edge of a bin above which few enough of the (strength, weight) lie."""
    allowed = (tuning.SLOTS - 1) * seen / false_every
    for edge in range(tuning.BINS):
        level = math.expm1(edge * tuning.BIN_GROWTH) * tuning.FINEST_BIN / tuning.BIN_GROWTH
        if 1 + sum(weight for each, weight in surrogates if each >= level) <= max(allowed, 1):
            return level if allowed >= 1 else max(level, math.log(false_every / width))
    raise AssertionError


def occurrences(rows, lags, within, attendance, false_every):
    """(members, times, strength) for the (time, member, context) of a clock that ticks in ns."""
    size, width, start = len(lags), within + 1, rows[0][0]
    length, block = tuning.SLOTS * tuning.SLOT * width, start - max(lags)
    level, surrogates, seen, counted = math.log(false_every / within), [], 0, block
    events, found = [], []
    for time, member, context in rows:
        while time - max(lags) >= block + length:
            if events[-1].time >= block:
                own = [each._replace(position=each.position - block) for each in events]
                own = [each for each in own if 0 <= each.position < length]
                surrogates += [(s, 1) for s in surrogate_strengths(own, width, size, attendance)]
                passed = min(
                    block + length - counted, max(length, tuning.LONGEST_SILENCE * false_every)
                )
                level = threshold(surrogates, seen + passed, width, false_every)
                kept = math.exp(-passed / tuning.SURROGATE_MEMORY / false_every)
                surrogates = [(each, weight * kept) for each, weight in surrogates]
                seen, counted = (seen + passed) * kept, block + length
            block += length
        times = [each.time for each in events if each.member == member] + [time]
        events.append(Event(time - lags[member], member, context, gap(times, start, within), time))
        strong, moment = strength(events, events[-1], width, size, attendance)
        if strong <= level:
            continue
        firsts = {}
        for each in events:
            if each.context == context and 0 <= each.position - moment < width:
                firsts.setdefault(each.member, each.time)
        new = {"due": time + within, "context": context, "moment": moment, "strength": strong}
        new["firsts"] = firsts
        same = [e for e in found if e["context"] == context and abs(e["moment"] - moment) < width]
        if not same:
            found.append(new)
        elif time < same[0]["due"] and strong > same[0]["strength"]:
            same[0].update(new)
    found.sort(key=lambda each: each["due"])
    return [(tuple(e["firsts"]), tuple(e["firsts"].values()), e["strength"]) for e in found]
