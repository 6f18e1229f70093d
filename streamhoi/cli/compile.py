"""`streamhoi compile`, and the compiling with which the other commands begin."""

from __future__ import annotations

import signal
import threading
from typing import TYPE_CHECKING

import click

from streamhoi.cli.messages import progress_bar, say
from streamhoi.pipeline.compiling import missing_anywhere, missing_for
from streamhoi.runtime.shutdown import stop_on_signals

if TYPE_CHECKING:
    from streamhoi.core.base.jit.ahead import Variant
    from streamhoi.core.base.settings import Settings
    from streamhoi.pipeline.feed import Feed

_TERMINATED = 128 + signal.SIGTERM


@click.command()
def compile() -> None:
    """Compile every kernel now, so that no run has to.

    They are kept beside the package, or in $NUMBA_CACHE_DIR, for this kind of processor.
    """
    _compile(missing_anywhere(), threading.Event(), _TERMINATED)
    say("Every kernel is compiled.")


def compile_first(
    feed: Feed | None, *settings: Settings, endless: bool = False, matching: bool = False
) -> None:
    """Compile what a run needs. If it is `endless`, SIGTERM is a normal way to end it."""
    stop = feed.stop if feed else threading.Event()
    _compile(missing_for(feed, *settings, matching=matching), stop, 0 if endless else _TERMINATED)


def _compile(variants: list[Variant], stop: threading.Event, status_if_terminated: int) -> None:
    if not variants:
        return
    from streamhoi.core.base.jit.ahead import compile_ahead

    with stop_on_signals(stop), progress_bar("Compiling") as show:
        compile_ahead(variants, show, stop)
        if stop.is_set():
            say("Stopped. The next run compiles only what is left.")
    if stop.is_set():
        raise click.exceptions.Exit(status_if_terminated)
