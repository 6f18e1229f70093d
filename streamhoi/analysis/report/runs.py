"""What a report can be about."""

from typing import TypeAlias

from streamhoi.core.detector import Detector
from streamhoi.core.keys.detector import KeyedDetector
from streamhoi.core.recording import Recording
from streamhoi.runtime.recordings import Recordings

Run: TypeAlias = Detector | KeyedDetector | Recording | Recordings
