"""`streamhoi watch`: changes, as they happen."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhoi.cli.config import config_option
from streamhoi.cli.destinations import (
    LINE_FORMATS,
    STDOUT,
    all_option,
    line_format,
    remote_sink,
    text_sink,
)
from streamhoi.cli.feed import Feed, feed_options
from streamhoi.cli.messages import progress_bar
from streamhoi.cli.options import Options, detector_options
from streamhoi.cli.reporting import Reporting, report_option
from streamhoi.cli.sections import SectionedCommand
from streamhoi.cli.serving import Serving, serving_options
from streamhoi.cli.summary import summarize
from streamhoi.core.base.durations import format_duration
from streamhoi.core.base.errors import InputError
from streamhoi.runtime import loop
from streamhoi.runtime.checkpoints import Checkpoints
from streamhoi.runtime.pacing import Paced
from streamhoi.runtime.shutdown import stop_on_signals

if TYPE_CHECKING:
    from streamhoi.sinks.base import Sink


@click.command(cls=SectionedCommand)
@detector_options
@click.option(
    "--to",
    metavar="FILE|URL",
    multiple=True,
    help="Send changes to a file, kafka://, http(s)://, alertmanager:// or -, in place of "
    "standard output. Repeatable.",
)
@click.option(
    "--format",
    type=click.Choice(LINE_FORMATS),
    help="How changes are written.  [default: table on a terminal, csv in FILE.csv, else jsonl]",
)
@all_option
@report_option
@click.option(
    "--checkpoint",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Save the run here as it goes, and resume from here.",
)
@click.option(
    "--checkpoint-every",
    metavar="DURATION",
    default="5s",
    show_default=True,
    help="Save this often.",
)
@click.option("--speed", type=float, help="Play a recording at this multiple of its own pace.")
@serving_options
@feed_options
@config_option
def watch(
    feed: Feed,
    options: Options,
    serving: Serving,
    to: tuple[str, ...],
    format: str | None,
    every_edge: bool,
    checkpoint: Path | None,
    checkpoint_every: str,
    speed: float | None,
    report: Path | None,
) -> None:
    """Report groups as they appear and disappear.

    SOURCE is a file, a folder, - for standard input, or kafka://host:9092/topic.

    \b
      streamhoi watch spikes.csv --dt 1.5ms --window 60s
      streamhoi watch kafka://host:9092/in --dt 5ms --half-life 30s \\
          --to kafka://host:9092/out --checkpoint state/
    """
    from streamhoi import Detector, KeyedDetector

    detector = (KeyedDetector if feed.keyed else Detector)(**options)
    settings = detector.settings
    checkpoints = Checkpoints(checkpoint, checkpoint_every) if checkpoint else None
    if len(set(to)) < len(to):
        raise InputError("--to names the same destination twice. Name each once.")

    def sink(target: str) -> Sink:
        feed.outputs.claim(target)
        if "://" in target:
            return remote_sink(
                target, client=feed.client, checkpointed=bool(checkpoints), stop=feed.stop
            )
        lines = line_format(target, format, every_edge=every_edge, ordered=settings.ordered)
        return text_sink(target, lines)

    page = Reporting(report, feed)
    sinks = [sink(target) for target in to or [STDOUT]]
    with serving.observers(feed.name, feed.stop) as observers, stop_on_signals(feed.stop):
        with (
            feed.open(leap=format_duration(settings.leap)) as source,
            progress_bar("Watching") as show,
        ):
            last = loop.watch(
                source if speed is None else Paced(source, speed),
                detector,
                sinks,
                checkpoints=checkpoints,
                rejects=feed.rejects,
                observers=[*observers, page.observe, lambda step: show(step.progress)],
                stop=feed.stop,
            )
        summarize(last.detector.stats, source, feed.rejects.skipped)
        page.write(last.detector)
