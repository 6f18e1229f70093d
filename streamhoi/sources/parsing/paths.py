"""From nested messages to a row for each event, by dotted paths that may lead through arrays.

The messages are a list of Python objects, or an Arrow array of structs. Either way they are
walked a column at a time. A path also enters JSON that is held in a string.
"""

from collections.abc import Mapping
from itertools import chain
from typing import Any, Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamhoi.sources.parsing.cells import (
    Cells,
    Faults,
    part_of,
    present,
    ranks,
    take_cells,
    to_list,
    to_numpy,
)
from streamhoi.sources.parsing.json_text import decoded, holds_json

Path: TypeAlias = tuple[str, ...]
#: What the arrays on a path do, if no earlier path led through them.
#:   time: each item is an event, and that holds for an array at the path's end too.
#:   part: each item is an event; but beside another array, the two go item by item.
#:   context: each item is one more event, whatever other arrays there are.
#:   aside: none makes events. The cell is a list of all that the path reaches.
Role: TypeAlias = Literal["time", "part", "context", "aside"]
_Indices: TypeAlias = NDArray[np.int64]

#: The step to every item of an array. It is implied before any step that is not a number.
#: On an object it leads to every value; or, where the path ends with it, to every key.
EVERY = "*"
#: The nodes of what some strings hold, and of some objects' keys. No field has such a name.
_INSIDE, _KEYS = "\0inside", "\0keys"
_ORDER = ("time", "part", "context", "aside")
#: The node that has, for each row, the length of its array of times and its place in that.
_AMONG_TIMES = ("", "", EVERY, "")


def too_many_items(most: int) -> str:
    """The cause for a message that is past the limit."""
    return f"it holds more than {most:,} items. Send fewer at once, or raise --max-items."


class Unpacked:
    """The cells that some paths reach, with a row for each event.

    Fields outside an array hold for each of its items. A message whose arrays are all empty
    leaves a row of nulls.
    """

    def __init__(self, messages: Cells, roles: Mapping[Path, Role], most: int) -> None:
        #: The cause for each message, by its index, that makes no rows.
        self.faults: Faults = {}
        #: The message of each row.
        self.messages: _Indices = np.arange(len(messages))
        #: Whether the time or a part of the event lay in an array.
        self.has_items = False
        self._most = most
        #: For each path so far: its cells, and the index of each row's (None: the row's own).
        self._nodes: dict[Path, tuple[Cells, _Indices | None]] = {(): (messages, None)}
        #: Each row's last array, as an index into `_arrays`; its length; and the row's place in it.
        self._arrays: list[Path] = [()]
        self._array, self._length, self._place = np.zeros((3, len(messages)), np.int64)
        #: Which rows had their time in an array of times.
        self._packed = np.zeros(len(messages), np.bool_)
        ends = {
            path: self._follow(path, role)
            for role in _ORDER
            for path in roles
            if roles[path] == role
        }
        self.columns = {path: self._cells(end) for path, end in ends.items()}

    def carried(self, path: Path) -> Cells:
        """What a further path reaches for each row. Its own arrays make no rows.

        Such an array stays whole, unless it has an item for each time in an array of times.
        """
        node: Path = ()
        while True:
            node = self._inside(node) if path else node
            by_number = bool(node and path and path[0].isdecimal())
            if path == (EVERY,) and (*node, _KEYS) in self._nodes:
                node, path = (*node, _KEYS), ()
            elif (*node, EVERY) in self._nodes and not by_number:
                node, path = (*node, EVERY), path[path[:1] == (EVERY,) :]
            elif path and (*node, path[0]) in self._nodes:
                node, path = (*node, path[0]), path[1:]
            else:
                break
        cells, rows = self._nodes[node]
        while path and not _has_arrays(cells):
            cells, path = cells if path[0] == EVERY else _part(cells, path[0]), path[1:]
        if not _has_arrays(cells):
            return cells if rows is None else take_cells(cells, rows)
        cells = [_reached(cell, path) for cell in to_list(cells)]
        cells = cells if rows is None else take_cells(cells, rows)
        if _AMONG_TIMES not in self._nodes:
            return cells
        among, rows = self._nodes[_AMONG_TIMES]
        among = among if rows is None else among[rows]
        return [
            cell[place] if type(cell) is list and len(cell) == length > 0 else cell
            for cell, (length, place) in zip(cells, among.tolist(), strict=True)
        ]

    def _follow(self, path: Path, role: Role) -> Path:
        """The node at the end of a path."""
        node: Path = ()
        events = None
        for done, step in enumerate([*path, None]):
            node = node if step is None else self._inside(node)
            while not (step and step.isdecimal() and node) and self._has_items(node, path[done:]):
                if (*node, EVERY) not in self._nodes:
                    if role == "aside" and not self._packed.any():
                        return self._gather(node, path[done:])
                    events = self._open(node, role, path[done:], events)
                if path[done:] == (EVERY,) and (*node, _KEYS) in self._nodes:
                    return (*node, _KEYS)
                node = (*node, EVERY) if step is None else self._inside((*node, EVERY), path[done:])
                if step == EVERY or (step is None and role != "context"):
                    break
            if step is not None and step != EVERY:
                if (*node, step) not in self._nodes:
                    cells, rows = self._nodes[node]
                    self._nodes[*node, step] = (_part(cells, step), rows)
                node = (*node, step)
        if role == "context" and events is not None:
            self._drop_spare_nulls(node, events)
        return node

    def _inside(self, node: Path, rest: Path = ()) -> Path:
        """The node of the JSON that a node's strings hold; or the same, if they hold none."""
        cells, rows = self._nodes[node]
        if (*node, _INSIDE) not in self._nodes:
            if rest == (EVERY,) or not _has_texts(cells):
                return node
            inside = list(map(decoded, to_list(cells)))
            self._nodes[*node, _INSIDE] = inside, rows
            torn = np.array([*map(holds_json, inside), False])[slice(-1) if rows is None else rows]
            self._refuse(torn, f"its {_name(node)} is not whole JSON. Correct it, or remove it.")
        return (*node, _INSIDE)

    def _has_items(self, node: Path, rest: Path) -> bool:
        cells = self._nodes[node][0]
        return _has_arrays(cells) or _has_keys(cells, rest)

    def _open(self, node: Path, role: Role, rest: Path, events: _Indices | None) -> _Indices:
        """Make a node of the items of its arrays. Gives the row that each row came from."""
        (cells, rows), at_end, keys = self._nodes[node], not rest, None
        if _has_keys(cells, rest):
            found = [(cell, entries(cell, rest)) for cell in to_list(cells)]
            keys = _items([cell if own is None else list(own) for cell, own in found])[0]
            cells = [cell if own is None else list(own.values()) for cell, own in found]
        items, starts, lengths = _items(cells)
        if rows is not None:
            starts, lengths = np.append(starts, -1)[rows], np.append(lengths, -1)[rows]
        is_array = lengths >= 0
        beside = np.array([node[: len(array)] != array for array in self._arrays])[self._array]
        abreast = is_array & beside & (self._packed if role in ("context", "aside") else True)
        refused = abreast & (lengths != self._length)
        self._refuse(refused, "its arrays are of unequal length. Give each an item for each time.")
        if at_end and role in ("part", "aside") and (alone := is_array & ~abreast).any():
            name = _name(node)
            cause = (
                f"its {name} is an array, neither text nor a whole number, and its time is not. "
                f"For an event for each item, name {name}.{EVERY} instead."
            )
            refused |= self._refuse(alone, cause)
        counts = np.where(abreast, 1, np.maximum(lengths, 1))
        if role != "context" and (empty := lengths == 0).any():
            counts[empty & (np.bincount(self.messages, ~empty)[self.messages] > 0)] = 0
        large = np.bincount(self.messages, counts)[self.messages] > self._most
        refused |= self._refuse(large, too_many_items(self._most))
        if refused.any():
            counts[np.isin(self.messages, self.messages[refused])] = 0

        before = np.repeat(np.arange(len(counts)), counts)
        self._keep(before)
        is_array, lengths = is_array[before], lengths[before]
        places = np.where(abreast[before], self._place, ranks(counts))
        self._nodes[*node, EVERY] = (items, np.where(lengths == 0, -1, starts[before] + places))
        if keys is not None:
            self._nodes[*node, _KEYS] = keys, self._nodes[*node, EVERY][1]
        self._array = np.where(is_array, len(self._arrays), self._array)
        self._length = np.where(is_array, lengths, self._length)
        self._place = np.where(is_array, places, self._place)
        self._arrays.append(node)
        if at_end and role == "time":
            self._packed |= is_array
            self._nodes[_AMONG_TIMES] = np.column_stack([lengths, places]), None
        self.has_items |= role in ("time", "part")
        return before if events is None else events[before]

    def _gather(self, node: Path, rest: Path) -> Path:
        """Make a node whose cells are lists of all that the `rest` of a path reaches."""
        cells, rows = self._nodes[node]
        inner = Unpacked(cells, {rest: "context"}, self._most)
        lists: list[Any] = [None] * len(cells)
        for row, cell in zip(inner.messages.tolist(), to_list(inner.columns[rest]), strict=True):
            if cell is not None:
                lists[row] = lists[row] or []
                lists[row].append(cell)
        self._nodes[*node, "", *rest] = (lists, rows)
        return (*node, "", *rest)

    def _drop_spare_nulls(self, node: Path, events: _Indices) -> None:
        """Leave a null context only to an event that has no other, and only one."""
        known = present(self._cells(node))
        if not known.all():
            has_some = np.bincount(events, known)[events] > 0
            self._keep(np.flatnonzero(known | (~has_some & (np.diff(events, prepend=-1) > 0))))

    def _refuse(self, rows: NDArray[np.bool_], cause: str) -> NDArray[np.bool_]:
        self.faults = dict.fromkeys(self.messages[rows].tolist(), cause) | self.faults
        return rows

    def _keep(self, kept: _Indices) -> None:
        """Go on with these rows, which may repeat."""
        self._nodes = {
            node: (cells, kept if rows is None else rows[kept])
            for node, (cells, rows) in self._nodes.items()
        }
        self.messages, self._packed = self.messages[kept], self._packed[kept]
        self._array, self._length = self._array[kept], self._length[kept]
        self._place = self._place[kept]

    def _cells(self, node: Path) -> Cells:
        cells, rows = self._nodes[node]
        return cells if rows is None else take_cells(cells, rows)


def is_list_type(kind: pa.DataType) -> bool:
    """Whether an Arrow type is any of its kinds of array."""
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def entries(cell: object, path: Path) -> dict[str, Any] | None:
    """What the first step of a path makes items of, if that is `EVERY` and the cell an object.

    Plain fields beside objects or arrays, such as a token for the next page, are no items.
    """
    if path[:1] != (EVERY,) or not isinstance(cell, dict) or (path[1:] and path[1] in cell):
        return None
    nested = {key: value for key, value in cell.items() if isinstance(value, dict | list)}
    # With a field's name still to come, an object of plain fields stands for a list of one.
    return nested or (cell if path[1:] in ((), (EVERY,)) else None)


def _name(node: Path) -> str:
    return ".".join(step for step in node if step not in (EVERY, _INSIDE))


def _reached(cell: object, path: Path) -> object:
    """What a path leads to in one cell: a list, if it leads through an array."""
    if not path:
        return cell
    cell, step, rest = decoded(cell), path[0], path[1:]
    if isinstance(cell, list) and not step.isdecimal():
        return [_reached(item, rest if step == EVERY else path) for item in cell]
    return _reached(cell if step == EVERY else part_of(cell, step), rest)


def _has_arrays(cells: Cells) -> bool:
    return list in map(type, cells) if isinstance(cells, list) else is_list_type(cells.type)


def _has_keys(cells: Cells, rest: Path) -> bool:
    if rest[:1] != (EVERY,) or not (isinstance(cells, list) or pa.types.is_struct(cells.type)):
        return False
    return any(entries(cell, rest) is not None for cell in to_list(cells))


def _has_texts(cells: Cells) -> bool:
    if isinstance(cells, list):
        return str in map(type, cells)
    return not pa.types.is_nested(cells.type) and cells.null_count < len(cells)


def _items(cells: Cells) -> tuple[Cells, _Indices, _Indices]:
    """All the items, where each cell's start, and their number: -1 for a cell that is no array."""
    if isinstance(cells, list):
        lengths = np.array([len(c) if type(c) is list else -1 for c in cells], np.int64)
        items = list(chain.from_iterable(c if type(c) is list else (c,) for c in cells))
        return items, np.cumsum(np.abs(lengths)) - np.abs(lengths), lengths
    known = present(cells)
    lengths = to_numpy(pc.list_value_length(cells).cast(pa.int64()), np.int64) * known
    starts = np.cumsum(lengths) - lengths
    return cells.flatten(), np.where(known, starts, -1), np.where(known, lengths, -1)


def _part(cells: Cells, step: str) -> Cells:
    """Each cell's field of that name, or its item of that number."""
    if isinstance(cells, list):
        return [c.get(step) if type(c) is dict else part_of(c, step) for c in cells]
    if is_list_type(cells.type):
        items, starts, lengths = _items(cells)
        return take_cells(items, np.where(lengths > int(step), starts + int(step), -1))
    index = cells.type.get_field_index(step) if pa.types.is_struct(cells.type) else -1
    if index < 0:
        return pa.nulls(len(cells))
    # Only the first passes on the struct's own nulls, and it costs as much as the struct is wide.
    return pc.struct_field(cells, [index]) if cells.null_count else cells.field(index)
