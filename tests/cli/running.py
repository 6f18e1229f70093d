"""The command, run in this process."""

from click.testing import CliRunner

from streamhoi.cli import main


def run(*arguments, status=0, **more):
    """Run it, and require this exit status. An error that escapes fails the test."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **more)
    assert result.exit_code == status, result.stderr
    return result
