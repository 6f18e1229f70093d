"""The types that a kernel is compiled for, read from its annotations."""

from collections.abc import Callable
from functools import cache
from itertools import product
from types import UnionType
from typing import Annotated, Any, TypeAlias, Union, get_args, get_origin

import numpy as np
from numba import from_dtype, types

from streamhoi.core.base.jit.handle import Handle, handle_type

#: numba's type for each argument.
Signature: TypeAlias = tuple[Any, ...]

#: What `Stored` counts may be.
STORED_TYPES = (np.int32, np.float64)
_SCALARS = {bool: np.bool_, int: np.int64, float: np.float64, np.uint64: np.uint64}


def is_declared(kernel: Any) -> bool:
    """Whether its annotations are its signature. A user's own kernel need have none."""
    return bool(kernel.__module__.startswith("streamhoi."))


@cache
def signatures(function: Callable[..., Any], stored: type) -> list[Signature]:
    """One for each choice among the unions. `stored` is the type of `Stored` counts."""
    annotations = [each for name, each in function.__annotations__.items() if name != "return"]
    return list(product(*(_types(each, stored) for each in annotations)))


@cache
def _types(annotation: Any, stored: type) -> list[Any]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return list(dict.fromkeys(each for part in parts for each in _types(part, stored)))
    if origin is Annotated:
        dtype, dimensions, strided, readonly = parts[-1]
        item = from_dtype(np.dtype(dtype or stored))
        return [types.Array(item, dimensions, "A" if strided else "C", readonly)]
    if origin is Handle:
        return [handle_type([("contents", each)]) for each in _types(parts[0], stored)]
    if origin is tuple or hasattr(annotation, "_fields"):
        items = (_types(each, stored) for each in parts or annotation.__annotations__.values())
        tuples: Any = types.BaseTuple
        return [tuples.from_types(each, origin or annotation) for each in product(*items)]
    if annotation not in _SCALARS:
        raise TypeError(f"{annotation} is no type for a kernel. Use one of core/base/arrays.py.")
    return [from_dtype(np.dtype(_SCALARS[annotation]))]
