"""Names for the arrays that the core passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
#: Symbols by their number in the alphabet.
Letters: TypeAlias = NDArray[np.int32]
#: Tuples of letters, one in each row.
Tuples: TypeAlias = NDArray[np.int32]
#: Events, one in each column. The rows are named below; KEY is there only when keys are.
Events: TypeAlias = NDArray[np.int64]

TIME, SYMBOL, CONTEXT, KEY = range(4)
#: The letter that stands for a gap of Δt or more.
SPACE = 0
