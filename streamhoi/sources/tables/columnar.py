"""Tables whose columns have types: Parquet, Feather and Arrow files, and dataframes."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pyarrow as pa

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.tables.layout import Layout, choose_layout
from streamhoi.sources.tables.rows import Rows

#: Rows are handed on about this many cells at a time.
_CELLS = 1 << 18
_SAMPLED = 20


def read_parquet(origin: Origin) -> Iterator[Rows]:
    """The rows of a Parquet file. Only the columns that are needed are read through."""
    from pyarrow import parquet

    with (
        _refusing_damage(origin, "Parquet"),
        parquet.ParquetFile(origin.path, buffer_size=1 << 20, pre_buffer=False) as file,
    ):
        top = next(file.iter_batches(_SAMPLED), None)
        if top is None:
            return
        layout, names = _layout(top, origin), _flat(top).schema.names
        needed, first = [names[i] for i in layout.columns], 1
        for batch in file.iter_batches(_rows_at_once(layout), columns=needed, use_threads=False):
            flat = _flat(batch)
            yield _rows(layout, [flat[name] for name in needed], first, origin)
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
    layout, first = None, 1
    for batch in filter(len, batches):
        batch.validate(full=True)
        layout = layout or _layout(batch[:_SAMPLED], origin)
        step = _rows_at_once(layout)
        for start in range(0, batch.num_rows, step):
            flat = _flat(batch[start : start + step])
            yield _rows(layout, [flat[i] for i in layout.columns], first + start, origin)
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


def _rows_at_once(layout: Layout) -> int:
    return max(_CELLS // len(layout.columns), 1)


def _flat(batch: pa.RecordBatch) -> pa.Table:
    """The batch with each nested field as a column of its own, under a dotted name."""
    table = pa.Table.from_batches([batch])
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _layout(top: pa.RecordBatch, origin: Origin) -> Layout:
    def shown(column: pa.ChunkedArray) -> list[str]:
        try:
            return [cell or "" for cell in column.cast(pa.string()).to_pylist()]
        except pa.ArrowException:
            return [str(column.type)] * len(column)

    flat = _flat(top)
    return choose_layout(
        flat.schema.names, list(zip(*map(shown, flat.columns), strict=True)), origin
    )


def _rows(layout: Layout, columns: list[pa.ChunkedArray], first: int, origin: Origin) -> Rows:
    cells = {}
    for i, column in zip(layout.columns, columns, strict=True):
        cells[i] = _plain(column.chunk(0), coded=i not in (*layout.time, *layout.values))
        if cells[i] is None:
            raise origin.error(
                f"column {i + 1} is of type {column.type}. Name one of numbers, dates or text."
            )
    numbers = range(first, first + len(columns[0]))
    return Rows(layout=layout, columns=cells, numbers=numbers, counted_in="row", end=numbers[-1])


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
