"""Places among the history's changes, so that any number of readers can each keep one."""

import re
import secrets

from streamhoi.core.base.errors import InputError

_CURSOR = re.compile(r"([0-9a-f]{8})-([0-9]{1,18})")


class StaleCursorError(InputError):
    """The cursor was good once, but what followed it is no longer kept."""


class Cursors:
    """A place is the number of the last change before it. A cursor adds the process that gave it.

    After a crash the history goes back to a checkpoint, so an earlier process's may lie ahead.
    """

    def __init__(self) -> None:
        self._process = secrets.token_hex(4)

    def of(self, place: int) -> str:
        """The cursor for a place."""
        return f"{self._process}-{place}"

    def place(self, cursor: str, kept: tuple[int, int]) -> int:
        """The place that a cursor stands for, if it lies between those that are `kept`."""
        match, (first, last) = _CURSOR.fullmatch(cursor), kept
        if match and match[1] != self._process:
            raise StaleCursorError(
                f"The cursor {cursor} is from before a restart. Ask again with no cursor."
            )
        if not match or int(match[2]) > last:
            raise InputError(
                f"{cursor[:40]!r} is not a cursor that this server gave. Pass back the `cursor` "
                "of its last answer, or none to start from the oldest change that is kept."
            )
        if (place := int(match[2])) < first:
            raise StaleCursorError(
                f"{first - place} changes after this cursor are gone: the history no longer "
                "reaches so far back. Ask again with no cursor."
            )
        return place
