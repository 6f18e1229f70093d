"""Names for the arrays that the core passes around. Kernels are compiled for just these forms."""

from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray


class Form(NamedTuple):
    """What the compiler must know of an array. With no `dtype`, the window decides it."""

    dtype: type | None
    dimensions: int = 1
    strided: bool = False
    readonly: bool = False


Floats: TypeAlias = Annotated[NDArray[np.float64], Form(np.float64)]
Floats2D: TypeAlias = Annotated[NDArray[np.float64], Form(np.float64, 2)]
Floats3D: TypeAlias = Annotated[NDArray[np.float64], Form(np.float64, 3)]
Integers: TypeAlias = Annotated[NDArray[np.int64], Form(np.int64)]
Integers2D: TypeAlias = Annotated[NDArray[np.int64], Form(np.int64, 2)]
Flags: TypeAlias = Annotated[NDArray[np.bool_], Form(np.bool_)]
Bytes: TypeAlias = Annotated[NDArray[np.uint8], Form(np.uint8)]
#: Symbols by their number in the alphabet.
Letters: TypeAlias = Annotated[NDArray[np.int32], Form(np.int32)]
#: Tuples of letters, one in each row.
Tuples: TypeAlias = Annotated[NDArray[np.int32], Form(np.int32, 2)]
#: Events, one in each column. The rows are named below; KEY is there only when keys are.
Events: TypeAlias = Integers2D
#: The counts of a dense table: whole numbers in a rolling window, else floats.
Stored: TypeAlias = Annotated[NDArray[Any], Form(None)]
#: A column of a hash table.
StridedFloats: TypeAlias = Annotated[NDArray[np.float64], Form(np.float64, strided=True)]
#: The counts of any table. A column of one cell or none is not strided.
Cells: TypeAlias = Stored | Floats | StridedFloats
#: Columns as a reader or a user may hold them, which are only read.
GivenFloats: TypeAlias = Annotated[NDArray[np.float64], Form(np.float64, 1, True, True)]
GivenIntegers: TypeAlias = Annotated[NDArray[np.int64], Form(np.int64, 1, True, True)]
GivenLetters: TypeAlias = Annotated[NDArray[np.int32], Form(np.int32, readonly=True)]

TIME, SYMBOL, CONTEXT, KEY = range(4)
#: The letter that stands for a gap of Δt or more.
SPACE = 0
