"""How kernels are compiled: by numba, on first use, cached where a folder is writable.

numba's cache misses edits in other files, so a kernel calls only kernels of its own file
(and `prefetch`, which has no effect on results).
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a hot loop. It releases the GIL."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Compile a hot loop that makes no array, so that passing arrays costs no reference counts."""
    return _compile(function, _nrt=False)


def summing_kernel(function: Function) -> Function:
    """Compile a `lean_kernel` whose sums may be taken in any order, so that they vectorize."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract"})


def _compile(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        # Hashes overflow on purpose, and loops with no branch work out values that go unused.
        return np.errstate(all="ignore")(function)
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No cache folder is writable.
        return cast(Function, numba.njit(**options)(function))


def on_compile(callback: Callable[[], None]) -> None:
    """Call `callback` once, when a kernel is first compiled instead of loaded from the cache."""
    callbacks = [callback]

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            ours = started.data["dispatcher"].py_func.__module__.startswith("streamhoi")
            if ours and callbacks:
                callbacks.pop()()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())  # type: ignore[no-untyped-call]
