"""`streamhoi watch`: changes, as they happen."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from streamhoi.cli.compile import compile_first
from streamhoi.cli.config import config_option
from streamhoi.cli.destinations import (
    LINE_FORMATS,
    all_option,
    false_every_option,
    ignore_option,
    notify_options,
    running_options,
)
from streamhoi.cli.feed import feed_options
from streamhoi.cli.messages import progress_bar
from streamhoi.cli.options import Options, detector_options
from streamhoi.cli.reporting import Reporting, report_option
from streamhoi.cli.sections import SectionedCommand
from streamhoi.cli.serving import Serving, serving_options
from streamhoi.cli.summary import summarize
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings
from streamhoi.pipeline.destinations import STDOUT, Notifying
from streamhoi.pipeline.feed import Feed
from streamhoi.pipeline.outputs import is_kafka
from streamhoi.pipeline.run import Pipeline
from streamhoi.runtime.shutdown import stop_on_signals

if TYPE_CHECKING:
    from streamhoi.history.known import KnownGroups
    from streamhoi.runtime.loop import Observer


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
@click.option(
    "--occurrences",
    metavar="FILE|URL",
    multiple=True,
    help="Also send each occurrence of a group that stands, as it happens, to a file or "
    "kafka://. Repeatable.",
)
@false_every_option
@ignore_option
@notify_options
@report_option
@running_options
@click.option(
    "--history",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Record every change and occurrence here, for the page, the report and `streamhoi "
    "history`.  [default: in the folder of --checkpoint; else temporary]",
)
@click.option(
    "--keep", metavar="DURATION", help="Drop from the history what is older.  [default: keep all]"
)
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
    occurrences: tuple[str, ...],
    false_every: str | None,
    ignore: KnownGroups | None,
    notifying: Notifying,
    checkpoint: Path | None,
    checkpoint_every: str,
    speed: float | None,
    report: Path | None,
    history: Path | None,
    keep: str | None,
) -> None:
    """Report groups as they appear, change and disappear.

    INPUT is a file, a folder, - for standard input, or kafka://host:9092/topic.

    \b
      streamhoi watch spikes.csv --within 5ms --window 60s
      streamhoi watch kafka://host:9092/in --within 5ms --half-life 30s \\
          --to kafka://host:9092/out --checkpoint state/
    """
    # A config file may hold it for `match`.
    origin = click.get_current_context().get_parameter_source("false_every")
    if origin is ParameterSource.COMMANDLINE and not occurrences:
        raise InputError("--false-every is about occurrences. Give --occurrences too.")
    recorded = history or checkpoint or report or serving.serve is not None
    if not recorded and (keep or (feed.reading.carry and not occurrences)):
        flag = "--keep" if keep else "--carry"
        raise InputError(f"{flag} is about a history, and this run has none. Give --history.")
    options = feed.for_detector(options)
    settings = Settings.of(**options)
    pipeline = Pipeline(
        feed,
        options | {"false_every": false_every},
        to=to or [STDOUT],
        format=format,
        every_edge=every_edge,
        notifying=notifying,
        ignore=ignore,
        checkpoint=checkpoint,
        checkpoint_every=checkpoint_every,
        speed=speed,
        occurrences=occurrences,
        history=history,
        keep=keep,
    )
    page = Reporting(report, feed)
    # The report also tries other values of Δt, on its events as a whole recording.
    of_report = [replace(settings, span=0)] if report else []
    with serving.observers(feed.name, feed.stop, notifying.page_url) as pages:
        page_url = pages[0].url if pages else None
        compile_first(feed, settings, *of_report, endless=True, matching=pipeline.matches)
        # A file may be slow to open, but a broker that is slow is down.
        if pages and any(map(is_kafka, (*feed.specs, *to))):
            pages[0].expect()
        with stop_on_signals(feed.stop):
            with pipeline.open() as source, progress_bar("Watching") as show:
                observers: list[Observer] = [*pages, page.observe, lambda step: show(step.progress)]
                [last] = deque(pipeline.steps(source, observers, page_url), maxlen=1)
            summarize(last.detector.stats, source, feed.rejects.skipped)
            page.write(last.detector, source)
