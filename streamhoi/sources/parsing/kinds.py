"""Several kinds of context in one column: those of --context and --also-context, and texts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streamhoi.core.base.coded import Coded
from streamhoi.sources.parsing.cells import Cells, distinct_cells, quoted
from streamhoi.sources.parsing.contexts import Contexts
from streamhoi.sources.parsing.placeholders import ERASED

#: With --text, a context is a text that has yet to be cut up, unless it begins with this.
NO_TEXT = "\0"


def read_texts(cells: Cells, longest: int) -> tuple[Contexts, int]:
    """Each text that is not empty as a context; and how many were cut to the `longest`."""
    # Few texts repeat, so a list of them is not worth sifting.
    codes, texts = (
        (np.arange(len(cells), dtype=np.int32), cells)
        if isinstance(cells, list)
        else distinct_cells(cells)
    )
    causes, cut = dict[int, str](), 0
    is_plain = set(map(type, texts)) <= {str} and min(texts, default=" ")[:1] > NO_TEXT
    if not (is_plain and ERASED.isdisjoint(text for text in texts if len(text) < 20)):
        texts = list(map(_whole_text, texts))
        causes = {
            code: f"the text {quoted(cell)} is no text. Name another column or field with --text."
            for code, cell in enumerate(texts)
            if isinstance(cell, dict | list | bytes)
        }
        texts = [
            "" if cell is None or cell != cell else str(cell).lstrip(NO_TEXT) for cell in texts
        ]
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    if (lengths > longest).any():
        cut, texts = int((lengths[codes] > longest).sum()), [text[:longest] for text in texts]
    faults = {row: causes[codes[row]] for row in np.flatnonzero(np.isin(codes, [*causes])).tolist()}
    rows = None if lengths.all() else np.flatnonzero(lengths[codes])
    return Contexts(Coded(codes if rows is None else codes[rows], texts), rows, faults), cut


def _whole_text(cell: object) -> object:
    """A list of texts, such as a post's links, is one text. One that was erased is none."""
    if isinstance(cell, list) and all(isinstance(item, str) for item in cell):
        return " ".join(cell)
    return None if isinstance(cell, str) and cell in ERASED else cell


def of_kind(found: Contexts, kind: str, longest: int) -> Contexts:
    """The same contexts, each after the name of its kind."""
    names = [f"{kind}: {each}"[:longest] for each in found.column.values]
    return replace(found, column=Coded(found.column.codes, names))


def pooled_kinds(kinds: Sequence[Contexts]) -> Contexts:
    """All the contexts of each row, row by row."""
    if len(kinds) == 1:
        return kinds[0]
    rows = np.concatenate([np.arange(len(k.column)) if k.rows is None else k.rows for k in kinds])
    firsts = np.cumsum([0, *(len(kind.column.values) for kind in kinds)]).tolist()
    codes = np.concatenate(
        [k.column.codes + first for k, first in zip(kinds, firsts, strict=False)]
    )
    order, names = rows.argsort(kind="stable"), [n for kind in kinds for n in kind.column.values]
    faults = {row: cause for kind in kinds[::-1] for row, cause in kind.faults.items()}
    return Contexts(Coded(codes[order], names), rows[order], faults)
