"""What a run compiles before it opens its input, and `streamhoi.precompile`."""

import threading
from collections.abc import Callable
from importlib import import_module

from streamhoi.core.base.jit.ahead import Variant, compile_ahead, uncompiled
from streamhoi.core.base.jit.signatures import STORED_TYPES
from streamhoi.core.base.settings import Settings
from streamhoi.core.needs import missing_kernels
from streamhoi.pipeline.feed import Feed
from streamhoi.pipeline.outputs import is_kafka

#: The readers that have kernels, which are known once they are imported.
_KAFKA, _CROSSINGS = "streamhoi.kafka.reading.source", "streamhoi.sources.triggers.crossing_kernel"


def precompile(
    *, on_progress: Callable[[float], None] | None = None, stop: threading.Event | None = None
) -> None:
    """Compile every kernel that is not yet in the cache, so that no later run has to.

    Args:
        on_progress: Called with the share that is done.
        stop: Set it to give up. What has been compiled is kept.
    """
    compile_ahead(missing_anywhere(), on_progress, stop)


def missing_anywhere() -> list[Variant]:
    """What has yet to be compiled, whatever the settings and the input."""
    import_module(_KAFKA)
    import_module(_CROSSINGS)
    missing = (each for stored in STORED_TYPES for each in uncompiled(stored, lambda module: True))
    return list(dict.fromkeys(missing))


def missing_for(feed: Feed | None, *settings: Settings) -> list[Variant]:
    """What has yet to be compiled to read `feed`, and for detectors with these settings."""
    if feed and any(map(is_kafka, feed.specs)):
        import_module(_KAFKA)
    if feed and feed.reading.threshold:
        import_module(_CROSSINGS)
    missing = uncompiled(STORED_TYPES[0], lambda module: not module.startswith("streamhoi.core."))
    missing += [each for own in settings for each in missing_kernels(own)]
    if feed and missing:
        feed.check_paths()  # A mistyped path is refused at once.
    return list(dict.fromkeys(missing))
