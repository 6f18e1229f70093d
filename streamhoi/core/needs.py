"""Which kernels a detector needs, so that they can be compiled before it takes an event."""

# A kernel is known once it is imported, and these import all those of the core.
import streamhoi.core.engine
import streamhoi.core.events.columns
import streamhoi.core.matching.scanning  # noqa: F401
from streamhoi.core.base.jit.ahead import Variant, compile_ahead, load_ahead, uncompiled
from streamhoi.core.base.jit.signatures import STORED_TYPES
from streamhoi.core.base.settings import Settings
from streamhoi.core.motifs.counting.windows import window_class


def missing_kernels(settings: Settings) -> list[Variant]:
    """What has yet to be compiled for these settings, and for the readers that were imported."""
    adaptive = settings.method == "adaptive"
    used = {
        "groups": settings.whole_groups,
        "groups.discovery.followers": settings.max_lag,
        "matching": False,
        "motifs": not settings.whole_groups,
        "motifs.adaptive": adaptive,
        "motifs.surroundings": adaptive,
        "motifs.watchlist": adaptive,
        "motifs.counting.presence": not adaptive,
    }
    unused = tuple(f"streamhoi.core.{part}" for part in used if not used[part])
    return uncompiled(window_class(settings).dtype, lambda module: not module.startswith(unused))


def missing_for_matching() -> list[Variant]:
    """What has yet to be compiled to match templates."""
    return uncompiled(STORED_TYPES[0], _is_of_matching)


def load_matching() -> None:
    """Have that in memory, since even reading a kernel from the cache would make a call slow."""
    compile_ahead(missing_for_matching())
    load_ahead(STORED_TYPES[0], _is_of_matching)


def _is_of_matching(module: str) -> bool:
    return module.startswith(("streamhoi.core.events.", "streamhoi.core.matching."))
