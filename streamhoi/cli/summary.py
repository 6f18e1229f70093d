"""The summary that ends a run: what was assumed, and what became of the input."""

from __future__ import annotations

from typing import TYPE_CHECKING

from streamhoi.cli.messages import say
from streamhoi.core.base.durations import SECOND, format_datetime, format_duration, to_datetime
from streamhoi.presentation.words import counted
from streamhoi.sources import Source

if TYPE_CHECKING:
    from streamhoi.core.events.intake import Stats


def list_assumptions(source: Source) -> None:
    """Print what was guessed about the input."""
    for assumption in source.assumptions():
        say(f"Assumed: {assumption}")


def summarize(stats: Stats, source: Source, skipped: int) -> None:
    """Print what was assumed, and what became of the input."""
    list_assumptions(source)
    counts = [f"{stats.late:,} late", f"{skipped:,} skipped"]
    counts += [f"{stats.duplicates:,} duplicates"] + [f"{stats.wild:,} wild"] * (stats.wild > 0)
    say(f"Read {counted(stats.read, 'event')}{_span(stats)}: {', '.join(counts)}.")
    if stats.clock_switches:
        say(
            f"The clock was wrong {counted(stats.clock_switches, 'time')}. Detection went on with "
            "the one that most events kept, and the span of time ends on that one."
        )
    elif stats.most_late:
        wait = format_duration(round(stats.most_late * SECOND))
        cure = "Sort the input, raise --lateness, or check their clock."
        say(f"The late events were up to {wait} behind. {cure}")


def _span(stats: Stats) -> str:
    if stats.first_time is None or stats.last_time is None:
        return ""
    first, last = (
        format_datetime(to_datetime(round(time * 1000) * SECOND // 1000))
        if stats.dated
        else f"{round(time, 3):.15g}s"
        for time in (stats.first_time, stats.last_time)
    )
    seconds = stats.last_time - stats.first_time
    units = ((86_400, "days"), (3_600, "hours"), (60, "minutes"))
    size, unit = next((each for each in units if seconds >= 2 * each[0]), (1, "seconds"))
    return f" from {first} to {last} ({round(seconds / size, 1):,g} {unit})"
