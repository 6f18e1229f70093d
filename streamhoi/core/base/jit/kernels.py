"""The kinds of kernel. Those that Python may call are cached, and compiled ahead of a run."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np

from streamhoi.core.base.jit.signatures import is_declared

Function = TypeVar("Function", bound=Callable[..., Any])

#: The package's kernels that Python may call, as far as their modules have been imported.
KERNELS: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile a hot loop, for the types in its annotations. It releases the GIL."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Compile a hot loop that makes no array, so that passing arrays costs no reference counts."""
    return _compile(function, _nrt=False)


def summing_kernel(function: Function) -> Function:
    """Compile a `lean_kernel` whose sums may be taken in any order, so that they vectorize."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract"})


def part_kernel(function: Function) -> Function:
    """Compile a step that makes arrays into the kernels that call it. Python must not call it."""
    return _compile(function, _nrt=True, no_cpython_wrapper=True)


def inner_kernel(function: Function) -> Function:
    """Compile a `lean_kernel` into the kernels that call it. Python must not call it.

    Like any lean kernel, it must not return an array: the reference would not be counted.
    """
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compile(function: Function, *, fastmath: Any = False, **tuning: bool) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        # Hashes overflow on purpose, and loops with no branch work out values that go unused.
        return np.errstate(all="ignore")(function)
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        from streamhoi.core.base.jit.dispatcher import TunedDispatcher

        tuned = options | tuning | {"no_cfunc_wrapper": True}
        compiled: Any = TunedDispatcher(function, targetoptions=tuned)
    except (ImportError, AttributeError, TypeError) as error:
        _warn_of_plain_compiling(str(error))
        compiled = numba.jit(**options)(function)
    if is_declared(compiled) and "no_cpython_wrapper" not in tuning:
        KERNELS.append(compiled)
    return cast(Function, compiled)


@cache
def _warn_of_plain_compiling(cause: str) -> None:
    logging.getLogger(__name__).warning(
        f"numba {numba.__version__} is not as streamhoi knows it ({cause}), so the kernels are "
        "slower, and each run compiles them again. Upgrade streamhoi, or install an earlier numba."
    )
