"""The list of commands, and how each of them ends."""

import atexit
import codecs
import gc
import io
import json
import os
import sys
from importlib import import_module
from typing import Any

import click

from streamhoi.cli.messages import fail, routed_messages
from streamhoi.cli.sections import PlainContext
from streamhoi.core.base.errors import InputError, StreamhoiError

#: Each is the click command of that name in the module of that name.
COMMANDS = (
    "demo",
    "sample",
    "watch",
    "analyze",
    "match",
    "history",
    "sweep",
    "calibrate",
    "replay",
    "compile",
)

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class Commands(click.Group):
    """Imports a command only when it is asked for, and turns errors into exit statuses."""

    context_class = PlainContext

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Run as a process, which need not collect garbage while it imports or exits."""
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        return super().__call__(*arguments, **options)

    def main(self, *arguments: Any, **options: Any) -> Any:
        """Run. Whatever the output's encoding lacks is spelled out, in help as in results."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            codecs.register_error("jsonreplace", _as_json_escapes)
            sys.stdout.reconfigure(errors="jsonreplace")
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"streamhoi.cli.{cmd_name}"), cmd_name)
        command.context_class = PlainContext
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with routed_messages():
                super().invoke(ctx)
            sys.stdout.flush()
        except KeyboardInterrupt:
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            ctx.exit(DONE)
        except MemoryError:
            fail("Out of memory. Use a shorter window, lower --orders, or set --max-tuples.")
            ctx.exit(FAILED)
        except (StreamhoiError, OSError) as error:
            fail(str(error))
            ctx.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
        finally:
            _settle_stdout()


def _as_json_escapes(error: UnicodeError) -> tuple[str, int]:
    """Python's own escapes would spoil the JSON in a cell of CSV."""
    assert isinstance(error, UnicodeEncodeError)
    return json.dumps(error.object[error.start : error.end])[1:-1], error.end


def _settle_stdout() -> None:
    """Python flushes standard output as it exits, and would complain of a broken one again."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    "streamhoi",
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="streamhoi", message="%(package)s %(version)s")
def main() -> None:
    """Watch timestamped events for groups of sources that begin or cease to act together.

    Start with `streamhoi demo`.
    """
