"""Single events as users' iterables give them: tuples, lists or mappings."""

from collections.abc import Iterable, Mapping
from typing import Any

from streamhoi.core.base.errors import InputError


class RowReader:
    """Gives an event's fields as `update` takes them: time, symbol, key if `keyed`, any context.

    `names` says what a mapping calls a field, where that is not its usual name.
    """

    def __init__(self, keyed: bool, names: Mapping[str, str | None] | None = None) -> None:
        self._roles = ["time", "symbol", "key"] if keyed else ["time", "symbol"]
        named = {role: name for role, name in (names or {}).items() if name}
        self._needed = [named.get(role, role) for role in self._roles]
        self._needed += [named["context"]] if "context" in named else []
        #: The lengths of a tuple that is an event as it stands.
        self.lengths = len(self._roles), len(self._roles) + 1

    def fields(self, event: Any) -> tuple[Any, ...]:
        """The fields, which are not checked."""
        if isinstance(event, Mapping):
            if missing := [name for name in self._needed if name not in event]:
                raise InputError(
                    f"the event has no {missing[0]!r}; its fields are {list(event)!r:.200}."
                )
            extra = ["context"] * ("context" in event and len(self._needed) == len(self._roles))
            return tuple(event[name] for name in self._needed + extra)
        listed = isinstance(event, Iterable) and not isinstance(event, str | bytes)
        if len(fields := tuple(event) if listed else ()) not in self.lengths:
            form = ", ".join(self._roles)
            raise InputError(f"{event!r:.80} is not ({form}) or ({form}, context).")
        return fields
