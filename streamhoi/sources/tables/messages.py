"""From decoded messages to rows: which fields hold what, and which messages are no events."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.sources.base.notes import Notes
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import Cells, Faults, part_of, present, quoted, take_cells
from streamhoi.sources.parsing.json_text import decoded
from streamhoi.sources.parsing.paths import EVERY, Path, Role, Unpacked, entries
from streamhoi.sources.tables.carried import CarriedFields
from streamhoi.sources.tables.columns import DEEPER, ColumnError, Columns
from streamhoi.sources.tables.conditions import conditions_of, named_fields, names_in
from streamhoi.sources.tables.layout import Layout, choose_layout
from streamhoi.sources.tables.names import columns_named, is_control_word, usual_columns
from streamhoi.sources.tables.nested import keys_apart, leaves, roles_of, with_inner_guesses
from streamhoi.sources.tables.rows import Rows
from streamhoi.sources.tables.selection import NO_EVENT

#: A field is missing if none of this many messages has it. A live feed says so sooner.
_PATIENCE, _LIVE_PATIENCE = 20_000, 100
#: The model of all events is the best of this many messages.
_COMPARED = 40


class Messages:
    """Reads one feed. The first message that has the fields needed settles what they are called.

    A message is an object, or a list of objects.
    """

    def __init__(self, origin: Origin) -> None:
        self._origin = origin = keys_apart(origin)
        self._named = named_fields(origin.reading)
        self._conditions = conditions_of(origin.reading)
        self.layout: Layout | None = None
        self._paths: dict[int, Path] = {}
        #: The columns that were named and that no message has had yet.
        self._unseen: set[int] = set()
        self._searched = 0
        #: Every field that was met while they were looked for.
        self._met: dict[Path, Any] = {}
        #: The first message that was an event.
        self._model: dict[str, Any] | None = None
        self._mismatches: dict[tuple[Path, ...], ColumnError] = {}
        self._unfit = 0
        self._exact = False
        self.carried = CarriedFields(origin)

    def take_as_named(self, outside: Sequence[str]) -> Layout:
        """Guess nothing: each field is called just what its flag says. Some lie `outside`."""
        self.layout, self._exact = choose_layout(self._named, [], self._origin), True
        names = enumerate(self._named)
        self._paths = {i: tuple(name.split(".")) for i, name in names if name not in outside}
        self._unseen = set(self._paths)
        self.carried = CarriedFields(self._origin, outside)
        return self.layout

    @property
    def roles(self) -> dict[Path, Role]:
        """The fields to read."""
        return roles_of(self.layout, self._paths) if self.layout else {}

    @property
    def values(self) -> list[Path]:
        """Those of them that hold prices or samples."""
        return [self._paths[i] for i in self.layout.values] if self.layout else []

    @property
    def is_settled(self) -> bool:
        """Whether the `roles` are all that need be decoded from now on."""
        searching = (self._unseen and self._searched < DEEPER) or self.carried.is_searching
        return self.layout is not None and not (searching or self._is_wide())

    def rows(
        self,
        messages: Cells,
        numbers: NDArray[np.int64],
        message_at: Callable[[int], Any],
        frame: Rows,
        outside: Mapping[str, Cells] | None = None,
    ) -> Rows:
        """The `frame`, filled with the rows of some messages, which have these `numbers`."""
        if isinstance(messages, list):
            self.learn(messages)
        if self.layout is None or not len(messages):
            self._origin.notes.tally.pass_over(NO_EVENT, len(messages))
            return frame
        unpacked = Unpacked(messages, self.roles, self._origin.reading.limits.items)
        own = numbers[unpacked.messages]
        columns = {
            i: unpacked.columns[self._paths[i]]
            if i in self._paths
            else take_cells((outside or {})[self.layout.names[i]], own)
            for i in self.layout.columns
        }
        self._unseen -= {i for i in self._unseen if present(columns[i]).any()}
        carried = {
            name: unpacked.carried(self.carried.paths[name])
            if name in self.carried.paths
            else take_cells((outside or {})[name], own)
            for name in self._origin.reading.carried
        }
        self.carried.observe(carried, len(own))
        faults: Faults = {int(numbers[i]): cause for i, cause in unpacked.faults.items()}
        return replace(
            frame,
            layout=self.layout,
            columns=columns,
            carried=carried,
            numbers=own,
            faults={**frame.faults, **faults},
            is_no_event=lambda number: self._is_no_event(message_at(number)),
        )

    def finish(self) -> None:
        """The feed has ended: refuse it if a field that is needed never came."""
        if self.layout is None and self._mismatches:
            paths = max(self._mismatches, key=len)
            by_row_number = all(len(path) == 2 and path[1].isdecimal() for path in paths)
            cure = " If pandas wrote it, write it with orient='records'." * by_row_number
            raise ColumnError(f"{self._mismatches[paths]}{cure}")
        if self.layout and self._unseen and not self._origin.among_others:
            column = min(self._unseen)
            roles = (role for role, parts in self.layout.labels.items() if column in parts)
            role = next(roles, "where").split()[0]
            met = Columns([".".join(path) for path in self._met], [], self._origin)
            raise met.missing(role, f"there is no column {quoted(self.layout.names[column])}")
        self.carried.finish()

    def learn(self, messages: list[Any]) -> None:
        """Settle what these messages can about the layout."""
        if self.is_settled and self._model is not None:
            return
        objects = [item for message in messages for item in _objects(message)]
        if self.layout is None:
            self._choose(objects)
        if self.layout and self._is_wide():
            self._widen(objects)
        for message in objects if self.layout else ():
            if self._model is not None and not (self._unseen and self._searched < DEEPER):
                break
            if self._model is None and not self._lacking(message):
                self._model = message
            self._look_for_unseen(message)
        self.carried.search(each for each in objects if self.layout and not self._lacking(each))

    def _choose(self, objects: list[dict[str, Any]]) -> None:
        for start in range(0, len(objects), _COMPARED):
            shapes: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
            for message in objects[start : start + _COMPARED]:
                shape = (_is_control(message), *leaves(message, self._named))
                shapes.setdefault(shape, []).append(message)
            for alike in sorted(shapes.values(), key=lambda alike: self._doubts(alike[0])):
                if self._settle(alike):
                    return
                self._unfit += sum(not any(self._doubts(message)[:2]) for message in alike)
            if self._unfit >= (_LIVE_PATIENCE if self._origin.live else _PATIENCE):
                self.finish()

    def _doubts(self, message: dict[str, Any]) -> tuple[bool, bool, int]:
        """What speaks against a message as the model of all events."""
        fields = {".".join(path): cell for path, cell in leaves(message, self._named).items()}
        unwanted = any(
            c.field in fields and not c.holds([fields[c.field]])[0] for c in self._conditions
        )
        needed = names_in(self._origin.reading.time, self._origin.reading.symbol)
        return unwanted, _is_control(message), len(set(needed) - fields.keys())

    def _settle(self, alike: list[dict[str, Any]]) -> bool:
        """Take the layout from messages that have the same fields, if those will do."""
        for everywhere in (False, True):
            fields = leaves(alike[0], self._named, everywhere)
            if tuple(fields) in self._mismatches:
                continue
            trial = replace(self._origin, notes=Notes())
            samples = (leaves(message, self._named, everywhere) for message in alike)
            try:
                trial = with_inner_guesses(fields, trial) if everywhere else trial
                layout, paths = self._layout_of(list(fields), samples, trial)
            except ColumnError as error:
                if everywhere:
                    self._mismatches[tuple(fields)] = error
                continue
            if self._origin.live and "symbol" in layout.unsure and _is_control(alike[0]):
                return False
            self._origin.assume(*trial.notes.guesses)
            self.layout, self._paths = layout, dict(enumerate(paths))
            self._unseen = set(range(len(fields), len(paths))) & set(layout.columns)
            return True
        return False

    def _layout_of(
        self, paths: list[Path], samples: Any, origin: Origin
    ) -> tuple[Layout, list[Path]]:
        """The layout, and its paths: these, and the named ones that only some messages have."""
        names = [".".join(path) for path in paths]
        flags = *origin.reading.context_kinds, origin.reading.text
        optional = names_in(*flags, *(c.field for c in self._conditions))
        optional += names_in(origin.reading.symbol)[1:]
        known = [*names, *origin.partitions]
        absent = [name for name in optional if not (columns_named(name, known) or name.isdecimal())]
        paths = paths + [tuple(name.split(".")) for name in absent]
        rows = (["" if s.get(path) is None else str(s[path]) for path in paths] for s in samples)
        return choose_layout(names + absent, rows, origin), paths

    def _is_wide(self) -> bool:
        """Whether each field is a symbol's values, so that a later message may bring more."""
        assert self.layout
        wanted = self._origin.reading.value
        names = [self.layout.names[i] for i in self.layout.values]
        fixed = columns_named(wanted, names) if wanted else usual_columns("value", names)
        return bool(self.layout.symbols) and not self.layout.trains and not fixed

    def _widen(self, objects: list[dict[str, Any]]) -> None:
        known = set(self._paths.values())
        for message in objects:
            fields = leaves(message, self._named)
            if not (fields.keys() <= known or self._lacking(message)):
                self._met = fields | self._met
                paths = [*self._paths.values(), *(path for path in fields if path not in known)]
                self.layout, paths = self._layout_of(paths, [self._met], self._origin)
                self._paths, known = dict(enumerate(paths)), set(paths)

    def _look_for_unseen(self, message: dict[str, Any]) -> None:
        assert self.layout
        fields = leaves(message, self._named)
        self._searched += 1
        if len(self._met) < DEEPER:
            self._met |= {path: cell for path, cell in fields.items() if cell is not None}
        paths, names = list(fields), [".".join(path) for path in fields]
        for column in list(self._unseen):
            name = self.layout.names[column]
            found = [i for i in columns_named(name, names) if names[i] == name or not self._exact]
            if len(found) == 1:
                self._paths[column] = paths[found[0]]
                self._unseen.remove(column)

    def _needed(self) -> list[Path]:
        assert self.layout
        return [self._paths[i] for i in self.layout.essential if i in self._paths]

    def _lacking(self, message: dict[str, Any]) -> list[Path]:
        return [path for path in self._needed() if not _reaches(message, path)]

    def _is_no_event(self, message: Any) -> bool:
        """Whether a message that lacks a time or a symbol is of another kind, and not damaged."""
        for item in _objects(message):
            if not (lacking := self._lacking(item)):
                continue
            depth = max(map(len, lacking))
            model = item if self._model is None else self._model
            if (
                len(lacking) == len(self._needed())
                or _is_control(item)
                or not _outline(item, depth) <= _outline(model, depth) | {(name,) for name in model}
                or any(EVERY in path for path in lacking)
                or any(list in (type(item.get(p[0])), type(model.get(p[0]))) for p in lacking)
            ):
                return True
        return not message and isinstance(message, list)


def _objects(message: Any) -> list[dict[str, Any]]:
    return [m for m in message if isinstance(m, dict)] if isinstance(message, list) else [message]


def _is_control(message: dict[str, Any]) -> bool:
    return any(map(is_control_word, [*message, *message.values()]))


def _outline(message: dict[str, Any], depth: int) -> set[Path]:
    """The fields that a message has, down to some depth."""
    return {path[:depth] for path in leaves(message, [])}


def _reaches(cell: Any, path: Path) -> bool:
    """Whether the path leads to a field, even one that is null. An empty array leads nowhere."""
    if not path:
        return bool(cell != [])
    cell, step, rest = decoded(cell), path[0], path[1:]
    if (keyed := entries(cell, path)) is not None:
        return any(not rest or _reaches(item, rest) for item in keyed.values())
    if isinstance(cell, list) and not step.isdecimal():
        return any(_reaches(item, rest if step == EVERY else path) for item in cell)
    inner = cell if step == EVERY else part_of(cell, step)
    return _reaches(inner, rest) if inner is not None else isinstance(cell, dict) and step in cell
