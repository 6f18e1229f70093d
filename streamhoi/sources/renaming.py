"""--map: symbols renamed, or pooled under one name, such as neurons by their brain area."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from streamhoi.core.base.coded import Symbol
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import coded, pooled
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.parsing.cells import quoted
from streamhoi.sources.tables.fields import DELIMITERS, is_blank, split_fields
from streamhoi.sources.tables.lines import read_lines
from streamhoi.sources.tables.streams import file_chunks

_SHAPE = "Write a symbol and its new name on each line, like 17,V1."


class Renaming:
    """Gives symbols the names in a file. A symbol that is not in it keeps its own."""

    def __init__(self, path: Path) -> None:
        self._origin = Origin(str(path), path, Reading())
        if not path.is_file():
            raise self._origin.error("there is no such file. Check the path after --map.")
        self.names = _read_names(self._origin)
        self._unlisted: Symbol | None = None

    def apply(self, events: Batch) -> Batch:
        """The events under their new names."""
        symbols = coded(events.symbols)
        return replace(events, symbols=pooled(symbols.codes, map(self._name, symbols.values)))

    def labels(self, of_units: Mapping[Symbol, str]) -> dict[Symbol, str]:
        """The units' labels under their new names. A pool has all of its units': "good+mua"."""
        pools: dict[Symbol, set[str]] = {}
        for unit, label in of_units.items():
            pools.setdefault(self.names.get(str(unit)) or unit, set()).add(label)
        return {name: "+".join(sorted(labels)) for name, labels in pools.items()}

    def assumptions(self) -> list[str]:
        """What was guessed, for the closing summary."""
        if self._unlisted is None:
            return []
        example = quoted(self._unlisted)
        return [f"symbols that {self._origin.name} lacks, such as {example}, keep their names"]

    def _name(self, symbol: Symbol) -> Symbol:
        name = self.names.get(str(symbol))
        if name is None and self._unlisted is None:
            self._unlisted = symbol
        return name or symbol


def _read_names(origin: Origin) -> dict[str, str]:
    lines = []
    for block in read_lines(file_chunks(origin), origin, documents=False):
        if block.fault:
            raise origin.error(f"line {block.first}: {block.fault}")
        lines += [line.decode() for line in block.split()]
    if "".join(lines).lstrip().startswith("{"):
        return _from_json("\n".join(lines), origin)

    rows = {n: line for n, line in enumerate(lines, 1) if not is_blank(line) and line[:2] != "# "}
    delimiter = max(
        DELIMITERS, key=lambda d: sum(d in line for line in rows.values()) / (1 + (d == " "))
    )
    names: dict[str, str] = {}
    # A dataframe's index has no name above it.
    top = split_fields(next(iter(rows.values()), ""), delimiter) or []
    indexed = len(top) > 2 and not top[0].strip()
    for number, line in rows.items():
        fields = [field.strip() for field in split_fields(line, delimiter) or []][indexed:]
        if any(fields[2:]) and not line.startswith("#"):
            raise origin.error(f"line {number}: {quoted(line)} is more than two fields. {_SHAPE}")
        # A header needs no telling: it renames a symbol that never comes.
        if len(fields) >= 2 and fields[1]:
            if names.setdefault(fields[0], fields[1]) != fields[1]:
                raise origin.error(
                    f"line {number}: {quoted(fields[0])} already has the name "
                    f"{quoted(names[fields[0]])}. Give each symbol one name."
                )
        elif len(fields) < 2 and names and not line.startswith("#"):
            raise origin.error(f"line {number}: {quoted(line)} is not two fields. {_SHAPE}")
    if not names:
        raise origin.error(f"the map renames nothing. {_SHAPE}")
    return names


def _from_json(text: str, origin: Origin) -> dict[str, str]:
    try:
        names = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise origin.error(f"the map is not JSON ({error}). {_SHAPE}") from None
    if not all(type(name) in (str, int) for name in names.values()):
        raise origin.error('the map must give each symbol one name, like {"17": "V1"}.')
    return {symbol: str(name) for symbol, name in names.items()}
