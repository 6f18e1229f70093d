"""The flags that say what is written, who is told, and how a run is saved."""

from pathlib import Path

import click

from streamhoi.cli.options import Command, bundle
from streamhoi.history.known import KnownGroups
from streamhoi.pipeline.destinations import Notifying

LINE_FORMATS = ("table", "jsonl", "csv")
all_option = click.option(
    "--all", "every_edge", is_flag=True, help="List every edge of each group in a table."
)
#: Where a command's context keeps the path that `--ignore` named.
IGNORE_PATH = "streamhoi.ignore"


def _known_groups(
    context: click.Context, _: click.Parameter, path: Path | None
) -> KnownGroups | None:
    context.meta[IGNORE_PATH] = path
    return KnownGroups.read(path) if path else None


#: Gives `ignore`: `KnownGroups`, or None.
ignore_option = click.option(
    "--ignore",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    callback=_known_groups,
    help="Known groups, one a line. They are marked as ignored, and raise no alert unless "
    "strangers join them. `watch` reads the file again when it changes.",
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
        help="Notify at most this often, but for pagers. What comes between is sent together.  "
        "[default: 30s]",
    ),
    click.option(
        "--min-size",
        type=int,
        metavar="N",
        help="Send no alert for a group until it has N members. Files and topics get every change.",
    ),
    click.option(
        "--page-url",
        metavar="URL",
        help="Where people open the live page, for the links in alerts.  "
        "[default: the address that --serve binds]",
    ),
)

false_every_option = click.option(
    "--false-every",
    metavar="DURATION",
    help="How long chance takes, on average, to give one false occurrence of a group.  "
    "[default: 60s]",
)
_RUNNING = (
    click.option(
        "--checkpoint",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help="Save the run here as it goes, and resume from here.",
    ),
    click.option(
        "--checkpoint-every",
        metavar="DURATION",
        default="5s",
        show_default=True,
        help="Save this often.",
    ),
    click.option("--speed", type=float, help="Play a recording at this multiple of its own pace."),
)


def running_options(command: Command) -> Command:
    """Add `checkpoint`, `checkpoint_every` and `speed`."""
    for option in reversed(_RUNNING):
        command = option(command)
    return command
