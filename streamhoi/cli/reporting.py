"""`--report`: one page about a run of `analyze` or `watch`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhoi.cli.destinations import IGNORE_PATH
from streamhoi.cli.messages import say, warnings_also_to
from streamhoi.cli.reading import reading_options
from streamhoi.core.base.errors import InputError

if TYPE_CHECKING:
    from streamhoi.analysis.report.report import Report
    from streamhoi.analysis.report.runs import Run
    from streamhoi.history.carried import CarriedRows
    from streamhoi.history.known import KnownGroups
    from streamhoi.pipeline.feed import Feed
    from streamhoi.runtime.loop import Step
    from streamhoi.sources.base import Batch, Source

#: Besides the flags for reading, these bear on what a report says. None of them holds a secret.
_ALSO_LISTED = {"--start", "--stop", "--on-error", "--from", "--history", "--keep"}

report_option = click.option(
    "--report",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.html",
    help="At the end, write one page with the findings, the groups, what they did, and pictures.",
)


def check_output(flag: str, path: Path, feed: Feed) -> None:
    """Refuse now a file that could not be written after the work."""
    feed.outputs.claim(path)
    if not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{flag} {path} cannot be written. Name a file in a writable folder.")


def _reading_flags() -> dict[str, str]:
    """Those that were given, on the command line or in a config file."""
    context = click.get_current_context()
    listed = _ALSO_LISTED | {each.opts[0] for each in reading_options(click.Command("")).params}
    given = {
        each.opts[0]: context.params.get(str(each.name))
        for each in context.command.params
        if each.opts[0] in listed
    } | {"--ignore": context.meta.get(IGNORE_PATH)}
    return {
        flag: ", ".join(value)
        if isinstance(value, tuple)
        else "yes"
        if value is True
        else str(value)
        for flag, value in given.items()
        if value
    }


class Reporting:
    """A `Report` for the file at `path`. Without a path it does nothing."""

    def __init__(self, path: Path | None, feed: Feed, ignore: KnownGroups | None = None) -> None:
        self._path, self._rejects = path, feed.rejects
        self._report: Report | None = None
        if path:
            from streamhoi.analysis import Report

            check_output("--report", path, feed)
            self._report = Report(feed.name, ignore=ignore, flags=_reading_flags())
            click.get_current_context().with_resource(warnings_also_to(self._report.warn))

    def add(self, batch: Batch) -> None:
        """Hear of the events that `analyze` has read."""
        if self._report:
            self._report.add(batch.times, batch.symbols, batch.contexts, batch.keys)

    def observe(self, step: Step) -> None:
        """Hear of a step of `watch`."""
        if self._report:
            self._report.observe(step)

    def write(
        self, run: Run, source: Source | None = None, carried: CarriedRows | None = None
    ) -> None:
        """Write the page."""
        if self._report and self._path:
            self._report.write(
                self._path, run, source=source, skipped=self._rejects.skipped, carried=carried
            )
            say(f"Wrote the report to {self._path}.")
