"""The page's files, and the routes about the present. Each handler reads the board alone."""

import json
import logging
import threading
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from importlib import resources
from operator import itemgetter
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import InputError
from streamhoi.runtime.metrics import Health, Metrics
from streamhoi.web.access import refusal
from streamhoi.web.board import Board, Snapshot
from streamhoi.web.cursors import StaleCursorError
from streamhoi.web.lives import LifeRoutes
from streamhoi.web.requests import as_json, key_of, limit_of
from streamhoi.web.stream import AT_MOST, events

# Not left to `mimetypes`, whose answer for .js depends on the machine.
_MEDIA = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_KEYS_LISTED = 500


class Routes:
    """The handlers. `title` names the feed; open streams end when `closing` is set."""

    def __init__(self, board: Board, title: str, closing: threading.Event) -> None:
        self._board = board
        self._title = title
        self._closing = closing
        #: As of one place among the changes.
        self._lives_of_keys: tuple[int, dict[Symbol, int]] = -1, {}

    def app(self) -> Starlette:
        lives = LifeRoutes(self._board)
        routes = [
            Route("/api/hypergraph", self.hypergraph),
            Route("/api/changes", self.changes),
            Route("/api/events", self.events),
            Route("/api/history", lives.history),
            Route("/api/edge", lives.edge),
            Route("/api/occurrences", lives.occurrences),
            Route("/api/structure", lives.structure),
            Route("/api/status", self.status),
            Route("/healthz", self.healthz),
            Route("/metrics", self.metrics),
        ]
        known = ", ".join(route.path for route in routes)
        for file in (resources.files(__package__) / "page").iterdir():
            if media := _MEDIA.get(file.name.rpartition(".")[2]):
                path = "/" if file.name == "index.html" else f"/{file.name}"
                routes.append(Route(path, partial(_file, file.read_bytes(), media)))

        async def unknown(request: Request) -> Response:
            return refusal(404, f"There is no such route. Try / or {known}.")

        return Starlette(
            routes=[*routes, Route("/{path:path}", unknown)],
            exception_handlers={InputError: _refuse, HTTPException: _refuse, Exception: _fail},
        )

    async def hypergraph(self, request: Request) -> Response:
        key, snapshot = self._key(request), self._board.snapshot
        return as_json(
            {
                "time": snapshot.look.time,
                "cursor": self._board.cursors.of(snapshot.place),
                "edges": [edge.to_dict() for edge in snapshot.look.edges(key)],
            }
        )

    def changes(self, request: Request) -> Response:
        key, board = self._key(request, "cursor", "limit"), self._board
        cursor, end = request.query_params.get("cursor"), board.snapshot.place
        kept, limit = board.history.change_numbers(), min(limit_of(request) or AT_MOST, AT_MOST)
        start = board.cursors.place(cursor, kept) if cursor else kept[0]
        records = board.records(key, start, end, limit + 1)
        page, more = records[:limit], len(records) > limit
        return as_json(
            {
                "changes": [json.loads(record) for _, record in page],
                "cursor": board.cursors.of(page[-1][0] if more else max(end, start)),
                "more": more,
            }
        )

    async def events(self, request: Request) -> Response:
        key = self._key(request, "cursor")
        cursor = request.headers.get("last-event-id") or request.query_params.get("cursor") or None
        if cursor is not None:
            with suppress(StaleCursorError):  # The stream itself tells of that.
                self._board.cursors.place(cursor, self._board.history.change_numbers())
        stream = events(self._board, cursor, key, self._status, self._closing)
        return StreamingResponse(
            stream if request.method == "GET" else (),
            media_type="text/event-stream",
            headers={"X-Accel-Buffering": "no"},
        )

    async def status(self, request: Request) -> Response:
        self._key(request)
        return as_json(self._status())

    async def healthz(self, request: Request) -> Response:
        health = self._board.health()
        return as_json(_health_record(health), 503 if health.fault else 200)

    async def metrics(self, request: Request) -> Response:
        snapshot, registry = self._board.snapshot, CollectorRegistry()
        metrics = Metrics(
            health=self._board.health(),
            graph=snapshot.look.graph,
            orders=snapshot.settings.orders if snapshot.settings else (),
            keys=len(snapshot.look.keys or ()),
            changes=snapshot.totals,
            counters=self._board.counters if snapshot.settings else None,
            whole_groups=bool(snapshot.settings and snapshot.settings.whole_groups),
        )
        registry.register(metrics)
        ProcessCollector(registry=registry)
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")

    def _status(self) -> dict[str, Any]:
        snapshot = self._board.snapshot
        settings = snapshot.settings
        return {
            "title": self._title,
            "health": _health_record(self._board.health()),
            "settings": settings and settings.to_dict(),
            "window_seconds": settings and settings.span / SECOND,
            "whole_groups": settings and settings.whole_groups,
            "keys": self._keys(snapshot),
            "labels": {str(member): label for member, label in snapshot.labels.items()},
            "warnings": self._board.cautions.messages,
        }

    def _keys(self, snapshot: Snapshot) -> list[dict[str, Any]] | None:
        """Those with most edges, and then those with most lives."""
        if snapshot.look.keys is None:
            return None
        if self._lives_of_keys[0] != snapshot.place:
            self._lives_of_keys = snapshot.place, self._board.history.keys(_KEYS_LISTED)
        edges, lives = snapshot.look.edges_of_keys, self._lives_of_keys[1]
        keys = dict.fromkeys([*edges, *lives, *snapshot.look.keys[:_KEYS_LISTED]])
        listed = [{"key": key, "edges": edges[key], "lives": lives.get(key, 0)} for key in keys]
        return sorted(listed, key=itemgetter("edges", "lives"), reverse=True)[:_KEYS_LISTED]

    def _key(self, request: Request, *others: str) -> str | None:
        return key_of(request, self._board, *others)


def _health_record(health: Health) -> dict[str, Any]:
    return asdict(health) | {"fault": health.fault}


async def _file(content: bytes, media: str, request: Request) -> Response:
    return Response(content, media_type=media)


async def _fail(request: Request, error: Exception) -> Response:
    logging.getLogger(__name__).error("The route %s failed: %r", request.scope["path"], error)
    return refusal(500, "The server failed. Its log says why.")


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail)
    return refusal(410 if isinstance(error, StaleCursorError) else 400, str(error))
