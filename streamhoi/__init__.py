"""Watch a stream of events for groups of sources that begin or cease to act together."""

from typing import TYPE_CHECKING

from streamhoi.core.base.exports import on_first_use
from streamhoi.moved import keep_old_paths

if TYPE_CHECKING:
    from streamhoi.analysis.simulation import (
        Crowd,
        Group,
        Ring,
        Sources,
        SpeedUp,
        shift_sources,
        simulate,
    )
    from streamhoi.core.base.coded import Coded
    from streamhoi.core.base.errors import (
        CheckpointError,
        InputError,
        LimitError,
        StreamhoiError,
        StreamhoiWarning,
    )
    from streamhoi.core.base.settings import Decay, Limits, Rolling, Scoring, Settings
    from streamhoi.core.detector import Detector
    from streamhoi.core.events.intake import LateEvent, Stats
    from streamhoi.core.keys.detector import KeyedDetector
    from streamhoi.core.matcher import Matcher
    from streamhoi.core.recording import Recording, analyze
    from streamhoi.core.results.bjs import js_distance
    from streamhoi.core.results.changes import Change
    from streamhoi.core.results.counts import TemplateCount
    from streamhoi.core.results.evidence import Evidence
    from streamhoi.core.results.hypergraph import Edge, Hypergraph
    from streamhoi.core.results.occurrences import Occurrence
    from streamhoi.core.results.structure import Correlogram, Link, Structure
    from streamhoi.history.reader import History
    from streamhoi.pipeline.compiling import precompile
    from streamhoi.watching import watch

__version__ = "0.2.0"

__all__ = [
    "Change",
    "CheckpointError",
    "Coded",
    "Correlogram",
    "Crowd",
    "Decay",
    "Detector",
    "Edge",
    "Evidence",
    "Group",
    "History",
    "Hypergraph",
    "InputError",
    "KeyedDetector",
    "LateEvent",
    "LimitError",
    "Limits",
    "Link",
    "Matcher",
    "Occurrence",
    "Recording",
    "Ring",
    "Rolling",
    "Scoring",
    "Settings",
    "Sources",
    "SpeedUp",
    "Stats",
    "StreamhoiError",
    "StreamhoiWarning",
    "Structure",
    "TemplateCount",
    "analyze",
    "js_distance",
    "precompile",
    "shift_sources",
    "simulate",
    "watch",
]

# `streamhoi --help` need not wait for numba.
__getattr__, __dir__ = on_first_use(__name__)


keep_old_paths()
