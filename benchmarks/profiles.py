"""The part of `benchmarks.speed` that says where the time goes."""

import os
import signal
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any
from unittest import mock

import numpy as np

from benchmarks import cases, workloads
from benchmarks.harness import (
    DT,
    EVERY,
    WINDOW,
    header,
    row,
    seconds_of,
)
from benchmarks.players import Workload
from streamhoi import Detector, Rolling
from streamhoi.core.base.arrays import TIME
from streamhoi.core.events.columns import events_from_columns
from streamhoi.core.events.labels import Names
from streamhoi.core.events.ordering import in_order
from streamhoi.core.groups.discovery.partners import scan
from streamhoi.core.groups.testing.view import View
from streamhoi.core.motifs.counting.windows import Window

_SAMPLE_EVERY = 0.0003
_INTAKE = {
    "checking, rounding and ordering events": (
        "columns.py:events_from_columns",
        "intake.py:admit",
        "intake.py:release",
    )
}
#: The functions that do each stage's work. Where one calls another, the inner one counts.
MOTIF_STAGES = {
    **_INTAKE,
    "numbering sources, and the gap rule": ("alphabet.py:spell", "symbolizer.py:extend"),
    "counting and evicting tuples": ("counter.py:count",),
    "screening tuples, and tallying their surroundings": ("adaptive.py:_update_watchlist",),
    "testing and scoring those that pass": (
        "adaptive.py:_evidence",
        "bjs.py:reach",
        "bjs.py:scores",
    ),
}
GROUP_STAGES = {
    **_INTAKE,
    "keeping the window, and laying it out for each look": (
        "engine.py:_take_in",
        "history.py:window",
        "timeline.py:lay_out",
    ),
    "scanning sources for partners": ("seeds.py:nominate",),
    "measuring sets, and finding their occurrences": (
        "candidates.py:__init__",
        "candidates.py:occurrences",
        "overlaps.py:occurrences",
    ),
    "measuring those who might join": ("newcomers.py:newcomers",),
    "testing and scoring": ("chain.py:chain_of", "bjs.py:reach", "bjs.py:scores"),
}


def _watch(events: Workload, options: dict[str, Any]) -> None:
    detector = Detector(**options)
    for start in range(0, len(events), events.batch):
        detector.update_many(**events.where(slice(start, start + events.batch)).columns)
    detector.flush()


def _counting_tuples(events: Workload, options: dict[str, Any]) -> Callable[[], None]:
    """The work of keeping a window's counts up to date, with the events already in order."""
    settings, columns = Detector(**options).settings, {"contexts": None} | dict(events.columns)
    times, symbols, contexts = (columns[name] for name in ("times", "symbols", "contexts"))
    unordered = events_from_columns(
        Names(99), settings.unit, times, symbols=symbols, contexts=contexts
    )
    ordered = in_order(unordered[0], settings.seed)
    looks, starts = np.unique(ordered[TIME] // settings.every + 1, return_index=True)
    steps = list(
        zip((looks * settings.every).tolist(), np.split(ordered, starts[1:], axis=1), strict=True)
    )

    def count() -> None:
        window = Window.of(settings)
        for moment, step in steps:
            window.move(moment)
            window.add(step, contexts is not None)
            window.trim()

    return count


def _counting_coincidences(events: Workload, options: dict[str, Any]) -> Callable[[], None]:
    """The work of counting who is near each source. No seed is grown."""

    def count() -> None:
        with mock.patch("streamhoi.core.groups.tracking.search.nominate", _scan_only):
            _watch(events, options)

    return count


def _scan_only(view: View, sources: np.ndarray, homes: np.ndarray) -> tuple[()]:
    scan(view.model, sources, homes, view.budget.sources)
    return ()


def profile(bench: Any) -> None:
    """The share of the time in each stage, and the rate that counting alone allows."""
    pairs = workloads.ten_pairs(2), {"dt": DT, "window": Rolling(WINDOW), "every": EVERY}
    _table(bench, "dt", {"ten pairs": pairs} | _recordings("dt"), MOTIF_STAGES, _counting_tuples)
    _table(bench, "within", _recordings("within"), GROUP_STAGES, _counting_coincidences)


def _recordings(scale: str) -> dict[str, tuple[Workload, dict[str, Any]]]:
    given = {name: cases.RECORDED[name] for name in workloads.RECORDINGS}
    return {
        name: (
            workloads.of_feed(cases.recorded(name)),
            {scale: getattr(each, scale), "window": Rolling(each.window)},
        )
        for name, each in given.items()
    }


def _shares(work: Callable[[], None], stages: dict[str, tuple[str, ...]]) -> list[float]:
    """Each stage's share of a work, by sampling. cProfile would slow Python and not the kernels."""
    stage_of = {name: stage for stage, names in stages.items() for name in names}
    spent, since = Counter[str | None](), time.process_time()

    def sample(number: int, frame: FrameType | None) -> None:
        nonlocal since
        # A signal waits for a kernel to end, so a sample weighs the time since the last.
        taken, stage = time.process_time() - since, None
        while frame and not stage:
            code, frame = frame.f_code, frame.f_back
            stage = stage_of.get(f"{code.co_filename.rpartition(os.sep)[2]}:{code.co_name}")
        spent[stage] += taken
        since = time.process_time()

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, _SAMPLE_EVERY, _SAMPLE_EVERY)
    work()
    signal.setitimer(signal.ITIMER_REAL, 0)
    return [spent[stage] / spent.total() for stage in stages]


def _table(bench: Any, scale: str, feeds: dict, stages: dict, counting: Callable) -> None:
    columns = []
    for events, options in feeds.values():
        works = {"all": partial(_watch, events, options), "count": counting(events, options)}
        # The best of each, and not in turns: memory that the machine has yet to map can cost more
        # than the counting, and in turns that cost falls on the same work every time.
        best = {
            name: min(seconds_of(work) for _ in range(1 + bench.rounds))
            for name, work in works.items()
        }
        shares = _shares(works["all"], stages)
        limit, reached = len(events) / 1e6 / best["count"], best["count"] / best["all"]
        cells = [f"{share:.0%}" for share in (*shares, 1 - sum(shares))]
        columns.append([*cells, f"{limit:.1f}", f"{reached:.0%}"])
    header(f"`{scale}`", *feeds)
    last = [
        "the rest",
        "counting alone, million events a second",
        "the detector's share of that rate",
    ]
    for cells in zip([*stages, *last], *columns, strict=True):
        row(*cells)
