"""`streamhoi demo`: a simulated feed through the real detector."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from streamhoi.cli.destinations import LINE_FORMATS, STDOUT, all_option, line_format, text_sink
from streamhoi.cli.messages import announce_compiling, say
from streamhoi.cli.serving import Serving, serving_options
from streamhoi.runtime import loop
from streamhoi.runtime.pacing import Paced
from streamhoi.runtime.shutdown import stop_on_signals
from streamhoi.sources.base.held import Held

if TYPE_CHECKING:
    from streamhoi.core.results.changes import Change


@click.command()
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
    serving: Serving, seed: int, speed: float | None, format: str | None, every_edge: bool
) -> None:
    """Watch a simulated feed in which groups start and stop.

    It ends by showing what was planted beside what was found.
    """
    from streamhoi import Detector, Rolling
    from streamhoi.analysis.simulation.demonstration import (
        DT,
        DURATION,
        NAMES,
        WINDOW,
        demonstration_feed,
    )

    announce_compiling()
    if speed is None and serving.serve is not None:
        speed = 2.0
    source = Held(demonstration_feed(seed))
    changes: list[Change] = []
    with serving.observers("demo") as observers, stop_on_signals(stop := threading.Event()):
        say(f"Watching {len(NAMES)} simulated sources for {DURATION}s: --dt {DT} --window {WINDOW}")
        last = loop.watch(
            source if speed is None else Paced(source, speed),
            Detector(DT, Rolling(WINDOW)),
            [text_sink(STDOUT, line_format(STDOUT, format, every_edge=every_edge))],
            observers=[*observers, lambda step: changes.extend(step.changes)],
            stop=stop,
        )
        if last.ended:
            _compare(changes, last.detector.stats.read)


def _compare(changes: Sequence[Change], events: int) -> None:
    from streamhoi.analysis.simulation.demonstration import false_alarms, outcomes

    say("")
    say(f"{'group':<24}  {'planted':<13}  found")
    for outcome in outcomes(changes):
        planted = f"{outcome.group.start:g}s to {outcome.group.end:g}s"
        until = "the end" if outcome.disappeared is None else f"{outcome.disappeared:.0f}s"
        found = "never" if outcome.appeared is None else f"{outcome.appeared:.0f}s to {until}"
        say(f"{', '.join(outcome.members):<24}  {planted:<13}  {found}")
    say(f"False alarms in {events:,} events: {false_alarms(changes)}.")
