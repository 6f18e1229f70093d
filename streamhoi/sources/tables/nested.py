"""The fields of nested messages as the columns of a table, under dotted names."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.paths import EVERY, Path, Role
from streamhoi.sources.tables.layout import Layout
from streamhoi.sources.tables.names import is_unsure, usual_columns

#: What senders call the object that they wrap an event in.
_ENVELOPES = {"data", "payload", "result", "message", "event", "body"}
#: The fields of an array are those of this many items.
_ITEMS = 50


def leaves(message: Any, named: Sequence[str], everywhere: bool = False) -> dict[Path, Any]:
    """Each field that holds no others, and its first value.

    An array is opened only if a `named` path leads into it, or if all are: `everywhere`.
    """
    found: dict[Path, Any] = {}
    for path, cell in _leaves(message, (), [name.lower() for name in named], everywhere):
        if found.get(path) is None:
            found[path] = cell
    return found


def _leaves(
    cell: Any, path: Path, named: list[str], everywhere: bool
) -> Iterator[tuple[Path, Any]]:
    if isinstance(cell, dict) and cell:
        for name, inner in cell.items():
            yield from _leaves(inner, (*path, str(name)), named, everywhere)
        return
    if not isinstance(cell, list):
        yield path, cell
        return
    yield path, cell[0] if cell and not isinstance(cell[0], dict | list) else None
    within = ".".join(path).lower() + "."
    steps = {name[len(within) :].partition(".")[0] for name in named if name.startswith(within)}
    if not steps and everywhere and cell and isinstance(cell[0], list):
        steps = {EVERY}
    if any(map(str.isdecimal, steps)) or (everywhere and path[-1:] == (EVERY,)):
        last = max((int(step) for step in steps if step.isdecimal()), default=_ITEMS)
        for index, item in enumerate(cell[: last + 1]):
            yield from _leaves(item, (*path, str(index)), named, everywhere)
    for item in cell[:_ITEMS] if steps or everywhere else ():
        if EVERY in steps:
            yield from _leaves(item, (*path, EVERY), named, everywhere)
        if isinstance(item, dict | list) and (everywhere or steps - {EVERY}):
            yield from _leaves(item, path, named, everywhere)


def with_inner_guesses(paths: Collection[Path], origin: Origin) -> Origin:
    """The origin, told of a time and a symbol with usual names inside an array or an envelope."""
    reading, fields = origin.reading, set(paths)
    by_holder: dict[Path, list[Path]] = {}
    for path in paths:
        by_holder.setdefault(path[:-1], []).append(path)
    for holder, inside in by_holder.items():
        # An array is among the paths itself, beside the fields of its items.
        if holder in fields or (holder and _ENVELOPES.issuperset(holder)):
            guesses: dict[str, Any] = {}
            for role in ("time", "symbol"):
                found = usual_columns(role, [path[-1] for path in inside])
                if len(found) == 1 and not getattr(reading, role):
                    path = inside[found[0]]
                    if role == "time" or not is_unsure(role, path[-1]):
                        guesses[role] = ".".join(path)
            if "time" in guesses or (guesses and reading.time):
                origin.assume(*(f"the {role} is in {name!r}" for role, name in guesses.items()))
                return replace(origin, reading=replace(reading, **guesses))
    return origin


def roles_of(layout: Layout, paths: Mapping[int, Path]) -> dict[Path, Role]:
    """What the arrays on the way to each of the layout's columns do."""
    roles: dict[int, Role] = dict.fromkeys(layout.columns, "aside")
    parts = [*layout.essential, *layout.values, *layout.labels.get("key", ())]
    for role, columns in (
        ("context", layout.labels.get("context", ())),
        ("part", parts),
        ("time", layout.trains or layout.time[:1]),
    ):
        roles |= {column: cast(Role, role) for column in columns if isinstance(column, int)}
    return {paths[column]: role for column, role in roles.items() if column in paths}
