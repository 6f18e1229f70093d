"""A feed's health, and the same in Prometheus's terms. No label grows with symbols or keys."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from prometheus_client import Metric

    from streamhoi.core.results.hypergraph import Hypergraph
    from streamhoi.runtime.loop import Step

Condition: TypeAlias = Literal["starting", "running", "waiting", "down", "ended"]

_RATE_SPAN = 5.0
#: A live source yields twice a second, so a loop that is silent this long is held up.
_STALLED_AFTER = 5.0
#: Plain numbers past this (September 2001) are taken to count from the Unix epoch.
_LEAST_EPOCH_TIME = 1e9


@dataclass(frozen=True, slots=True, kw_only=True)
class Health:
    """How a feed is doing. Counts of events go on from a checkpoint."""

    status: Condition = "starting"
    #: Events a second of wall-clock time, over the last five.
    rate: float = 0.0
    #: Seconds from the newest event to the wall clock, if a live feed bears real times; or by
    #: which a recording is behind its pace.
    lag: float | None = None
    #: Records that the source has yet to read, if it knows.
    behind: int | None = None
    read: int = 0
    late: int = 0
    wild: int = 0
    duplicates: int = 0
    skipped: int = 0
    symbols: int = 0
    #: Messages that the sinks have yet to deliver.
    backlog: int = 0
    progress: float | None = None
    first_time: float | None = None
    last_time: float | None = None
    dated: bool = False
    #: When this run saved its last checkpoint, in seconds since 1970.
    saved_at: float | None = None

    def after(self, silence: float) -> Health:
        """The health once the loop has said nothing for `silence` seconds."""
        if self.status != "running" or silence < _STALLED_AFTER:
            return self
        lag = None if self.lag is None else self.lag + silence
        return replace(self, status="waiting", rate=0.0, lag=lag)


class HealthGauge:
    """Measures `Health` from the loop's steps, in its thread."""

    def __init__(self) -> None:
        self._readings = deque[tuple[float, int]]()

    def measure(self, step: Step) -> Health:
        stats = step.detector.stats
        lag = None if step.ended else step.lag
        live = step.progress is None and step.lag is None and not step.ended
        if live and (last := stats.last_time) and (stats.dated or last > _LEAST_EPOCH_TIME):
            lag = max(0.0, time.time() - last)
        return Health(
            status="ended" if step.ended else "running" if step.healthy else "down",
            rate=0.0 if step.ended else self._rate(stats.read),
            lag=lag,
            behind=step.behind,
            read=stats.read,
            late=stats.late,
            wild=stats.wild,
            duplicates=stats.duplicates,
            skipped=step.skipped,
            symbols=stats.symbols,
            backlog=step.backlog,
            progress=step.progress,
            first_time=stats.first_time,
            last_time=stats.last_time,
            dated=stats.dated,
            saved_at=step.saved_at,
        )

    def _rate(self, read: int) -> float:
        now, readings = time.monotonic(), self._readings
        readings.append((now, read))
        while len(readings) > 2 and readings[1][0] < now - _RATE_SPAN:
            readings.popleft()
        then, read_then = readings[0]
        return (read - read_then) / (now - then) if now > then else 0.0


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Metrics:
    """A collector for prometheus-client, of one moment's figures."""

    health: Health
    graph: Hypergraph
    orders: tuple[int, ...]
    keys: int
    #: This process's changes, by type and order.
    changes: Mapping[tuple[str, int], int]

    def collect(self) -> Iterator[Metric]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        health = self.health
        for name, text, count in (
            ("events", "Events read.", health.read),
            ("late_events", "Events that came later than --lateness allows.", health.late),
            ("wild_events", "Lone events far ahead of all others.", health.wild),
            ("duplicate_events", "Repeats of a symbol at one time.", health.duplicates),
            ("skipped_records", "Records that were not events.", health.skipped),
        ):
            yield CounterMetricFamily(f"streamhoi_{name}", text, count)
        for name, text, value in (
            ("source_up", "0 while the source cannot be reached.", health.status != "down"),
            ("waiting", "1 while the loop is held up, as by a sink.", health.status == "waiting"),
            ("lag_seconds", "How far the detector is behind the clock.", health.lag),
            ("lag_records", "Records that the source has yet to read.", health.behind),
            ("event_time_seconds", "The time of the newest event.", health.last_time),
            ("progress_ratio", "The share of a finite source that is read.", health.progress),
            ("checkpoint_time_seconds", "When the last checkpoint was saved.", health.saved_at),
            ("sink_backlog", "Messages that the sinks have yet to deliver.", health.backlog),
            ("symbols", "Symbols that the window remembers.", health.symbols),
            ("keys", "Keys that have a detector.", self.keys),
            ("groups", "Connected groups that stand.", len(self.graph.components())),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"streamhoi_{name}", text, value)
        edges = GaugeMetricFamily("streamhoi_edges", "Edges that stand.", labels=["order"])
        changes = CounterMetricFamily(
            "streamhoi_changes", "Edges that appeared or disappeared.", labels=["type", "order"]
        )
        standing = Counter(edge.order for edge in self.graph)
        for order in self.orders:
            edges.add_metric([str(order)], standing[order])
            for kind in ("appeared", "disappeared"):
                changes.add_metric([kind, str(order)], self.changes.get((kind, order), 0))
        yield from (edges, changes)
