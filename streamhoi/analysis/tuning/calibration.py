"""How often settings raise a false alarm on the user's own data, with every group taken out."""

from collections.abc import Callable, Iterator
from typing import Any

from scipy.special import gammaincinv

from streamhoi.analysis.events import cue_numbers
from streamhoi.analysis.tuning.controls import FEWEST_REDEALT, Control, copies
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings
from streamhoi.core.callbacks import OnWarning
from streamhoi.core.detector import Detector
from streamhoi.core.keys.detector import KeyedDetector
from streamhoi.core.results.hypergraph import Edge
from streamhoi.runtime.loop import Step, watch
from streamhoi.runtime.recordings import Recordings
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import coded
from streamhoi.sources.base.held import Held

CONFIDENCE = 0.95
_CANNOT_SHOW: dict[Control, str] = {
    "shifted": "false alarms from a cause that sources share, such as a rush or a popular link",
    "redealt": "false alarms from a source's own bursts or clock, or a cause that only some share",
    "trials": "false alarms from a cause that is no cue, or a response that varies by trial",
}


def calibrate(
    events: Batch,
    *,
    shifts: int = 20,
    on_progress: Callable[[float], None] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The record that `streamhoi calibrate` prints.

    Args:
        events: A whole recording, sorted by time, such as `read_events` gives.
        shifts: How many copies to try for each control.
        on_progress: Called with the share of the work that is done.
        options: Those of `Detector`; or, without a `window`, those of `analyze`.
    """
    settings = Settings.of(**options)
    if not len(events) or shifts < 1:
        raise InputError("There is nothing to calibrate on. Give events, and 1 shift or more.")
    real, real_windows = _appearances(events, None, options)
    scales = [*settings.within, *(round((edge.within or 0) * SECOND) for edge in real)]
    reach = max(scales, default=0) + settings.max_lag
    controls, figures = _controls(events, settings), {}
    for place, control in enumerate(controls):
        false, windows = 0, 0.0
        tried = copies(control, events, shifts, abs(settings.seed), settings.cues, reach)
        for done, copy in enumerate(tried, start=place * shifts + 1):
            if on_progress:
                on_progress(done / (len(controls) * shifts + 1))
            appeared, covered = count_appearances(copy, lambda message: None, **options)
            false, windows = false + appeared, windows + covered
        figures[control] = {
            "windows": round(windows, 1),
            "false_appearances": false,
            "per_window": false / windows,
            "upper_bound": float(gammaincinv(false + 1, CONFIDENCE)) / windows,
        }
    record: dict[str, Any] = {
        "shifts": shifts,
        **figures["shifted"],
        "budget": settings.false_alarms if settings.method == "adaptive" else None,
        "real_appearances": len(real),
        "real_per_window": len(real) / real_windows,
    }
    if not settings.whole_groups:
        return record
    worst = max(controls, key=lambda control: figures[control]["per_window"])
    return record | {
        "controls": {c: figures[c] | {"cannot_show": _CANNOT_SHOW[c]} for c in controls},
        "worst": worst,
        "verdict": verdict(figures[worst], settings.false_alarms),
    }


def verdict(figures: dict[str, Any], budget: float) -> str:
    """Whether false alarms are surely "within" the budget; or the count "agrees", or is "over"."""
    if figures["per_window"] > budget:
        return "over"
    return "within" if figures["upper_bound"] <= budget else "agrees"


def _controls(events: Batch, settings: Settings) -> list[Control]:
    is_cue = cue_numbers(events, settings.cues) >= 0
    sources = len(coded(events.symbols[~is_cue]).values)
    apply: dict[Control, bool] = {
        "shifted": True,
        "redealt": settings.whole_groups and sources >= FEWEST_REDEALT,
        "trials": bool(is_cue.any()),
    }
    return [control for control in apply if apply[control]]


def surrogates(events: Batch, count: int, seed: int = 0) -> Iterator[Batch]:
    """Copies of a recording, each with every source shifted by its own random amount."""
    return copies("shifted", events, count, seed)


def count_appearances(
    events: Batch, on_warning: OnWarning | None = None, **options: Any
) -> tuple[int, float]:
    """The edges that appear in sorted `events`, and the windows that the events last.

    Each key's windows count. Without a `window` among the `options`, the whole is one window.
    """
    appeared, windows = _appearances(events, on_warning, options)
    return len(appeared), windows


def _appearances(
    events: Batch, on_warning: OnWarning | None, options: dict[str, Any]
) -> tuple[list[Edge], float]:
    keys = 1 if events.keys is None else len(set(events.keys.tolist()))
    if "window" not in options:
        recordings = Recordings(on_warning=on_warning, **options)
        recordings.add(events)
        return list(recordings.hypergraph()), float(keys)
    kind = Detector if events.keys is None else KeyedDetector
    detector = kind(on_warning=on_warning, **options)
    appeared: list[Edge] = []

    def observe(step: Step) -> None:
        appeared.extend(change for change in step.changes if change.type == "appeared")

    watch(Held(events), detector, observers=[observe])
    seconds = (detector.stats.last_time or 0) - (detector.stats.first_time or 0)
    return appeared, keys * max(1, seconds * SECOND / detector.settings.span)
