"""Columns of delimited text whose cells hold JSON, as a database's or a topic's export has."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import to_list
from streamhoi.sources.parsing.json_text import holds_json
from streamhoi.sources.parsing.paths import Unpacked
from streamhoi.sources.tables.conditions import named_fields
from streamhoi.sources.tables.header import Header
from streamhoi.sources.tables.nested import paths_into_text, roles_of
from streamhoi.sources.tables.rows import Rows


class JsonColumns:
    """Each path that a flag leads into such cells is a further column, after the table's own."""

    def __init__(self, header: Header, origin: Origin) -> None:
        own, reading = header.names or [], origin.reading

        def holds_text(column: int) -> bool:
            cells = [row[column] for row in header.sample if row[column]]
            return not cells or any(map(holds_json, cells))

        paths = paths_into_text(own, [*named_fields(reading), *reading.carried], holds_text)
        self.names = header.names and [*own, *paths]
        self._paths = dict(enumerate(paths.values(), len(own)))
        self._holders = {column: own.index(path[0]) for column, path in self._paths.items()}
        self._most = reading.limits.items

    def widened(self, sample: Iterable[list[str]]) -> Iterator[list[str]]:
        """The rows, with an empty cell for each further column."""
        return (row + [""] * len(self._paths) for row in sample)

    def stored(self, columns: Iterable[int]) -> list[int]:
        """The table's own columns that these are, or lie in."""
        return sorted({self._holders.get(column, column) for column in columns})

    def opened(self, rows: Rows) -> Rows:
        """The rows with their further columns, and one for each event that a cell lists."""
        if not (self._paths and rows.layout):
            return rows
        holders = {
            self._paths[i][0]: to_list(rows.columns[own]) for i, own in self._holders.items()
        }
        messages = [
            dict(zip(holders, row, strict=True)) for row in zip(*holders.values(), strict=True)
        ]
        roles = roles_of(rows.layout, self._paths)
        found = Unpacked(messages, roles, self._most)
        faults = rows.faults | {int(rows.numbers[i]): cause for i, cause in found.faults.items()}
        further = {
            column: found.columns[path] if path in roles else found.carried(path)
            for column, path in self._paths.items()
        }
        rows = rows.take(found.messages)
        return replace(rows, columns={**rows.columns, **further}, faults=faults)
