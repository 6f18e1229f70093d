"""Server-sent events. A stream holds only its place, so a slow reader makes nothing pile up."""

import asyncio
import json
import threading
import time
from collections.abc import AsyncIterator, Callable
from typing import Any

from streamhoi.web.board import Board, Look
from streamhoi.web.journal import StaleCursorError

_POLL = 0.25
_STATUS_EVERY = 1.0
_CHANGES_AT_ONCE = 500


async def events(
    board: Board,
    cursor: str | None,
    key: str | None,
    status: Callable[[], dict[str, Any]],
    closing: threading.Event,
) -> AsyncIterator[str]:
    """Every `change` after `cursor`, the `hypergraph` after each scoring, and the `status`.

    A `reset` says that the changes after the cursor are not kept, and that all which are follow.
    """
    journal = board.journal
    shown: Look | None = None
    status_due, place = 0.0, None
    yield "retry: 1000\n\n"
    while not closing.is_set():
        snapshot = board.snapshot
        try:
            place = None if cursor is None else journal.place(cursor)
            entries = journal.read(place, snapshot.place, _CHANGES_AT_ONCE)
        except StaleCursorError as error:
            cursor, shown = None, None
            # An empty id makes a browser forget the stale one.
            yield "id:\n" + _event("reset", json.dumps({"reason": str(error)}))
            continue
        text = [
            f"id: {journal.cursor(entry.place)}\n" + _event("change", entry.json)
            for entry in entries
            if key is None or str(entry.change.key) == key
        ]
        place = entries[-1].place if entries else max(place or 0, snapshot.place)
        cursor, caught_up = journal.cursor(place), place >= snapshot.place
        if caught_up and snapshot.look is not shown:
            shown = snapshot.look
            text.append(f"id: {cursor}\n" + _event("hypergraph", shown.streamed(key)))
        if caught_up and time.monotonic() >= status_due:
            status_due = time.monotonic() + _STATUS_EVERY
            text.append(_event("status", json.dumps(status())))
        if text:
            yield "".join(text)
        await asyncio.sleep(_POLL if caught_up else 0)


def _event(name: str, data: str) -> str:
    return f"event: {name}\ndata: {data}\n\n"
