"""The routes about what has stood. They read the history, and ask the loop about the present."""

import asyncio
import re
from dataclasses import asdict, replace
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from streamhoi.core.base.errors import InputError
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, best_first, identity
from streamhoi.core.results.structure import Structure
from streamhoi.history.activity import COLUMNS, occurrence_rows
from streamhoi.history.known import edge_record
from streamhoi.history.lives import Life
from streamhoi.history.selection import Selection, seconds_of
from streamhoi.presentation.formats import csv_table
from streamhoi.web.board import Board
from streamhoi.web.requests import answer_to, as_json, key_of, limit_of

_EVIDENCE_WAIT, _GROUP_WAIT = 1.0, 10.0
#: The lives in an answer that has no limit, and the latest occurrences that a summary is made from.
_LIVES, _SUMMARIZED = 2_000, 20_000
#: So few members narrow the lives down enough.
_MEMBERS_SOUGHT = 8
#: A tuple's score is given over so many of its latest lives.
_SCORED_LIVES = 60


class LifeRoutes:
    """The handlers. Those that are not `async` run in a thread of their own."""

    def __init__(self, board: Board) -> None:
        self._board = board

    def history(self, request: Request) -> Response:
        board, asked = self._board, request.query_params
        key = key_of(request, board, "at", "member", "search", "group", "life", "limit")
        at = seconds_of(asked["at"], "at") if asked.get("at") else None
        group, numbers = asked.get("group") or None, _numbers(request)
        named, members = bool(group or numbers), tuple(filter(None, asked.getlist("member")))
        if len(members) > _MEMBERS_SOUGHT:
            raise InputError(f"Give member at most {_MEMBERS_SOUGHT} times, or a group's id.")
        selection = Selection(
            at=at,
            search=asked.get("search"),
            key=key,
            group=group,
            numbers=numbers,
            members=members,
            current=not named,
        )
        # The cursor comes first, so that no change lies between it and the lives.
        cursor = board.cursors.of(board.snapshot.place)
        lives = board.history.select(selection, limit_of(request) or _LIVES)
        total, gone = board.history.count(selection)
        answer = self._span() | {"cursor": cursor, "total": total}
        answer |= {"appeared": total, "disappeared": gone}
        answer["lives"] = [self._record(life, whole=named) for life in lives]
        if at is not None:
            edges = sorted((self._marked(life.at(at)) for life in lives), key=best_first)
            answer |= {"at": at, "edges": [edge.to_dict() for edge in edges]}
        return as_json(answer)

    def _span(self) -> dict[str, Any]:
        """What the runs cover: the present one, and before it those that it goes on from."""
        *earlier, last = self._board.history.runs()
        first = last
        for run in reversed(earlier):
            if run.start is not None and (first.start is None or run.start < first.start):
                first = run
        return {
            "run": last.number,
            "start": first.start,
            "end": first.end if last.end is None else last.end,
            "dated": first.dated or last.dated,
            "whole": first.whole and last.whole,
            "kept_from": first.kept_from if last.whole else last.kept_from,
        }

    def _record(self, life: Life, *, whole: bool) -> dict[str, Any]:
        record = life.to_dict() | {"edge": self._marked(life.edge).to_dict()}
        if whole:
            return record | {"changes": [change.to_dict() for change in life.changes]}
        del record["settings"]
        return record

    def _marked(self, change: Change) -> Change:
        ignore = self._board.snapshot.look.ignore
        return change if ignore is None else ignore.mark([change])[0]

    async def edge(self, request: Request) -> Response:
        lives = await asyncio.to_thread(self._lives, request)
        (edge, as_of), history = self._figures(lives[-1]), self._board.history
        # If the loop is held up, the rest is still worth having.
        answer = await answer_to(self._board.ask(edge), _EVIDENCE_WAIT)
        evidence, evidence_as_of = answer or (None, None)
        points = {
            time: {"time": time, "score": score, "stands": time != life.disappeared}
            for life in lives[-_SCORED_LIVES:]
            for time, score in await asyncio.to_thread(history.scores, life)
        }
        if lives[-1].stands:
            points.setdefault(as_of, {"time": as_of, "score": edge.score, "stands": True})
        times = {"life": lives[-1].number, "as_of": as_of, "evidence_as_of": evidence_as_of}
        past = [points[time] for time in sorted(points)]
        return as_json(edge_record(edge) | times | {"evidence": evidence, "history": past})

    def _figures(self, life: Life) -> tuple[Edge, float]:
        """The latest, if it stands, and their time."""
        look, name = self._board.snapshot.look, identity(life.edge)
        if life.stands and look.time is not None and (edge := look.by_identity.get(name)):
            return edge, look.time
        return self._marked(life.edge), life.edge.time

    def occurrences(self, request: Request) -> Response:
        life, limit = self._lives(request, "limit", "format")[-1], limit_of(request)
        history, form = self._board.history, request.query_params.get("format", "json")
        if form not in ("json", "csv"):
            raise InputError(f"format must be json or csv, not {form[:40]!r}.")
        if not life.group:
            raise InputError("Occurrences are kept for whole groups. Use --within, and not --dt.")
        if form == "csv":
            rows = occurrence_rows(life.key, life.group, history.occurrences(life, latest=limit))
            name = f'attachment; filename="occurrences-{life.group}.csv"'
            headers = {"Content-Disposition": name}
            return StreamingResponse(csv_table(rows, COLUMNS), 200, headers, "text/csv")
        found = history.activity(life, latest=limit and max(limit, _SUMMARIZED))
        summarized = replace(found, occurrences=found.occurrences[-_SUMMARIZED:])
        contexts, first = summarized.contexts(), life.first_occurrence
        return as_json(
            {
                "group": life.group,
                "from": life.began if first is None else first,
                "until": life.listed_until,
                "total": life.occurrences if limit else len(found.occurrences),
                "events": history.events(life),
                "occurrences": [each.to_dict() for each in found.occurrences[-(limit or 0) :]],
                "summarized": len(summarized.occurrences),
                "parts": [asdict(each) for each in summarized.parts()],
                "total_contexts": len(contexts),
                "contexts": [asdict(each) for each in contexts[:limit]],
            }
        )

    async def structure(self, request: Request) -> Response:
        life = (await asyncio.to_thread(self._lives, request, "limit"))[-1]
        limit = limit_of(request)
        if not life.group:
            raise InputError("Links are found in whole groups. Use --within, and not --dt.")
        # The window has moved on, and would tell of the members as they are now.
        if not life.stands:
            raise HTTPException(410, "This group has gone, so its links can no longer be told.")
        try:
            answer = await answer_to(self._board.ask_structure(life.edge), _GROUP_WAIT)
        except InputError as error:
            raise HTTPException(410, f"Its links can no longer be told. {error}") from None
        if answer is None:
            raise HTTPException(503, "The detector is too busy to answer. Ask again.")
        structure, as_of = answer
        return await asyncio.to_thread(_structure, structure, as_of, limit)

    def _lives(self, request: Request, *others: str) -> list[Life]:
        """The life that the request names. A tuple's members name all of its lives."""
        key = key_of(request, self._board, "group", "life", "member", *others)
        group, members = request.query_params.get("group"), request.query_params.getlist("member")
        if group or _numbers(request):
            named = Selection(key=key, group=group or None, numbers=_numbers(request))
            lives = self._board.history.select(named, 1)
        elif members:
            having = Selection(key=key, members=tuple(members[:_MEMBERS_SOUGHT]), current=True)
            lives = [life for life in self._board.history.select(having) if _is(life, members)]
            lives = lives[-1:] if lives and lives[-1].group else lives
        else:
            raise InputError(
                "Name the edge's members in its own order, as in ?member=a&member=b, "
                "or a group by its id, as in ?group=ID."
            )
        if not lives:
            raise HTTPException(
                404,
                "No such edge is in the history. Give its group or its members as /api/history "
                "lists them, and its key if it has one.",
            )
        return [life for life in lives if life.key == lives[-1].key]


def _is(life: Life, members: list[str]) -> bool:
    own = list(map(str, life.edge.members))
    return set(own) == set(members) if life.group else own == members


def _numbers(request: Request) -> tuple[int, ...]:
    number = request.query_params.get("life")
    if number is not None and not re.fullmatch(r"-?[0-9]{1,18}", number):
        raise InputError(f"life must be a number that /api/history gives, not {number[:40]!r}.")
    return () if number is None else (int(number),)


def _structure(structure: Structure, as_of: float | None, limit: int | None) -> Response:
    strongest = replace(structure, links=structure.links[:limit], tuples=structure.tuples[:limit])
    totals = {"total_links": len(structure.links), "total_tuples": len(structure.tuples)}
    return as_json(strongest.to_dict(correlograms=True) | totals | {"as_of": as_of})
