"""`streamhoi demo`: a simulated feed through the real detector."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import click

from streamhoi.cli.compile import compile_first
from streamhoi.cli.destinations import LINE_FORMATS, all_option
from streamhoi.cli.messages import say
from streamhoi.cli.serving import Serving, serving_options
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings
from streamhoi.pipeline.destinations import STDOUT, line_format, text_sink
from streamhoi.runtime import loop
from streamhoi.runtime.pacing import Paced
from streamhoi.runtime.shutdown import stop_on_signals
from streamhoi.sources.base.held import Held

if TYPE_CHECKING:
    from streamhoi.analysis.simulation.demonstration import Outcome
    from streamhoi.analysis.simulation.planted import Group
    from streamhoi.core.results.changes import Change

#: For dt, whose own choice of a 30th of the window would give times such as 13.33333332.
_EVERY = "0.5s"


@click.command()
@click.option(
    "--within",
    metavar="DURATION",
    help="The time scale, or several; auto chooses them from the feed.  [default: 3ms]",
)
@click.option("--max-lag", metavar="DURATION", help="Plant a sequence of 40ms too, and seek lags.")
@click.option("--dt", metavar="DURATION", help="Show the changes of the paper's motifs instead.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Simulate another feed.")
@click.option(
    "--speed",
    type=float,
    help="Play the feed at this multiple of its own pace.  [default: flat out; 2 with --serve]",
)
@click.option(
    "--format",
    type=click.Choice(LINE_FORMATS),
    help="How changes are written.  [default: table on a terminal, else jsonl]",
)
@all_option
@serving_options
def demo(
    serving: Serving,
    within: str | None,
    max_lag: str | None,
    dt: str | None,
    seed: int,
    speed: float | None,
    format: str | None,
    every_edge: bool,
) -> None:
    """Watch a simulated feed in which groups start and stop.

    It ends by showing what was planted beside what --within found, and what --dt, the paper's
    method, finds in the same feed.
    """
    from streamhoi import Detector, Rolling
    from streamhoi.analysis.simulation import demonstration as shown

    if dt and (within or max_lag):
        raise InputError("--dt is the other method. Give it without --within and --max-lag.")
    if speed is None and serving.serve is not None:
        speed = 2.0
    scale, window = within or shown.DT, Rolling(shown.WINDOW)
    whole = "chosen scales" if scale == "auto" else f"--within {scale}"
    whole += f" --max-lag {max_lag}" if max_lag else ""
    motifs = f"--dt {dt or shown.DT} (the paper's method)"
    within = None if scale == "auto" else scale
    both = (
        Settings.of(None, window, within=within, max_lag=max_lag),
        Settings.of(dt or shown.DT, window),
    )
    compile_first(None, *both, endless=True)
    detectors = {
        whole: Detector(within=within, max_lag=max_lag, window=window),
        motifs: Detector(
            dt or shown.DT, window, every=_EVERY, on_warning=None if dt else lambda message: None
        ),
    }
    watched, other = (motifs, whole) if dt else (whole, motifs)
    groups = [*shown.GROUPS, shown.LARGE, *([shown.SEQUENCE] if max_lag else [])]
    feed = shown.demonstration_feed(seed, groups)
    changes: dict[str, list[Change]] = {whole: [], motifs: []}
    with serving.observers("demo") as observers, stop_on_signals(stop := threading.Event()):
        say(
            f"Watching {len(shown.NAMES)} simulated sources for {shown.DURATION}s, with {watched} "
            f"and --window {shown.WINDOW}"
        )
        last = loop.watch(
            Held(feed) if speed is None else Paced(Held(feed), speed),
            detectors[watched],
            [text_sink(STDOUT, line_format(STDOUT, format, every_edge=every_edge))],
            observers=[*observers, lambda step: changes[watched].extend(step.changes)],
            stop=stop,
        )
        if last.ended:
            changes[other] = detectors[other].update_many(feed.times, feed.symbols)
            changes[other] += detectors[other].flush()
            for line in ("", *_comparison(changes, groups), f"({len(feed):,} events)"):
                say(line)


def _comparison(changes: Mapping[str, Sequence[Change]], groups: Sequence[Group]) -> Iterator[str]:
    """A table with a row for each planted group, and a column for each detector's changes."""
    from streamhoi.analysis.simulation.demonstration import false_alarms, outcomes

    planted = list(outcomes([], groups))
    columns = [
        ["group", *(_names(each.members) for each in planted), "false alarms"],
        ["planted", *(f"{group.start:g}s to {group.end:g}s" for group in groups), ""],
        *(
            [title, *map(_found, outcomes(own, groups)), str(false_alarms(own, groups))]
            for title, own in changes.items()
        ),
    ]
    widths = [max(map(len, column)) for column in columns]
    for cells in zip(*columns, strict=True):
        yield "  ".join(map(str.ljust, cells, widths)).rstrip()


def _names(members: Sequence[str]) -> str:
    return ", ".join(members) if len(members) <= 4 else f"{members[0]} and {len(members) - 1} more"


def _found(outcome: Outcome) -> str:
    if outcome.appeared is None:
        return "never"
    until = "the end" if outcome.disappeared is None else f"{outcome.disappeared:.0f}s"
    words = [f"{outcome.appeared:.0f}s to {until}"]
    if outcome.found < len(outcome.members):
        words.append(f"{outcome.found} of them")
    if outcome.edges > 1:
        words.append(f"in {outcome.edges} pieces")
    return ", ".join(words)
