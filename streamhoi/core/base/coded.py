"""A column of symbols, contexts or keys in which each distinct value is spelled out once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Symbol: TypeAlias = str | int


@dataclass(frozen=True, slots=True)
class Coded:
    """Row `i` holds `values[codes[i]]`. It is the fastest way to hand over strings."""

    codes: NDArray[np.integer[Any]]
    values: Sequence[Symbol]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Coded":
        return Coded(self.codes[rows], self.values)

    def tolist(self) -> list[Symbol]:
        """The value of each row."""
        return [self.values[code] for code in self.codes.tolist()]
