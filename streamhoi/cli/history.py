"""`streamhoi history`: what a run has recorded."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from pathlib import Path

import click

from streamhoi.cli.destinations import LINE_FORMATS
from streamhoi.cli.messages import say, warn
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.files import write_whole
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.history.activity import COLUMNS, occurrence_rows
from streamhoi.history.lives import Life
from streamhoi.history.reader import History, RunRecord
from streamhoi.history.selection import Selection, seconds_of
from streamhoi.pipeline.destinations import STDOUT, format_name, line_format
from streamhoi.pipeline.outputs import Outputs
from streamhoi.presentation.formats import csv_table
from streamhoi.presentation.lifetimes import on_clock
from streamhoi.presentation.lives import life_lines
from streamhoi.presentation.words import counted


@click.command()
@click.argument("path", metavar="FILE", type=click.Path(path_type=Path))
@click.option(
    "--at",
    metavar="TIME",
    help="Give the edges that stood then: 1800, 30min or 2025-03-03T14:03 (UTC, or add +01:00).",
)
@click.option("--member", metavar="NAME", help="Only the lives that had this member, at any time.")
@click.option("--id", "ids", metavar="ID", multiple=True, help="Only this group. Repeatable.")
@click.option("--key", metavar="KEY", help="Only those of this key.")
@click.option(
    "--run", type=click.IntRange(1, 2**31), metavar="N", help="Only those of this run, from 1."
)
@click.option("--changes", is_flag=True, help="Give their changes, as they were printed.")
@click.option(
    "--occurrences",
    metavar="FILE.csv",
    help="Write all that they did, a row for each member of each occurrence; - prints it.",
)
@click.option(
    "--format",
    type=click.Choice(LINE_FORMATS),
    help="How records are written.  [default: table on a terminal, else jsonl]",
)
@click.option("--all", "everything", is_flag=True, help="Name every member in a table.")
def history(
    path: Path,
    at: str | None,
    member: str | None,
    ids: tuple[str, ...],
    key: str | None,
    run: int | None,
    changes: bool,
    occurrences: str | None,
    format: str | None,
    everything: bool,
) -> None:
    """List every life of every group that `watch` has recorded.

    FILE is what --history named, or the folder of --checkpoint. It may be in use.

    \b
      streamhoi history run.sqlite --member user0011
      streamhoi history run.sqlite --at 2025-03-03T14:03
      streamhoi history run.sqlite --id ID --occurrences all.csv
    """
    recorded, moment = History(path), None if at is None else seconds_of(at, "--at")
    if occurrences not in (None, STDOUT):
        _check_table(str(occurrences), recorded)
    selection = Selection(member, moment, key=key, run=run)
    lives = _named(recorded, selection, ids) if ids else recorded.select(selection)
    if occurrences:
        _write_occurrences(recorded, lives, occurrences)
    if occurrences != STDOUT:
        lines = line_format(STDOUT, format, every_edge=everything)
        if changes:
            told = recorded.changes(*lives) if lives else ()
            sys.stdout.write(lines(list(told), first=True))
        elif moment is not None:
            graph = Hypergraph(_edge_of(life.at(moment)) for life in lives)
            sys.stdout.write(lines(graph.edges, first=True))
        else:
            sys.stdout.write(
                life_lines(lives, format_name(STDOUT, format), every_member=everything)
            )
    sys.stdout.flush()
    _summarize([each for each in recorded.runs() if run in (None, each.number)], lives, moment)


def _named(recorded: History, selection: Selection, ids: Iterable[str]) -> list[Life]:
    """For each id its latest life: a replay gives the same ids again."""
    lives = []
    for name in dict.fromkeys(ids):
        if recorded.life(name) is None:
            raise InputError(
                f"--id: {recorded.path} has no group {name!r:.60}. Leave out --id to list them all."
            )
        lives += recorded.select(replace(selection, group=name), 1)
    for life in lives:
        if life.previous and life.previous not in ids:
            say(f"{life.group} was the group {life.previous} before. Add --id {life.previous}.")
    return sorted(lives, key=lambda life: life.number)


def _edge_of(change: Edge) -> Edge:
    return Edge(**{each.name: getattr(change, each.name) for each in fields(Edge)})


def _check_table(target: str, recorded: History) -> None:
    if Path(target).suffix.lower() not in ("", ".csv"):
        raise InputError(f"--occurrences {target}: the table is CSV. Name a .csv file, or -.")
    Outputs((str(recorded.path),)).claim(target)


def _write_occurrences(recorded: History, lives: Sequence[Life], target: str) -> None:
    if lives and not any(life.group for life in lives):
        raise InputError("--occurrences: only whole groups have them. Watch with --within.")
    pieces = csv_table(_rows(recorded, lives), COLUMNS)
    if target == STDOUT:
        sys.stdout.writelines(pieces)
        return
    write_whole(target, pieces)
    say(f"Wrote {counted(sum(life.occurrences for life in lives), 'occurrence')} to {target}.")


def _rows(recorded: History, lives: Sequence[Life]) -> Iterator[dict[str, object]]:
    for life in lives:
        yield from occurrence_rows(life.key, life.group or "", recorded.occurrences(life))


def _summarize(runs: Sequence[RunRecord], lives: Sequence[Life], moment: float | None) -> None:
    """Say which period the answer covers."""
    spans = [
        (run, run.start, run.end) for run in runs if run.start is not None and run.end is not None
    ]
    for run, start, end in spans:
        since = start if run.kept_from is None else run.kept_from
        span = f"from {on_clock(since, dated=run.dated)} to {on_clock(end, dated=run.dated)}"
        lost = "" if run.whole else f" It began at {on_clock(start, dated=run.dated)}."
        say(f"The history has run {run.number} {span}.{lost}")
    if moment is None:
        say(f"Found {len(lives):,} {'life' if len(lives) == 1 else 'lives'}.")
        return
    say(f"Found {counted(len(lives), 'edge')}, each with the figures of its last change by then.")
    if not any((run.kept_from or start) <= moment <= end for run, start, end in spans):
        warn("--at lies outside what the history covers, so it cannot tell what stood then.")
