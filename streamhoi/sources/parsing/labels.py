"""A column of symbols, contexts or keys: text stays as typed, and whole numbers stay numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded, Symbol
from streamhoi.sources.base.batches import pooled
from streamhoi.sources.parsing.cells import CellError, Cells, Faults, distinct_cells, quoted
from streamhoi.sources.parsing.placeholders import ERASED, PLACEHOLDER_NAME


def read_labels(cells: Cells, role: str, longest: int) -> tuple[Coded, Faults]:
    """The column, and the cause for each row that has no usable `role`, such as "symbol"."""
    return to_labels(*distinct_cells(cells), role, longest)


def read_joined(parts: Sequence[Cells], role: str, longest: int) -> tuple[Coded, Faults]:
    """`read_labels` of several columns as one. All but the first may be empty, as a suffix may."""
    columns, faults = list[Coded](), Faults()
    missing = _missing(role)
    for cells in parts:
        column, own = read_labels(cells, role, longest)
        if columns and (empty := [row for row in own if own[row] == missing]):
            column = Coded(column.codes.copy(), [*column.values, ""])
            column.codes[empty] = len(column.values) - 1
            own = {row: cause for row, cause in own.items() if cause != missing}
        columns.append(column)
        faults = own | faults
    return joined(columns), faults


def joined(parts: Sequence[Coded]) -> Coded:
    """One column of several: 4/2, for channel 4 and unit 2."""
    whole, *rest = parts
    for part in rest:
        if not (whole.values and part.values):
            return Coded(np.zeros_like(whole.codes), [])
        width = len(part.values)
        pairs, codes = np.unique(
            whole.codes.astype(np.int64) * width + part.codes, return_inverse=True
        )
        halves = ((whole.values[p // width], part.values[p % width]) for p in pairs.tolist())
        whole = pooled(codes, (f"{a}/{b}" if b != "" else str(a) for a, b in halves))
    return whole


def to_labels(
    codes: NDArray[np.int32], distinct: list[Any], role: str, longest: int
) -> tuple[Coded, Faults]:
    """`read_labels` of a column that is given by its distinct cells."""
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
    is_bare = all(cells) and list(map(str.strip, cells)) == cells
    return is_bare and max(map(len, cells)) <= longest and ERASED.isdisjoint(cells)


def _missing(role: str) -> str:
    return f"the {role} is missing. Give the row its {role}, or remove it."


def _label(cell: object, role: str, longest: int) -> Symbol:
    if isinstance(cell, str) and (text := cell.strip()):
        if len(text) > longest:
            raise CellError(
                f"the {role} {quoted(text)} is longer than {longest:,} characters. "
                "Shorten it, or raise --max-symbol-length."
            )
        if text in ERASED and role == "symbol":
            raise CellError(PLACEHOLDER_NAME)
        return text
    if cell is None or isinstance(cell, str) or cell != cell:
        raise CellError(_missing(role))
    # A dataframe turns whole numbers into floats as soon as one of them is missing.
    if type(cell) is int or (type(cell) is float and cell.is_integer()):
        return int(cell)
    cure = (
        "Name one of its fields, after a dot," if isinstance(cell, dict) else "Name another column"
    )
    raise CellError(
        f"the {role} {quoted(cell)} is neither text nor a whole number. {cure} with --{role}."
    )
