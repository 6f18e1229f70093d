"""A column of symbols, contexts or keys: text stays as typed, and whole numbers stay numbers."""

from typing import Any

import numpy as np
import pyarrow as pa

from streamhoi.core.base.coded import Coded, Symbol
from streamhoi.sources.parsing.cells import CellError, Cells, Faults, present, quoted, to_numpy


def read_labels(cells: Cells, role: str, longest: int) -> tuple[Coded, Faults]:
    """The column, and the cause for each row that has no usable `role`, such as "symbol"."""
    if isinstance(cells, list):
        seen: dict[object, int] = {}
        # Wrapped, since True equals 1 and a list has no hash.
        keys = (cell if type(cell) in (str, int) else (repr(cell),) for cell in cells)
        codes = np.fromiter((seen.setdefault(k, len(seen)) for k in keys), np.int32, len(cells))
        distinct = [cells[row] for row in np.unique(codes, return_index=True)[1].tolist()]
    else:
        coded = cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()
        codes, distinct = to_numpy(coded.indices.cast(pa.int32()), np.int32), coded.dictionary
        distinct = distinct.to_pylist()
        if coded.null_count:
            codes = np.where(present(coded), codes, len(distinct))
            distinct.append(None)

    if _are_clean(distinct, longest):
        return Coded(codes, distinct), {}
    labels: dict[Symbol, int] = {}
    recode, causes = [], {}
    for code, cell in enumerate(distinct):
        try:
            recode.append(labels.setdefault(_label(cell, role, longest), len(labels)))
        except CellError as error:
            recode.append(0)
            causes[code] = str(error)
    bad = np.flatnonzero(np.isin(codes, list(causes))).tolist() if causes else []
    faults = {row: causes[codes[row]] for row in bad}
    if len(labels) < len(distinct):
        codes = np.array(recode, np.int32)[codes]
    return Coded(codes, list(labels)), faults


def _are_clean(cells: list[Any], longest: int) -> bool:
    """Whether `_label` would leave each as it is."""
    kinds = set(map(type, cells))
    if kinds != {str}:
        return kinds == {int}
    return all(cells) and max(map(len, cells)) <= longest and list(map(str.strip, cells)) == cells


def _label(cell: object, role: str, longest: int) -> Symbol:
    if isinstance(cell, str) and (text := cell.strip()):
        if len(text) > longest:
            raise CellError(
                f"the {role} {quoted(text)} is longer than {longest:,} characters. "
                "Shorten it, or raise --max-symbol-length."
            )
        return text
    if cell is None or isinstance(cell, str) or cell != cell:
        raise CellError(f"the {role} is missing. Give the row its {role}, or remove it.")
    # A dataframe turns whole numbers into floats as soon as one of them is missing.
    if type(cell) is int or (type(cell) is float and cell.is_integer()):
        return int(cell)
    raise CellError(
        f"the {role} {quoted(cell)} is neither text nor a whole number. "
        f"Name another column with --{role}."
    )
