"""The `streamhoi` command."""

from streamhoi.cli.group import main

__all__ = ["main"]
