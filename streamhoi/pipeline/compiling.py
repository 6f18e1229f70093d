"""What a run compiles before it opens its input, and `streamhoi.precompile`."""

from __future__ import annotations

import threading
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from streamhoi.pipeline.outputs import is_kafka
from streamhoi.sources.triggers.sizes import takes_returns

if TYPE_CHECKING:
    from streamhoi.core.base.jit.ahead import Variant
    from streamhoi.core.base.settings import Settings
    from streamhoi.pipeline.feed import Feed

#: The readers that have kernels, which are known once they are imported.
_KAFKA, _CROSSINGS = "streamhoi.kafka.reading.source", "streamhoi.sources.triggers.crossing_kernel"
_MOVES = "streamhoi.sources.triggers.moves"
_POSTS = "streamhoi.sources.texts.posts"


def precompile(
    *, on_progress: Callable[[float], None] | None = None, stop: threading.Event | None = None
) -> None:
    """Compile every kernel that is not yet in the cache, so that no later run has to.

    Args:
        on_progress: Called with the share that is done.
        stop: Set it to give up. What has been compiled is kept.
    """
    from streamhoi.core.base.jit.ahead import compile_ahead

    compile_ahead(missing_anywhere(), on_progress, stop)


def missing_anywhere() -> list[Variant]:
    """What has yet to be compiled, whatever the settings and the input."""
    from streamhoi.core.base.jit.ahead import uncompiled
    from streamhoi.core.base.jit.signatures import STORED_TYPES

    for module in ("streamhoi.core.needs", _KAFKA, _CROSSINGS, _MOVES, _POSTS):
        import_module(module)
    missing = (each for stored in STORED_TYPES for each in uncompiled(stored, lambda module: True))
    return list(dict.fromkeys(missing))


def missing_for(feed: Feed | None, *settings: Settings, matching: bool = False) -> list[Variant]:
    """What has yet to be compiled to read `feed`, to detect with these settings, to match."""
    readers = _compiled_readers(feed) if feed else []
    if not (readers or settings or matching):
        return []  # Replaying a plain file need not wait for numba.
    from streamhoi.core.base.jit.ahead import uncompiled
    from streamhoi.core.base.jit.signatures import STORED_TYPES
    from streamhoi.core.needs import missing_for_matching, missing_kernels

    for module in readers:
        import_module(module)
    missing = uncompiled(STORED_TYPES[0], lambda module: not module.startswith("streamhoi.core."))
    missing += [each for own in settings for each in missing_kernels(own)]
    missing += missing_for_matching() if matching else []
    if feed and missing:
        feed.check_paths()  # A mistyped path is refused at once.
    return list(dict.fromkeys(missing))


def _compiled_readers(feed: Feed) -> list[str]:
    used = {_KAFKA: any(map(is_kafka, feed.specs)), _CROSSINGS: feed.reading.threshold}
    used[_MOVES] = takes_returns(feed.reading.change, feed.reading.bar, feed.reading.relative)
    used[_POSTS] = bool(feed.reading.text)
    return [module for module in used if used[module]]
