"""The flags that say what is written, and who is told."""

from pathlib import Path

import click

from streamhoi.cli.options import bundle
from streamhoi.history.known import KnownGroups
from streamhoi.pipeline.destinations import Notifying

LINE_FORMATS = ("table", "jsonl", "csv")
all_option = click.option(
    "--all", "every_edge", is_flag=True, help="List every edge of each group in a table."
)
#: Gives `ignore`: `KnownGroups`, or None.
ignore_option = click.option(
    "--ignore",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    callback=lambda context, parameter, path: path and KnownGroups.read(path),
    help="Known groups, one a line. They are marked as ignored, and raise no alert unless "
    "strangers join them.",
)


#: Gives `notifying`.
notify_options = bundle(
    "notifying",
    Notifying,
    click.option(
        "--notify",
        metavar="URL",
        multiple=True,
        help="Also send a sentence for each change to a chat, mail or a pager, by its Apprise "
        "URL. Repeatable.",
    ),
    click.option(
        "--notify-every",
        metavar="DURATION",
        help="Notify at most this often. What comes between is sent together.  [default: 30s]",
    ),
)
