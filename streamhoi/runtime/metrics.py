"""A feed's health, and the same in Prometheus's terms. No label grows with symbols or keys."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

from streamhoi.runtime.counters import Counters

if TYPE_CHECKING:
    from prometheus_client import Metric

    from streamhoi.core.results.hypergraph import Hypergraph
    from streamhoi.runtime.loop import Step

Condition: TypeAlias = Literal["starting", "running", "waiting", "down", "ended"]

_RATE_SPAN = 5.0
#: A live source yields twice a second, so a loop that is silent this long is held up.
_HELD_UP_AFTER = 5.0
#: The share left out is that of the last seconds, or of the last records if those are too few.
_LEFT_OUT_SPAN, _LEFT_OUT_RECORDS = 10.0, 50
#: Groups of this size or more share one value of the label `order`.
_LARGEST_ORDER = 10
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
    #: Records that are yet to be read, if it knows.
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
    #: The share of the latest records that were skipped, late or wild.
    left_out: float = 0.0
    clock_switches: int = 0
    #: The seconds for which records have waited with no progress, if that is a stall.
    stalled: float = 0.0

    @property
    def fault(self) -> str | None:
        """Why the health check fails, or None if it passes."""
        if self.status == "down":
            return "The input cannot be reached."
        if self.stalled:
            return f"The run has made no progress for {self.stalled:.0f} s. The log says more."
        if self.left_out > 0.5:
            return (
                f"{self.left_out:.0%} of the latest records were skipped, late or wild. "
                "The log or the dead letters say why."
            )
        return None

    def after(self, silence: float, stalled: float = 0.0) -> Health:
        """The health once the loop has said nothing for `silence` seconds."""
        if self.status != "running" or silence < _HELD_UP_AFTER:
            return replace(self, stalled=stalled)
        lag = None if self.lag is None else self.lag + silence
        return replace(self, status="waiting", rate=0.0, lag=lag, stalled=stalled)


class HealthGauge:
    """Measures `Health` from the loop's steps, in its thread."""

    def __init__(self) -> None:
        self._readings = deque[tuple[float, int]]()
        #: (when, the records so far, those left out), each time that records came.
        self._arrivals = deque[tuple[float, int, int]]()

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
            left_out=self._left_out(
                stats.read + step.skipped, stats.late + stats.wild + step.skipped
            ),
            clock_switches=stats.clock_switches,
        )

    def _left_out(self, records: int, lost: int) -> float:
        now, arrivals = time.monotonic(), self._arrivals
        if not arrivals or arrivals[-1][1:] != (records, lost):
            arrivals.append((now, records, lost))
        while (
            len(arrivals) > 1
            and arrivals[1][0] < now - _LEFT_OUT_SPAN
            and records - arrivals[1][1] >= _LEFT_OUT_RECORDS
        ):
            arrivals.popleft()
        _, records_then, lost_then = arrivals[0]
        return min(1.0, (lost - lost_then) / max(records - records_then, _LEFT_OUT_RECORDS))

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
    #: The run's changes, by type and order.
    changes: Mapping[tuple[str, int], int]
    #: Whether edges are groups of any size, which `orders` then does not list.
    whole_groups: bool = False
    #: None until a checkpoint has been read, as the counts would seem to have gone back to zero.
    counters: Counters | None = field(default_factory=Counters)

    def collect(self) -> Iterator[Metric]:
        from prometheus_client.core import GaugeMetricFamily

        health = self.health
        if self.counters:
            yield from self._counts(self.counters)
        for name, text, value in (
            ("healthy", "0 while the health check fails.", health.fault is None),
            ("left_out_ratio", "The share of the latest records not counted.", health.left_out),
            ("source_up", "0 while the input cannot be reached.", health.status != "down"),
            ("waiting", "1 while the loop is held up, as by a sink.", health.status == "waiting"),
            ("stalled_seconds", "How long records have waited in vain, or 0.", health.stalled),
            ("lag_seconds", "How far the detector is behind the clock.", health.lag),
            ("lag_records", "Records that are yet to be read.", health.behind),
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
        standing = Counter(_label(edge.order) for edge in self.graph)
        for label in self._sizes():
            edges.add_metric([label], standing[label])
        yield edges

    def _counts(self, counters: Counters) -> Iterator[Metric]:
        from prometheus_client.core import CounterMetricFamily

        health = self.health
        plain = (
            ("events", "Events read.", health.read),
            ("late_events", "Events that came later than --lateness allows.", health.late),
            ("wild_events", "Events far ahead of the clock that most keep.", health.wild),
            ("duplicate_events", "Repeats of a symbol at one time.", health.duplicates),
            ("skipped_records", "Records that were not events.", health.skipped),
            ("clock_switches", "Times that a wrong clock was given up.", health.clock_switches),
        )
        kinds = ["appeared", "disappeared"] + ["changed"] * self.whole_groups
        turns = [(kind, label) for label in self._sizes() for kind in kinds]
        counts = Counter({" ".join(turn): 0 for turn in turns} | {name: n for name, _, n in plain})
        for (kind, order), count in self.changes.items():
            counts[f"{kind} {_label(order)}"] += count
        served = counters.to_serve(counts)
        for name, text, _ in plain:
            yield CounterMetricFamily(f"streamhoi_{name}", text, served[name])
        changes = CounterMetricFamily(
            "streamhoi_changes", "Changes of edges, by their type.", labels=["type", "order"]
        )
        for turn in turns:
            changes.add_metric(turn, served[" ".join(turn)])
        yield changes

    def _sizes(self) -> list[str]:
        return list(map(_label, range(2, _LARGEST_ORDER + 1) if self.whole_groups else self.orders))


def _label(order: int) -> str:
    return str(order) if order < _LARGEST_ORDER else f"{_LARGEST_ORDER}+"
