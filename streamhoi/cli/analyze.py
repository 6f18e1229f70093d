"""`streamhoi analyze`: the hyperedges of a whole recording."""

import sys
from pathlib import Path

import click

from streamhoi.cli.config import config_option
from streamhoi.cli.destinations import LINE_FORMATS, STDOUT, all_option, line_format
from streamhoi.cli.feed import Feed, feed_options
from streamhoi.cli.messages import progress_bar, say
from streamhoi.cli.options import Options, recording_options
from streamhoi.core.errors import InputError


@click.command()
@recording_options
@click.option(
    "--to",
    metavar="FILE",
    multiple=True,
    help="Write to this file, or -, in place of standard output. Repeatable.",
)
@click.option(
    "--format",
    type=click.Choice([*LINE_FORMATS, "hif", "graphml"]),
    help="How edges are written.  [default: table on a terminal, by a file's ending, else jsonl]",
)
@all_option
@feed_options
@config_option
def analyze(
    feed: Feed, options: Options, to: tuple[str, ...], format: str | None, every_edge: bool
) -> None:
    """Find the groups in a whole recording, best first.

    SOURCE is a file, a folder, - for standard input, or kafka://host:9092/topic.

    \b
      streamhoi analyze spikes.csv --dt 1.5ms
      streamhoi analyze shares.csv --dt 60s --symbol account --context link
    """
    from streamhoi.runtime.recordings import Recordings

    for target in to:
        if "://" in target:
            raise InputError("--to: analyze writes files. A URL takes the changes of `watch`.")
        feed.protect(target)
    recordings = Recordings(**options)
    with feed.whole() as source, progress_bar("Analyzing") as show:
        for batch in source.batches():
            recordings.add(batch)
            show(source.progress())
        graph = recordings.hypergraph()
    for target in to or [STDOUT]:
        lines = line_format(target, format, every_edge=every_edge, ordered=options["ordered"])
        text = lines(graph.edges, first=True)
        if target == STDOUT:
            sys.stdout.write(text)
            sys.stdout.flush()
        else:
            Path(target).write_text(text, encoding="utf-8")
    feed.summarize(recordings.stats, source)
    say(f"Found {len(graph):,} hyperedges in {len(graph.components()):,} groups.")
