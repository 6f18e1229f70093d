"""Watch a stream of events for groups of sources that begin or cease to act together."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from streamhoi.analysis.simulation import Group, Sources, SpeedUp, simulate
    from streamhoi.analysis.surrogates import shift_sources
    from streamhoi.core.changes import Change
    from streamhoi.core.coded import Coded
    from streamhoi.core.detector import Detector
    from streamhoi.core.errors import (
        CheckpointError,
        InputError,
        LimitError,
        StreamhoiError,
        StreamhoiWarning,
    )
    from streamhoi.core.evidence import Evidence
    from streamhoi.core.hypergraph import Edge, Hypergraph
    from streamhoi.core.intake import LateEvent, Stats
    from streamhoi.core.recording import Recording, analyze
    from streamhoi.core.settings import Decay, Limits, Rolling, Scoring, Settings
    from streamhoi.runtime.keys import KeyedDetector

__version__ = "0.1.0"

__all__ = [
    "Change",
    "CheckpointError",
    "Coded",
    "Decay",
    "Detector",
    "Edge",
    "Evidence",
    "Group",
    "Hypergraph",
    "InputError",
    "KeyedDetector",
    "LateEvent",
    "LimitError",
    "Limits",
    "Recording",
    "Rolling",
    "Scoring",
    "Settings",
    "Sources",
    "SpeedUp",
    "Stats",
    "StreamhoiError",
    "StreamhoiWarning",
    "analyze",
    "shift_sources",
    "simulate",
]

# Names are imported on first use, so that `streamhoi --help` need not wait for numba.
_NAMES = {
    "analysis.simulation": ("Group", "Sources", "SpeedUp", "simulate"),
    "analysis.surrogates": ("shift_sources",),
    "core.changes": ("Change",),
    "core.coded": ("Coded",),
    "core.detector": ("Detector",),
    "core.errors": (
        "CheckpointError",
        "InputError",
        "LimitError",
        "StreamhoiError",
        "StreamhoiWarning",
    ),
    "core.evidence": ("Evidence",),
    "core.hypergraph": ("Edge", "Hypergraph"),
    "core.intake": ("LateEvent", "Stats"),
    "core.recording": ("Recording", "analyze"),
    "core.settings": ("Decay", "Limits", "Rolling", "Scoring", "Settings"),
    "runtime.keys": ("KeyedDetector",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f"streamhoi.{module}"), name)
    raise AttributeError(f"module 'streamhoi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
