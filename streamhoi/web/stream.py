"""Server-sent events. A stream holds only its place, so a slow reader makes nothing pile up."""

import asyncio
import json
import threading
import time
from collections.abc import AsyncIterator, Callable
from typing import Any

from streamhoi.web.board import Board, Look
from streamhoi.web.cursors import StaleCursorError

#: The most changes in one answer, and that a stream with no cursor begins with.
AT_MOST = 10_000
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

    A `reset` says that the changes after the cursor are not kept, and that the latest follow.
    """
    shown: Look | None = None
    status_due = 0.0
    yield "retry: 1000\n\n"
    while not closing.is_set():
        snapshot, text = board.snapshot, list[str]()
        if cursor != board.cursors.of(snapshot.place):
            try:
                cursor, text = await asyncio.to_thread(_changes, board, cursor, key, snapshot.place)
            except StaleCursorError as error:
                cursor, shown = None, None
                # An empty id makes a browser forget the stale one.
                yield "id:\n" + _event("reset", json.dumps({"reason": str(error)}))
                continue
        caught_up = len(text) < _CHANGES_AT_ONCE
        if caught_up and snapshot.look is not shown:
            shown = snapshot.look
            text.append(f"id: {cursor}\n" + _event("hypergraph", shown.streamed(key)))
        if caught_up and time.monotonic() >= status_due:
            status_due = time.monotonic() + _STATUS_EVERY
            text.append(_event("status", json.dumps(status())))
        if text:
            yield "".join(text)
        await asyncio.sleep(_POLL if caught_up else 0)


def _changes(board: Board, cursor: str | None, key: str | None, end: int) -> tuple[str, list[str]]:
    """The next changes up to the place `end`, and the cursor after them."""
    kept = board.history.change_numbers()
    place = max(kept[0], end - AT_MOST) if cursor is None else board.cursors.place(cursor, kept)
    records = board.records(key, place, end, _CHANGES_AT_ONCE)
    place = records[-1][0] if len(records) == _CHANGES_AT_ONCE else max(place, end)
    text = [f"id: {board.cursors.of(at)}\n" + _event("change", each) for at, each in records]
    return board.cursors.of(place), text


def _event(name: str, data: str) -> str:
    return f"event: {name}\ndata: {data}\n\n"
