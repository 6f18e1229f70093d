"""`streamhoi analyze`: the hyperedges of a whole recording."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhoi.cli.compile import compile_first
from streamhoi.cli.config import config_option
from streamhoi.cli.destinations import IGNORE_PATH, LINE_FORMATS, all_option, ignore_option
from streamhoi.cli.feed import feed_options
from streamhoi.cli.messages import progress_bar, say, warn
from streamhoi.cli.options import Options, recording_options
from streamhoi.cli.reporting import Reporting, check_output, report_option
from streamhoi.cli.sections import SectionedCommand
from streamhoi.cli.summary import summarize
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.files import write_whole
from streamhoi.core.base.settings import Settings
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.history.activity import Activity
from streamhoi.history.carried import CarriedRows
from streamhoi.history.known import KnownGroups, is_ignored
from streamhoi.pipeline.destinations import STDOUT, check_file_name, format_name, line_format
from streamhoi.pipeline.feed import Feed
from streamhoi.pipeline.run import check_occurring
from streamhoi.presentation.formats import csv_table, occurrences_csv
from streamhoi.presentation.words import counted, numbered

if TYPE_CHECKING:
    from streamhoi.analysis.links import GroupStructure
    from streamhoi.runtime.recordings import Recordings

_EXPORTS = ("hif", "graphml")


def _refuse_window(context: click.Context, flag: click.Parameter, window: str | None) -> None:
    """A window is easily left in a command that was `watch`."""
    if window is not None:
        raise InputError(
            f"analyze takes the whole recording, so it has no window of {window}. "
            "Leave that out, or use `streamhoi watch`."
        )


@click.command(cls=SectionedCommand)
@recording_options
@click.option(
    "--to",
    metavar="FILE",
    multiple=True,
    help="Write to this file, or -, in place of standard output. Repeatable.",
)
@click.option(
    "--format",
    type=click.Choice([*LINE_FORMATS, *_EXPORTS]),
    help="How edges are written.  [default: table on a terminal, by a file's ending, else jsonl]",
)
@all_option
@ignore_option
@click.option(
    "--occurrences",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.csv",
    help="Write when each group acted: a row for each member of each occurrence.",
)
@click.option(
    "--links",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.csv",
    help="Write who is tied to whom inside the groups: a row for each link, with its lag and sign.",
)
@report_option
@click.option("--window", "--half-life", hidden=True, expose_value=False, callback=_refuse_window)
@feed_options
@config_option
def analyze(
    feed: Feed,
    options: Options,
    to: tuple[str, ...],
    format: str | None,
    every_edge: bool,
    ignore: KnownGroups | None,
    occurrences: Path | None,
    links: Path | None,
    report: Path | None,
) -> None:
    """Find the groups in a whole recording.

    INPUT is a file, a folder, - for standard input, or kafka://host:9092/topic.

    \b
      streamhoi analyze spikes.csv --within 5ms --occurrences times.csv
      streamhoi analyze shares.csv --within 60s --symbol account --context url
    """
    from streamhoi.runtime.recordings import Recordings

    for target in to:
        if "://" in target:
            raise InputError("--to: analyze writes files. A URL takes the changes of `watch`.")
        if target != STDOUT:
            check_file_name(target)
            check_output("--to", Path(target), feed)
    recordings = Recordings(**feed.for_detector(options))
    page, settings = Reporting(report, feed, ignore), recordings.settings
    for flag, path in (("--occurrences", occurrences), ("--links", links)):
        if path:
            _check_table(flag, path, settings, feed)
    if occurrences:
        check_occurring(settings.scoring)
    elif feed.reading.carried and not (report and settings.whole_groups):
        warn("--carry has no effect without --occurrences or --report, which list its columns.")
        feed = replace(feed, reading=replace(feed.reading, carry=()))
    carried = CarriedRows()
    compile_first(feed, settings)
    with feed.whole() as source, progress_bar("Analyzing") as show:
        for batch in source.batches():
            recordings.add(batch)
            carried.add(batch)
            page.add(batch)
            show(source.progress())
        graph = recordings.hypergraph()
    if ignore is not None:
        graph = Hypergraph(ignore.mark(graph))
    targets = to or [STDOUT]
    exported = any(format_name(target, format) in _EXPORTS for target in targets)
    structure = _structure(recordings) if links or (exported and settings.whole_groups) else None
    for target in targets:
        text = _text(graph, settings, structure, target, format, every_edge, source.labels())
        if target == STDOUT:
            sys.stdout.write(text)
            sys.stdout.flush()
        else:
            write_whole(target, [text])
    summarize(recordings.stats, source, feed.rejects.skipped)
    say(_findings(graph, settings))
    if occurrences:
        activities = (_activity(group, recordings, carried) for group in numbered(graph))
        write_whole(occurrences, occurrences_csv(activities))
        say(f"Wrote their occurrences to {occurrences}.")
    if links and structure:
        _write_links(links, structure, keyed=feed.keyed)
    page.write(recordings, source, carried)


def _activity(group: Edge, recordings: Recordings, carried: CarriedRows) -> Activity:
    activity = Activity.of(group, recordings)
    occurrences = [carried.attach(each, group.key) for each in activity.occurrences]
    return replace(activity, occurrences=occurrences)


def _check_table(flag: str, path: Path, settings: Settings, feed: Feed) -> None:
    if not settings.whole_groups:
        raise InputError(f"{flag} lists those of whole groups. Give --within, and not --dt.")
    if str(path) == STDOUT or (not path.name.lower().endswith(".csv") and path.suffix):
        raise InputError(f"{flag} {path}: the table is CSV. Name a .csv file.")
    if known := click.get_current_context().meta.get(IGNORE_PATH):
        feed.outputs.spare(known)
    if _is_read_with_a_folder(path.resolve(), feed):
        feed.outputs.spare(path)
    check_output(flag, path, feed)


def _is_read_with_a_folder(table: Path, feed: Feed) -> bool:
    """Every table in a folder of inputs is read, unless a spike sorter wrote the folder."""
    from streamhoi.sources.spikes.sorters import sorted_folder

    within = any(Path(spec).resolve() in table.parents for spec in feed.specs)
    return within and table.is_file() and not sorted_folder(table.parent)


def _structure(recordings: Recordings) -> GroupStructure:
    from streamhoi.analysis.links import group_structure

    with progress_bar("Finding links") as show:
        structure = group_structure(recordings, on_progress=show)
    for note in structure.notes:
        warn(note)
    return structure


def _write_links(path: Path, structure: GroupStructure, *, keyed: bool) -> None:
    from streamhoi.analysis.links import COLUMNS

    rows = (link.to_dict() for link in structure.links)
    write_whole(path, csv_table(rows, [*COLUMNS, "key"] if keyed else COLUMNS))
    distinct = {(link.key, link.members, link.sign) for link in structure.links}
    say(f"Wrote {counted(len(distinct), 'link')} to {path}.")


def _findings(graph: Hypergraph, settings: Settings) -> str:
    found = counted(len(graph.groups()), "group")
    if not settings.whole_groups:
        found = f"{counted(len(graph), 'hyperedge')} in {found}"
    ignored = sum(map(is_ignored, graph))
    return f"Found {found}{f' ({ignored:,} ignored)' if ignored else ''}."


def _text(
    graph: Hypergraph,
    settings: Settings,
    structure: GroupStructure | None,
    target: str,
    format: str | None,
    every_edge: bool,
    labels: Mapping[Symbol, str],
) -> str:
    from streamhoi.analysis.export import hif_text, to_graphml

    if export := {"hif": hif_text, "graphml": to_graphml}.get(format_name(target, format)):
        return export(graph, settings, structure=structure)
    lines = line_format(
        target, format, every_edge=every_edge, ordered=settings.ordered, labels=labels
    )
    return lines(graph.edges, first=True)
