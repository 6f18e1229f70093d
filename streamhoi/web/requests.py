"""What the handlers share: reading a request's parameters, asking the loop, and answering."""

import asyncio
import json
import re
from contextlib import suppress
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from streamhoi.core.base.errors import InputError
from streamhoi.history.selection import Selection
from streamhoi.web.board import Answer, Board


def key_of(request: Request, board: Board, *others: str) -> str | None:
    """The key asked for, if any. `others` are the route's other parameters."""
    if unknown := request.query_params.keys() - {"key", *others}:
        known = ", ".join((*others, "key"))
        raise InputError(f"{min(unknown)[:40]!r} is not a parameter. This route takes {known}.")
    key, snapshot = request.query_params.get("key"), board.snapshot
    if key is None or key in snapshot.look.key_names or board.history.count(Selection(key=key))[0]:
        return key
    if snapshot.settings and snapshot.look.keys is None:
        raise HTTPException(404, f"Unknown key {key[:100]!r}: this feed is run without --key.")
    raise HTTPException(
        404, f"Unknown key {key[:100]!r}: it has few recent events or none. See /api/status."
    )


def limit_of(request: Request) -> int | None:
    """The parameter `limit`."""
    limit = request.query_params.get("limit")
    if limit is not None and not re.fullmatch(r"[1-9][0-9]{0,8}", limit):
        raise InputError(f"limit must be a whole number of 1 or more, not {limit[:40]!r}.")
    return None if limit is None else int(limit)


async def answer_to(asked: Answer, patience: float) -> Any:
    """What the loop's thread answers, or None if it does not in time."""
    with suppress(TimeoutError):
        return await asyncio.wait_for(asyncio.wrap_future(asked), patience)
    return None


def as_json(body: object, status: int = 200) -> Response:
    """It is escaped to ASCII, since a symbol need not be valid Unicode."""
    return Response(json.dumps(body), status, media_type="application/json")
