"""The fields of nested messages as the columns of a table, under dotted names."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, cast

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.json_text import decoded, holds_json
from streamhoi.sources.parsing.paths import EVERY, Path, Role, entries
from streamhoi.sources.tables.columns import ColumnError
from streamhoi.sources.tables.layout import Layout
from streamhoi.sources.tables.names import columns_named, is_unsure, usual_columns

#: What senders call the object that they wrap an event in.
_ENVELOPES = {"data", "payload", "result", "message", "event", "body"}
#: The fields of an array are those of this many items.
_ITEMS = 50


def leaves(message: Any, named: Sequence[str], everywhere: bool = False) -> dict[Path, Any]:
    """Each field that holds no others, and its first value.

    An array or a string is opened only if a `named` path leads into it, or if all are:
    `everywhere`.
    """
    found: dict[Path, Any] = {}
    for path, cell in _leaves(message, (), [name.lower() for name in named], everywhere):
        if found.get(path) is None:
            found[path] = cell
    return found


def _leaves(
    cell: Any, path: Path, named: list[str], everywhere: bool
) -> Iterator[tuple[Path, Any]]:
    if not (isinstance(cell, dict | list) or holds_json(cell)):
        yield path, cell
        return
    within = "".join(f"{step}." for step in path).lower()
    rests = [tuple(name[len(within) :].split(".")) for name in named if name.startswith(within)]
    if isinstance(cell, str | bytes):
        yield path, cell
        if not ((rests or everywhere) and isinstance(cell := decoded(cell), dict | list)):
            return
    for rest in rests:
        for key, inner in islice((entries(cell, rest) or {}).items(), _ITEMS):
            yield (*path, EVERY), key
            if isinstance(inner, dict | list):
                yield from _leaves(inner, (*path, EVERY), named, everywhere)
            else:
                yield (*path, EVERY, EVERY), inner
    if isinstance(cell, dict) and cell:
        for name, inner in cell.items():
            yield from _leaves(inner, (*path, str(name)), named, everywhere)
        return
    if not isinstance(cell, list):
        yield path, cell
        return
    yield path, cell[0] if cell and not isinstance(cell[0], dict | list) else None
    steps = {rest[0] for rest in rests}
    if not steps and everywhere and cell and isinstance(cell[0], list):
        steps = {EVERY}
    if any(map(str.isdecimal, steps)) or (everywhere and path[-1:] == (EVERY,)):
        last = max((int(step) for step in steps if step.isdecimal()), default=_ITEMS)
        for index, item in enumerate(cell[: last + 1]):
            yield from _leaves(item, (*path, str(index)), named, everywhere)
    for item in cell[:_ITEMS] if steps or everywhere else ():
        if EVERY in steps:
            yield from _leaves(item, (*path, EVERY), named, everywhere)
        if (isinstance(item, dict | list) or holds_json(item)) and (everywhere or steps - {EVERY}):
            yield from _leaves(item, path, named, everywhere)


def paths_into_text(
    names: Sequence[str], named: Sequence[str], holds_text: Callable[[int], bool]
) -> dict[str, Path]:
    """Those of the `named` that lead into a flat table's columns of JSON, with their paths."""
    found = {}
    for name in named:
        own, *rest = name.split(".")
        columns = columns_named(own, names) if rest and not columns_named(name, names) else []
        if columns and holds_text(columns[0]):
            found[name] = (names[columns[0]], *rest)
    return found


def keys_apart(origin: Origin) -> Origin:
    """Where one path is named for keys and for their values, the values get a step more."""
    reading = origin.reading
    alike = [role for role in ("time", "value") if getattr(reading, role) == reading.symbol]
    if not (alike and str(reading.symbol).endswith(EVERY)):
        return origin
    longer: dict[str, Any] = dict.fromkeys(alike, f"{reading.symbol}.{EVERY}")
    return replace(origin, reading=replace(reading, **longer))


def with_inner_guesses(paths: Collection[Path], origin: Origin) -> Origin:
    """The origin, told of a time and a symbol with usual names inside an array or an envelope."""
    reading, fields = origin.reading, set(paths)
    by_holder: dict[Path, list[Path]] = {}
    for path in paths:
        by_holder.setdefault(path[:-1], []).append(path)
    for holder, inside in by_holder.items():
        # An array is among the paths itself, beside the fields of its items.
        if holder in fields or (holder and _ENVELOPES.issuperset(holder)):
            guessed: dict[str, Path] = {}
            for role in ("time", "symbol"):
                found = usual_columns(role, [path[-1] for path in inside])
                if len(found) == 1 and not getattr(reading, role):
                    path = inside[found[0]]
                    if role == "time" or not is_unsure(role, path[-1]):
                        guessed[role] = path
            # Keys such as "trades" and "quotes" say what their events are, and not whose.
            is_kind = holder[-1].islower() and ("symbol" in guessed or reading.symbol)
            if "time" in guessed and not is_kind:
                _refuse_keys(guessed["time"], paths)
            if "time" in guessed or (guessed and reading.time):
                names: dict[str, Any] = {role: ".".join(path) for role, path in guessed.items()}
                origin.assume(*(f"the {role} is in {name!r}" for role, name in names.items()))
                return replace(origin, reading=replace(reading, **names))
    return origin


def _refuse_keys(time: Path, paths: Collection[Path]) -> None:
    """To guess one of several keys that each hold events would lose the others'."""
    *above, _, name = time
    if sum(path[:-2] == time[:-2] and path[-1] == name for path in paths if path[1:]) > 1:
        keys = ".".join([*above, EVERY])
        raise ColumnError(
            f"several keys hold events, as {'.'.join(time[:-1])!r} does. If the keys are the "
            f"symbols, give --time '{keys}.{name}' --symbol '{keys}'; or name one key's times."
        )


def roles_of(layout: Layout, paths: Mapping[int, Path]) -> dict[Path, Role]:
    """What the arrays on the way to each of the layout's columns do."""
    roles: dict[int, Role] = dict.fromkeys(layout.columns, "aside")
    labels = [part for role in ("symbol", "key") for part in layout.labels.get(role, ())]
    parts = [*layout.time, *labels, *layout.values]
    for role, columns in (
        ("context", layout.labels.get("context", ())),
        ("part", parts),
        ("time", layout.trains or layout.time[:1]),
    ):
        roles |= {column: cast(Role, role) for column in columns if isinstance(column, int)}
    return {paths[column]: role for column, role in roles.items() if column in paths}
