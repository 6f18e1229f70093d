"""Some of a table's events, by which its guesses are checked."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import coded, concatenate, take
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import take_cells
from streamhoi.sources.tables.carried import as_text
from streamhoi.sources.tables.layout import Layout
from streamhoi.sources.tables.rows import Rows

#: The first so many events are all kept. Later, about this many are for each tripling of the table.
_FIRST, _LATER = 20_000, 2_000
#: The names are those of so many events.
_NAMED = 3_000


class TableSample:
    """The first events, and ever fewer of the later ones, in the order of their rows."""

    def __init__(self, layout: Layout, origin: Origin) -> None:
        self.layout, self.origin = layout, origin
        #: All the events so far, and the rows that they are of.
        self.count = self.rows = 0
        #: The columns that hold floats.
        self.floats: set[int] = set()
        #: The first symbols, contexts and keys, as far as they come straight from columns.
        self.names: dict[str, dict[str, None]] = {}
        self._parts: list[Batch] = []

    def add(self, events: Batch, rows: Rows, kept: NDArray[np.int64] | None) -> None:
        """Take some of the next events. `kept` is the row of each, unless each row made one."""
        first = min(len(events), max(0, _FIRST - self.count))
        # An odd step does not keep meeting one of two or four symbols that take turns.
        step = (self.count + len(events)) // _LATER | 1
        chosen = np.r_[:first, first + -self.count % step : len(events) : step]
        labels = {"symbol": events.symbols, "context": events.contexts, "key": events.keys}
        for role, column in labels.items() if self.count < _NAMED else ():
            if column is not None and role in self.layout.labels:
                names = map(str, coded(column[:_NAMED]).values)
                self.names.setdefault(role, {}).update(dict.fromkeys(names))
        self.count, self.rows = self.count + len(events), self.rows + len(rows.numbers)
        typed = (
            (i, cells.type) for i, cells in rows.columns.items() if not isinstance(cells, list)
        )
        self.floats = {i for i, kind in typed if pa.types.is_floating(kind)}
        own = chosen if kept is None else kept[chosen]
        witnesses = {
            role: as_text(take_cells(rows.columns[column], own))
            for role, column in self.layout.witnesses.items()
        }
        bare = replace(events, contexts=None, carried=None)
        self._parts.append(replace(take(bare, chosen), carried=witnesses))

    @cached_property
    def events(self) -> Batch:
        """Those that were taken. Each carries its cells in the layout's witness columns."""
        return concatenate(self._parts)

    @property
    def times(self) -> NDArray[np.int64]:
        """Their nanoseconds."""
        return self.events.times.view(np.int64)

    @property
    def dated(self) -> bool:
        """Whether those are dates."""
        return self.events.times.dtype.kind == "M"

    @cached_property
    def symbols(self) -> Coded:
        """Their symbols."""
        return coded(self.events.symbols)

    def witness(self, role: str) -> tuple[str, Coded]:
        """The name of the witness column of that role, and their cells in it."""
        assert self.events.carried
        return self.layout.name(self.layout.witnesses[role]), coded(self.events.carried[role])

    def column(self, role: str) -> str:
        """What the role's flag would say to name its columns."""
        parts: Sequence[int | str] = self.layout.labels.get(role, ())
        return ",".join(map(self.layout.name, self.layout.time if role == "time" else parts))
