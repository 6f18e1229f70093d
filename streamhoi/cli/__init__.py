"""The `streamhoi` command. It may import every other part, and none imports it."""

from streamhoi.cli.group import main

__all__ = ["main"]
