"""How often settings raise a false alarm on the user's own data, with every group taken out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from streamhoi.analysis.simulation.surrogates import shift_sources
from streamhoi.core.base.durations import SECOND
from streamhoi.core.callbacks import OnWarning
from streamhoi.core.detector import Detector
from streamhoi.core.keys.detector import KeyedDetector
from streamhoi.runtime.loop import watch
from streamhoi.runtime.recordings import Recordings
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import in_time_order
from streamhoi.sources.base.held import Held


def surrogates(events: Batch, count: int, seed: int = 0) -> Iterator[Batch]:
    """Copies of a recording, each with every source shifted by its own random amount."""
    for number in range(count):
        times = shift_sources(events.times, events.symbols, seed=seed * count + number)
        yield in_time_order(replace(events, times=times))


def count_appearances(
    events: Batch, on_warning: OnWarning | None = None, **options: Any
) -> tuple[int, float]:
    """The edges that appear in sorted `events`, and the windows that the events last.

    Each key's windows count. Without a `window` among the `options`, the whole is one window.
    """
    keys = 1 if events.keys is None else len(set(events.keys.tolist()))
    if "window" not in options:
        recordings = Recordings(on_warning=on_warning, **options)
        recordings.add(events)
        return len(recordings.hypergraph()), float(keys)
    kind = Detector if events.keys is None else KeyedDetector
    detector = kind(on_warning=on_warning, **options)
    kinds: list[str] = []
    watch(
        Held(events), detector, observers=[lambda step: kinds.extend(c.type for c in step.changes)]
    )
    seconds = (detector.stats.last_time or 0) - (detector.stats.first_time or 0)
    return kinds.count("appeared"), keys * max(1, seconds * SECOND / detector.settings.span)
