"""A `Reading` from flags as they are typed."""

import click
from click.testing import CliRunner

from streamhoi.cli.reading import reading_options
from streamhoi.pipeline.feed import build_reading


def built(line):
    command = click.command()(reading_options(lambda **flags: build_reading(flags)))
    result = CliRunner().invoke(command, line, standalone_mode=False, catch_exceptions=False)
    return result.return_value
