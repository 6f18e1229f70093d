"""Which kernels a detector needs, so that they can be compiled before it takes an event."""

# A kernel is known once it is imported, and these import all those of the core.
import streamhoi.core.engine
import streamhoi.core.events.columns  # noqa: F401
from streamhoi.core.base.jit.ahead import Variant, uncompiled
from streamhoi.core.base.settings import Settings
from streamhoi.core.motifs.counting.windows import window_class


def missing_kernels(settings: Settings) -> list[Variant]:
    """What has yet to be compiled for these settings, and for the readers that were imported."""
    adaptive = settings.method == "adaptive"
    used = {
        "groups": settings.whole_groups,
        "groups.discovery.followers": settings.max_lag,
        "motifs": not settings.whole_groups,
        "motifs.adaptive": adaptive,
        "motifs.surroundings": adaptive,
        "motifs.watchlist": adaptive,
        "motifs.counting.presence": not adaptive,
    }
    unused = tuple(f"streamhoi.core.{part}" for part in used if not used[part])
    return uncompiled(window_class(settings).dtype, lambda module: not module.startswith(unused))
