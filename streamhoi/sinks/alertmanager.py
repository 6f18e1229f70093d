"""One Prometheus alert for each group, for as long as the group stands."""

import json
import re
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from hashlib import blake2b
from itertools import groupby
from typing import Any
from urllib.parse import parse_qsl

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.state import State
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.history.known import CheckedEdge, edge_record, strangers_in
from streamhoi.presentation.escaping import defanged, defanged_json, muted
from streamhoi.presentation.lifetimes import life_fields
from streamhoi.presentation.sentences import evidence, headline
from streamhoi.sinks.delivery.pending import Message
from streamhoi.sinks.delivery.receiver import Receiver
from streamhoi.sinks.delivery.settings import Delivery
from streamhoi.sinks.links import page_query
from streamhoi.sinks.outbox import OutboxSink

_SCHEMES = {"alertmanager": "http", "alertmanager+http": "http", "alertmanager+https": "https"}
_API = "/api/v2/alerts"
_LINK = "generatorURL"
_MEMBERS_NAMED = 8
_LABELS = ("id", "group", "key")


@dataclass(frozen=True, slots=True)
class _Alert:
    """A standing group. Labels are an alert's identity, so they stay as they first were."""

    labels: dict[str, str]
    #: By the wall clock, which Alertmanager goes by. The feed's own may be anywhere.
    starts_at: str
    #: The appearance of each of its tuples; or the whole group, as it last changed.
    graph: Hypergraph
    #: What a whole group's changes have said of its life, such as when it began.
    life: dict[str, str] = field(default_factory=dict)

    def told(self, change: Change) -> "_Alert":
        return replace(self, life=self.life | life_fields(change))

    def firing(self) -> Message:
        best = self.graph.edges[0]
        about = _of_tuples(self.graph) if best.within is None else _of_a_group(best)
        annotations = about | self.life | {"edges": str(len(self.graph))}
        return {
            "labels": self.labels,
            "startsAt": self.starts_at,
            "annotations": annotations,
            _LINK: page_query(best),
        }

    def resolved(self) -> Message:
        # Alertmanager refuses an end before the start, which a clock set back would give.
        return self.firing() | {"endsAt": max(_now(), self.starts_at)}


def _of_tuples(graph: Hypergraph) -> dict[str, str]:
    best = graph.edges[0]
    return {
        "summary": f"{defanged(_name(graph.nodes))} act together",
        "description": (
            f"When it appeared, {defanged(_name(best.members))} had occurred {best.observed:.0f} "
            f"times where chance gives {best.expected:.3g} "
            f"(score {best.score:.2f}, p = {best.p_value:.1e})."
        ),
        "members": defanged_json(graph.nodes),
    }


def _of_a_group(group: Edge) -> dict[str, str]:
    lists = {
        "members": group.members,
        "lags": group.lags,
        "lag_errors": group.lag_errors,
        "leaders": group.leaders,
        "contexts": group.contexts,
        "strangers": strangers_in(group),
    }
    marks = {"higher_order": group.higher_order, "sign": group.sign}
    return {
        "summary": headline(group),
        "description": evidence(group),
        **{name: defanged_json(items) for name, items in lists.items() if items},
        **{name: json.dumps(mark) for name, mark in marks.items() if mark is not None},
    }


class AlertmanagerSink(OutboxSink):
    """Fires an alert when a group appears, and resolves it when the group has gone.

    A group keeps its alert as members join and leave.

    Args:
        url: alertmanager://host:9093 or alertmanager+https://host/prefix.
        labels: Added to every alert.
        refresh: Standing alerts are sent again this often, in seconds.
        delivery: The times and sizes of posting.
        stop: Setting it ends any wait for the receiver.
    """

    _link = _LINK

    def __init__(
        self,
        url: str,
        *,
        labels: Mapping[str, str] | None = None,
        refresh: float = 30.0,
        delivery: Delivery | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        delivery = delivery or Delivery()
        endpoint, labels_in_url = _read_url(url)
        super().__init__(Receiver(endpoint, delivery.timeout), delivery, stop)
        self._labels = {"alertname": "StreamhoiGroup", **labels_in_url, **(labels or {})}
        _check_labels(self._labels)
        self._refresh = refresh
        self._refresh_at = 0.0
        #: The alerts of each key, oldest first.
        self._alerts: dict[Symbol | None, list[_Alert]] = {}

    def open(self, position: State | None) -> None:
        for saved in (position or {}).get("alerts", ()):
            graph = Hypergraph(map(_edge_from, saved["edges"]))
            alert = _Alert(saved["labels"], saved["starts_at"], graph, saved.get("life", {}))
            self._alerts.setdefault(graph.edges[0].key, []).append(alert)
        super().open(position)

    def _messages(self, changes: Sequence[Change]) -> Iterator[Message]:
        update = self._regroup if changes[0].within is None else self._follow
        # One scoring at a time, so that the alerts do not depend on the batches.
        for (_, key), scoring in groupby(changes, lambda change: (change.time, change.key)):
            yield from update(key, list(scoring))

    def position(self) -> State:
        with self._lock:
            alerts = [
                {
                    "labels": alert.labels,
                    "starts_at": alert.starts_at,
                    "edges": [edge_record(edge) for edge in alert.graph],
                    "life": alert.life,
                }
                for alert in self._standing()
            ]
            return super().position() | {"alerts": alerts}

    def _standing(self) -> Iterator[_Alert]:
        return (alert for alerts in self._alerts.values() for alert in alerts)

    def _reminders(self) -> list[Message]:
        if time.monotonic() < self._refresh_at:
            return []
        self._refresh_at = time.monotonic() + self._refresh
        return [alert.firing() for alert in self._standing()]

    def _follow(self, key: Symbol | None, changes: list[Change]) -> list[Message]:
        """Apply one scoring of whole groups, each of which has an id."""
        alerts = {alert.graph.edges[0].group: alert for alert in self._alerts.pop(key, [])}
        messages = []
        for change in changes:
            name, graph = str(change.group), Hypergraph([change])
            if change.type == "disappeared":
                messages += [alerts.pop(name).told(change).resolved()] if name in alerts else []
                continue
            alert = alerts.get(name) or _Alert(self._labels_of(name, name, key), _now(), graph)
            alerts[name] = replace(alert, graph=graph).told(change)
            messages.append(alerts[name].firing())
        if alerts:
            self._alerts[key] = list(alerts.values())
        return messages

    def _regroup(self, key: Symbol | None, changes: list[Change]) -> list[Message]:
        """Apply one scoring of tuples. The older alert survives a merger; the larger, a split."""
        before = self._alerts.pop(key, [])
        edges = {edge.members: edge for alert in before for edge in alert.graph}
        for change in changes:
            if change.type == "appeared":
                edges[change.members] = change
            else:
                edges.pop(change.members, None)
        unclaimed = dict(enumerate(Hypergraph(edges.values()).components()))
        rank_of = {member: rank for rank, group in unclaimed.items() for member in group.nodes}
        after, messages = [], []
        for alert in before:
            heirs = unclaimed.keys() & {rank_of.get(member, -1) for member in alert.graph.nodes}
            if not heirs:
                messages.append(alert.resolved())
                continue
            after.append(replace(alert, graph=unclaimed.pop(min(heirs))))
            if after[-1].graph != alert.graph:
                messages.append(after[-1].firing())
        for group in unclaimed.values():
            after.append(self._new_alert(group, changes[0]))
            messages.append(after[-1].firing())
        if after:
            self._alerts[key] = after
        return messages

    def _new_alert(self, group: Hypergraph, cause: Change) -> _Alert:
        # The same in every replay, so a restart cannot fire a second alert for one group.
        identity = json.dumps([cause.key, cause.time, group.nodes]).encode()
        digest = blake2b(identity, digest_size=8).hexdigest()
        return _Alert(self._labels_of(digest, _name(group.nodes), cause.key), _now(), group)

    def _labels_of(self, identity: str, name: str, key: Symbol | None) -> dict[str, str]:
        labels = self._labels | {"id": identity, "group": muted(name)}
        return labels if key is None else labels | {"key": muted(str(key))}


def _read_url(url: str) -> tuple[str, dict[str, str]]:
    """The address of the API, and the labels that the query gives."""
    scheme, _, rest = url.partition("://")
    if scheme.lower() not in _SCHEMES:
        raise InputError(
            "An Alertmanager's URL starts with alertmanager:// or alertmanager+https://."
        )
    address, _, query = rest.partition("?")
    address = address.rstrip("/").removesuffix(_API)
    return f"{_SCHEMES[scheme.lower()]}://{address}{_API}", dict(parse_qsl(query))


def _check_labels(labels: Mapping[str, str]) -> None:
    for name in labels:
        if name in _LABELS or not re.fullmatch(r"[a-zA-Z_][a-zA-Z0-9_]*", name):
            raise InputError(
                f"{name!r} cannot name an alert's label. Use letters, digits and _, "
                f"and none of {', '.join(_LABELS)}."
            )


def _edge_from(record: State) -> Edge:
    fields: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in record.items()
        if name != "order"
    }
    return CheckedEdge(**fields) if "ignored" in fields else Edge(**fields)


def _name(members: Sequence[Symbol]) -> str:
    named = ", ".join(map(str, members[:_MEMBERS_NAMED]))
    others = len(members) - _MEMBERS_NAMED
    return f"{named} and {others} more" if others > 0 else named


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
