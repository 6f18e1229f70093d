"""Tables whose columns have types: Parquet, Feather and Arrow files, and dataframes."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from streamhoi.sources.base.flags import LINES, note_unused
from streamhoi.sources.base.notes import Notes
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import Cells, to_list, to_text
from streamhoi.sources.parsing.json_text import holds_json
from streamhoi.sources.parsing.paths import EVERY, Path, Unpacked, is_list_type
from streamhoi.sources.tables.carried import carried_column
from streamhoi.sources.tables.columns import DEEPER, ColumnError
from streamhoi.sources.tables.conditions import named_fields
from streamhoi.sources.tables.layout import Layout, choose_layout
from streamhoi.sources.tables.nested import (
    keys_apart,
    leaves,
    paths_into_text,
    roles_of,
    with_inner_guesses,
)
from streamhoi.sources.tables.rows import Rows

#: Rows are handed on about this many cells at a time.
_CELLS = 1 << 18


@dataclass(frozen=True, slots=True)
class _Fields:
    """A table's layout, and the path to each of its columns."""

    layout: Layout
    paths: dict[int, Path]
    carried: dict[str, Path]

    @property
    def needed(self) -> list[Path]:
        return [*(self.paths[i] for i in self.layout.columns), *self.carried.values()]

    @property
    def rows_at_once(self) -> int:
        return max(_CELLS // len(self.layout.columns), 1)


def read_parquet(origin: Origin) -> Iterator[Rows]:
    """The rows of a Parquet file. Only the columns that are needed are read through."""
    from pyarrow import parquet

    with (
        _refusing_damage(origin, "Parquet"),
        parquet.ParquetFile(origin.path, buffer_size=1 << 20, pre_buffer=False) as file,
    ):
        top = next(file.iter_batches(DEEPER), None)
        if top is None:
            return
        fields, first = _fields(top, origin), 1
        whole = pa.struct(top.schema)
        needed = {_stored_name(whole, path) for path in fields.needed}
        needed = set(top.schema.names) if "" in needed else needed
        for batch in file.iter_batches(fields.rows_at_once, columns=[*needed], use_threads=False):
            yield _rows(fields, batch, first, origin)
            first += batch.num_rows
            origin.share_read = (first - 1) / file.metadata.num_rows


def read_arrow(origin: Origin) -> Iterator[Rows]:
    """The rows of a Feather or Arrow file, or of a saved Arrow stream."""
    with _refusing_damage(origin, "Arrow"), pa.OSFile(str(origin.path)) as file:
        indexed = file.read(6) == b"ARROW1"
        file.seek(0)
        if indexed:
            reader = pa.ipc.open_file(file)
            batches = map(reader.get_batch, range(reader.num_record_batches))
        else:
            batches = pa.ipc.open_stream(file)
        yield from read_record_batches(batches, origin)


def read_record_batches(batches: Iterable[pa.RecordBatch], origin: Origin) -> Iterator[Rows]:
    """The rows of Arrow batches of one schema."""
    fields, first = None, 1
    for batch in filter(len, batches):
        batch.validate(full=True)
        fields = fields or _fields(batch[:DEEPER], origin)
        for start in range(0, batch.num_rows, fields.rows_at_once):
            yield _rows(fields, batch[start : start + fields.rows_at_once], first + start, origin)
        first += batch.num_rows


@contextmanager
def _refusing_damage(origin: Origin, kind: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise origin.error(
            f"the {kind} file is truncated or damaged ({str(error).strip()!r}). "
            "Copy or write it again."
        ) from None


def _stored_name(kind: pa.DataType, path: Path) -> str:
    """What Parquet calls the column that a path lies in: the path as far as its first array."""
    steps = 0
    while steps < len(path) and pa.types.is_struct(kind) and path[steps] != EVERY:
        kind, steps = kind.field(path[steps]).type, steps + 1
    return ".".join(path[:steps])


def _specimen(kind: pa.DataType, items: int) -> Any:
    """A message that has every field of a type."""
    if pa.types.is_struct(kind):
        return {field.name: _specimen(field.type, items) for field in kind}
    return [_specimen(kind.value_type, items)] * items if is_list_type(kind) else None


def _fields(top: pa.RecordBatch, origin: Origin) -> _Fields:
    origin = keys_apart(origin)
    note_unused(origin, "a table of typed columns", *LINES, "sheet")
    named, counts = named_fields(origin.reading), Counter(top.schema.names)
    carried = origin.reading.carried
    places = [
        int(step) for name in (*named, *carried) for step in name.split(".")[1:] if step.isdecimal()
    ]
    specimen = _specimen(pa.struct(top.schema), min(max(places, default=0), DEEPER) + 1)
    messages = top.to_struct_array()
    into_text = paths_into_text(
        top.schema.names, [*named, *carried], lambda i: any(map(holds_json, to_list(top[i])))
    ).values()

    def choose(everywhere: bool) -> _Fields:
        paths = [*leaves(specimen, named, everywhere), *into_text]
        trial = replace(origin, notes=Notes())
        if everywhere:
            trial = with_inner_guesses(paths, trial)
        shown = [_shown(messages, path) for path in paths]
        layout = choose_layout([".".join(path) for path in paths], zip(*shown, strict=False), trial)
        among = [*leaves(specimen, [*named, *carried], everywhere), *into_text]
        names = [".".join(path) for path in among]
        found = {name: among[carried_column(name, names, origin)] for name in carried}
        fields = _Fields(layout, dict(enumerate(paths)), found)
        for name in (path[0] for path in fields.needed if counts[path[0]] > 1):
            raise ColumnError(
                f"{counts[name]} columns are called {name!r}. Give each its own name."
            )
        origin.assume(*trial.notes.guesses)
        return fields

    try:
        return choose(everywhere=False)
    except ColumnError:
        return choose(everywhere=True)


def _shown(messages: pa.Array, path: Path) -> Iterator[str]:
    """A column's first cells as text. Most guesses need only a few."""
    cells = Unpacked(messages, {path: "context"}, _CELLS).columns[path][:DEEPER]
    try:
        texts = to_text(cells)
    except pa.ArrowException:
        return iter([str(cells.type)] * len(messages))
    return (cell.as_py() or "" for cell in texts)


def _rows(fields: _Fields, batch: pa.RecordBatch, first: int, origin: Origin) -> Rows:
    layout, most = fields.layout, origin.reading.limits.items
    unpacked = Unpacked(batch.to_struct_array(), roles_of(layout, fields.paths), most)
    cells: dict[int, Cells] = {}
    texts = set(layout.texts)
    for i in layout.columns:
        column = unpacked.columns[fields.paths[i]]
        cells[i] = column if isinstance(column, list) else _plain(column, coded=i in texts)
        if cells[i] is None and i in layout.witnesses.values():
            cells[i] = pa.nulls(len(column), pa.string())
        if cells[i] is None:
            inner = leaves({layout.names[i]: _specimen(column.type, 1)}, [], everywhere=True)
            example = f", such as {'.'.join(list(inner)[-1])!r}" * pa.types.is_struct(column.type)
            raise origin.error(
                f"column {layout.names[i]!r} is of type {column.type}. "
                f"Name one of numbers, dates or text{example}."
            )
    return Rows(
        layout=layout,
        columns=cells,
        carried={name: unpacked.carried(path) for name, path in fields.carried.items()},
        numbers=unpacked.messages + first,
        faults={row + first: cause for row, cause in unpacked.faults.items()},
        counted_in="row",
        end=first + batch.num_rows - 1,
        is_no_event=(lambda _: True) if unpacked.has_items else None,
    )


def _plain(array: pa.Array, coded: bool) -> pa.Array | None:
    """The array in one of the few types that the readers of cells know, if it can be."""
    if pa.types.is_dictionary(array.type):
        # A file's dictionary may be far longer than one batch has use for.
        array = array.dictionary.cast(_plain_type(array.type.value_type)).take(array.indices)
    try:
        array = array.cast(_plain_type(array.type))
    except pa.ArrowException:
        return None
    return array.cast(pa.string()) if coded and pa.types.is_temporal(array.type) else array


def _plain_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_floating(kind):
        return pa.float64()
    return kind if pa.types.is_integer(kind) or pa.types.is_temporal(kind) else pa.string()
