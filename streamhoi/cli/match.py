"""`streamhoi match`: each occurrence of known groups."""

from pathlib import Path
from typing import Any

import click

from streamhoi.cli.compile import compile_first
from streamhoi.cli.config import config_option
from streamhoi.cli.destinations import LINE_FORMATS, false_every_option, running_options
from streamhoi.cli.feed import feed_options
from streamhoi.cli.messages import progress_bar, say, warn
from streamhoi.cli.sections import SectionedCommand
from streamhoi.cli.summary import summarize
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Limits
from streamhoi.core.matching.warnings import warnings_on
from streamhoi.pipeline.destinations import STDOUT, occurrence_sinks
from streamhoi.pipeline.feed import Feed
from streamhoi.presentation.occurrences import count_lines
from streamhoi.runtime.checkpoints import Checkpoints
from streamhoi.runtime.matching import MatchRun
from streamhoi.runtime.pacing import Paced
from streamhoi.runtime.shutdown import stop_on_signals


@click.command(cls=SectionedCommand)
@click.option(
    "--templates",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    required=True,
    help="The groups to look for: what analyze or watch wrote with --within.",
)
@false_every_option
@click.option(
    "--lateness",
    metavar="DURATION",
    help="Wait this long for events that are out of order.  [default: 0]",
)
@click.option(
    "--to",
    metavar="FILE|URL",
    multiple=True,
    help="Send occurrences to a file, kafka:// or -, in place of standard output. Repeatable.",
)
@click.option(
    "--format",
    type=click.Choice(LINE_FORMATS),
    help="How they are written.  [default: table on a terminal, csv in FILE.csv, else jsonl]",
)
@running_options
@feed_options
@config_option
def match(
    feed: Feed,
    templates: Path,
    to: tuple[str, ...],
    format: str | None,
    checkpoint: Path | None,
    checkpoint_every: str,
    speed: float | None,
    **flags: Any,
) -> None:
    """Report each occurrence of known groups as it happens, and then how often each occurred.

    INPUT is a file, a folder, - for standard input, or kafka://host:9092/topic.

    \b
      streamhoi analyze day.nwb --within 10ms --stop 1800 > task.jsonl
      streamhoi match day.nwb --templates task.jsonl --start 1800
    """
    from streamhoi.core.matcher import Matcher
    from streamhoi.pipeline.templates import read_templates

    limits = Limits(symbol_length=feed.reading.limits.symbol_length)
    known = read_templates(templates, limits.symbol_length)
    if feed.keyed != (known[0].key is not None):
        have, cure = ("no keys", "Leave --key out") if feed.keyed else ("keys", "Give --key")
        raise InputError(
            f"The templates in {templates} have {have}. {cure}, as when they were found."
        )
    feed.outputs.spare(templates)
    sinks = occurrence_sinks("--to", to or [STDOUT], format, feed, checkpointed=bool(checkpoint))
    checkpoints = Checkpoints(checkpoint, checkpoint_every) if checkpoint else None
    compile_first(feed, endless=True, matching=True)
    flags |= {"time_unit": feed.reading.time_unit, "mirrored": feed.mirrored}
    matcher = Matcher(
        known, limits=limits, **{name: v for name, v in flags.items() if v is not None}
    )
    with stop_on_signals(feed.stop):
        with feed.open(settings=matcher.settings) as source, progress_bar("Matching") as show:
            paced = source if speed is None else Paced(source, speed)
            run = MatchRun(paced, matcher, sinks, checkpoints, feed.rejects, feed.idle)
            for share in run.steps(feed.stop):
                show(share)
        counts = run.detector.counts()
        if feed.stop.is_set():
            # The matcher gives these at the end of its input, which a live one never has.
            for message in warnings_on(counts).values():
                warn(message)
        summarize(run.detector.stats, source, feed.rejects.skipped)
        for line in count_lines(counts):
            say(line)
