"""A digest of all that a kernel's machine code depends on, in whatever file that is written.

numba freezes the globals that a kernel reads, but its own cache notices edits in one file alone.
"""

import sys
from collections.abc import Iterator
from enum import EnumType
from functools import cache
from hashlib import sha256
from numbers import Number
from pathlib import Path
from types import CodeType, ModuleType
from typing import Annotated, Any, get_args, get_origin

import llvmlite
import numba
import numpy as np
from numba.extending import is_jitted


@cache
def fingerprint(kernel: Any) -> bytes:
    """It covers the kernel and those that it calls: their code, options, constants and types."""
    reached, waiting = {kernel}, [kernel]
    while waiting:
        callees = _own_part(waiting.pop())[1] - reached
        reached |= callees
        waiting += callees
    return sha256(b"".join([_toolchain(), *sorted(_own_part(k)[0] for k in reached)])).digest()


@cache
def _toolchain() -> bytes:
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    sources = map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))
    return sha256(b"".join([repr(versions).encode(), *sources])).digest()


@cache
def _own_part(kernel: Any) -> tuple[bytes, set[Any]]:
    """A digest of one kernel, and the kernels that it names."""
    function, callees = kernel.py_func, set()
    names = set(_names(function.__code__))

    def used_in(namespace: dict[str, Any]) -> list[object]:
        return [(name, describe(namespace[name])) for name in sorted(names & namespace.keys())]

    def describe(value: Any) -> object:
        """Plain data that is the same in every process, for as long as the value is."""
        match value:
            case None | Number() | str() | bytes() | range():
                return value
            case np.ndarray() | np.generic():
                return value.dtype.str, value.shape, value.tobytes()
            case tuple() | list():
                return getattr(value, "_fields", ()), [describe(each) for each in value]
            case set() | frozenset():
                return sorted(map(repr, value))
            case CodeType():
                return value.co_code, value.co_names, describe(value.co_consts)
            case EnumType():
                return repr(list(value))
            case ModuleType() if value not in modules:
                modules.add(value)
                return used_in(vars(value))
        if get_origin(value) is Annotated:  # An array, whose form is in the signature.
            return None
        if is_jitted(value):
            callees.add(value)
        place = [getattr(value, name, None) for name in ("__module__", "__name__", "_fields")]
        fields = value.__annotations__.values() if place[-1] else get_args(value)
        return describe([*place, *fields])

    # What numpy has loaded differs from one process to the next, and its version is known.
    modules: set[ModuleType] = {np}
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    own = [function, function.__code__, function.__defaults__, *function.__annotations__.values()]
    whole = describe([*own, *cells, *kernel.targetoptions.items()]), used_in(function.__globals__)
    return sha256(repr(whole).encode()).digest(), callees


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
