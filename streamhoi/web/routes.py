"""The page's files and the routes. Each handler reads the board, and nothing else."""

import asyncio
import json
import logging
import re
import threading
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from importlib import resources
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.structure import Structure
from streamhoi.history.activity import Activity
from streamhoi.history.known import edge_record
from streamhoi.presentation.formats import occurrences_csv
from streamhoi.runtime.metrics import Health, Metrics
from streamhoi.web.access import refusal
from streamhoi.web.board import Answer, Board
from streamhoi.web.histories import History
from streamhoi.web.journal import KEPT, StaleCursorError
from streamhoi.web.stream import events

# Not left to `mimetypes`, whose answer for .js depends on the machine.
_MEDIA = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_EVIDENCE_WAIT, _GROUP_WAIT = 1.0, 10.0


class Routes:
    """The handlers. `title` names the feed; open streams end when `closing` is set."""

    def __init__(self, board: Board, title: str, closing: threading.Event) -> None:
        self._board = board
        self._title = title
        self._closing = closing

    def app(self) -> Starlette:
        routes = [
            Route("/api/hypergraph", self.hypergraph),
            Route("/api/changes", self.changes),
            Route("/api/events", self.events),
            Route("/api/edge", self.edge),
            Route("/api/occurrences", self.occurrences),
            Route("/api/structure", self.structure),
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
        return _json(
            {
                "time": snapshot.look.time,
                "cursor": self._board.journal.cursor(snapshot.place),
                "edges": [edge.to_dict() for edge in snapshot.look.edges(key)],
            }
        )

    async def changes(self, request: Request) -> Response:
        key, journal = self._key(request, "cursor", "limit"), self._board.journal
        cursor, limit = request.query_params.get("cursor"), _limit(request)
        start, end = journal.place(cursor) if cursor else None, self._board.snapshot.place
        entries = [
            entry
            for entry in journal.read(start, end, KEPT)
            if key is None or str(entry.change.key) == key
        ]
        page = entries[: limit or KEPT]
        more = len(page) < len(entries)
        return _json(
            {
                "changes": [entry.change.to_dict() for entry in page],
                "cursor": journal.cursor(page[-1].place if more else max(end, start or 0)),
                "more": more,
            }
        )

    async def events(self, request: Request) -> Response:
        key = self._key(request, "cursor")
        cursor = request.headers.get("last-event-id") or request.query_params.get("cursor") or None
        if cursor is not None:
            with suppress(StaleCursorError):  # The stream itself tells of that.
                self._board.journal.place(cursor)
        stream = events(self._board, cursor, key, self._status, self._closing)
        return StreamingResponse(
            stream if request.method == "GET" else (),
            media_type="text/event-stream",
            headers={"X-Accel-Buffering": "no"},
        )

    async def edge(self, request: Request) -> Response:
        history = self._history(request)
        # If the loop is held up, the rest is still worth having.
        evidence = await _answer(self._board.ask(history.edge), _EVIDENCE_WAIT)
        points = [
            {"time": time, "score": score, "stands": bool(stood)}
            for time, score, stood in zip(history.times, history.scores, history.stood, strict=True)
        ]
        return _json(edge_record(history.edge) | {"evidence": evidence, "history": points})

    async def occurrences(self, request: Request) -> Response:
        history, limit = self._history(request, "limit", "format"), _limit(request)
        edge, form = history.edge, request.query_params.get("format", "json")
        if form not in ("json", "csv"):
            raise InputError(f"format must be json or csv, not {form[:40]!r}.")
        if not edge.group:
            raise InputError("Occurrences are kept for whole groups. Use --within, and not --dt.")
        activity = await _needed(self._board.ask_activity(edge, stands=bool(history.stood[-1])))
        return await asyncio.to_thread(_table if form == "csv" else _activity, activity, limit)

    async def structure(self, request: Request) -> Response:
        history, limit = self._history(request, "limit"), _limit(request)
        if not history.edge.group:
            raise InputError("Links are found in whole groups. Use --within, and not --dt.")
        # The window has moved on, and would tell of the members as they are now.
        if not history.stood[-1]:
            raise HTTPException(410, "This group has gone, so its links can no longer be told.")
        try:
            structure = await _needed(self._board.ask_structure(history.edge))
        except InputError as error:
            raise HTTPException(410, f"Its links can no longer be told. {error}") from None
        return await asyncio.to_thread(_structure, structure, limit)

    async def status(self, request: Request) -> Response:
        self._key(request)
        return _json(self._status())

    async def healthz(self, request: Request) -> Response:
        health = self._board.health()
        return _json(_health_record(health), 503 if health.fault else 200)

    async def metrics(self, request: Request) -> Response:
        snapshot, registry = self._board.snapshot, CollectorRegistry()
        metrics = Metrics(
            health=self._board.health(),
            graph=snapshot.look.graph,
            orders=snapshot.settings.orders if snapshot.settings else (),
            keys=len(snapshot.look.keys or ()),
            changes=snapshot.totals,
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
            "keys": snapshot.look.busiest_keys,
            "warnings": self._board.cautions.messages,
        }

    def _history(self, request: Request, *others: str) -> History:
        """The history of the edge that the request names."""
        key, histories = self._key(request, "group", "member", *others), self._board.histories
        group, members = request.query_params.get("group"), request.query_params.getlist("member")
        if not group and not members:
            raise InputError(
                "Name the edge's members in its own order, as in ?member=a&member=b, "
                "or a group by its id, as in ?group=ID."
            )
        tuple_history = None if group else histories.find((key, tuple(members)))
        if history := tuple_history or histories.find_group(key, group, set(members)):
            return history
        raise HTTPException(
            404,
            "No such edge has stood lately. Give its group or its members as /api/hypergraph "
            "lists them, and its key if it has one.",
        )

    def _key(self, request: Request, *others: str) -> str | None:
        """The key asked for, if any. `others` are the route's other parameters."""
        if unknown := request.query_params.keys() - {"key", *others}:
            known = ", ".join((*others, "key"))
            raise InputError(f"{min(unknown)[:40]!r} is not a parameter. This route takes {known}.")
        key, snapshot = request.query_params.get("key"), self._board.snapshot
        if key is None or key in snapshot.look.key_names or self._board.journal.has_key(key):
            return key
        if snapshot.settings and snapshot.look.keys is None:
            raise HTTPException(404, f"Unknown key {key[:100]!r}: this feed is run without --key.")
        raise HTTPException(
            404, f"Unknown key {key[:100]!r}: it has few recent events or none. See /api/status."
        )


def _health_record(health: Health) -> dict[str, Any]:
    return asdict(health) | {"fault": health.fault}


def _limit(request: Request) -> int | None:
    limit = request.query_params.get("limit")
    if limit is not None and not re.fullmatch(r"[1-9][0-9]{0,8}", limit):
        raise InputError(f"limit must be a whole number of 1 or more, not {limit[:40]!r}.")
    return None if limit is None else int(limit)


async def _answer(asked: Answer, patience: float) -> Any:
    """What the loop's thread answers, or None if it does not in time."""
    with suppress(TimeoutError):
        return await asyncio.wait_for(asyncio.wrap_future(asked), patience)
    return None


async def _needed(asked: Answer) -> Any:
    """What the loop's thread answers. Without it the request fails."""
    if (answer := await _answer(asked, _GROUP_WAIT)) is None:
        raise HTTPException(503, "The detector is too busy to answer. Ask again.")
    return answer


def _structure(structure: Structure, limit: int | None) -> Response:
    strongest = replace(structure, links=structure.links[:limit], tuples=structure.tuples[:limit])
    totals = {"total_links": len(structure.links), "total_tuples": len(structure.tuples)}
    return _json(strongest.to_dict(correlograms=True) | totals)


def _latest(activity: Activity, limit: int | None) -> Activity:
    return replace(activity, occurrences=activity.occurrences[-(limit or 0) :])


def _activity(activity: Activity, limit: int | None) -> Response:
    contexts = activity.contexts()
    return _json(
        {
            "group": activity.group.group,
            "total": len(activity.occurrences),
            "occurrences": [each.to_dict() for each in _latest(activity, limit).occurrences],
            "parts": [asdict(each) for each in activity.parts()],
            "total_contexts": len(contexts),
            "contexts": [asdict(each) for each in contexts[:limit]],
        }
    )


def _table(activity: Activity, limit: int | None) -> Response:
    name = f'attachment; filename="occurrences-{activity.group.group}.csv"'
    text = "".join(occurrences_csv([_latest(activity, limit)]))
    return Response(text, media_type="text/csv", headers={"Content-Disposition": name})


async def _file(content: bytes, media: str, request: Request) -> Response:
    return Response(content, media_type=media)


def _json(body: object, status: int = 200) -> Response:
    # Escaped to ASCII, since a symbol need not be valid Unicode.
    return Response(json.dumps(body), status, media_type="application/json")


async def _fail(request: Request, error: Exception) -> Response:
    logging.getLogger(__name__).error("The route %s failed: %r", request.scope["path"], error)
    return refusal(500, "The server failed. Its log says why.")


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail)
    return refusal(410 if isinstance(error, StaleCursorError) else 400, str(error))
