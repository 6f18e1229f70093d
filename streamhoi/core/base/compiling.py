"""How kernels are compiled: by numba, on first use, cached where a folder is writable.

numba's cache notices edits in a kernel's own file alone. Here it is also told of the files whose
kernels that file imports by name, so a kernel may call those.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

#: For each module with kernels, a digest of its source and of the kernels that it imports.
_digests: dict[str, bytes] = {}


def kernel(function: Function) -> Function:
    """Compile a hot loop. It releases the GIL."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Compile a hot loop that makes no array, so that passing arrays costs no reference counts."""
    return _compile(function, _nrt=False)


def summing_kernel(function: Function) -> Function:
    """Compile a `lean_kernel` whose sums may be taken in any order, so that they vectorize."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract"})


def part_kernel(function: Function) -> Function:
    """Compile a step that makes arrays into the kernels that call it. Python must not call it."""
    return _compile(function, cached=False, no_cpython_wrapper=True)


def inner_kernel(function: Function) -> Function:
    """Compile a `lean_kernel` into the kernels that call it. Python must not call it.

    Like any lean kernel, it must not return an array: the reference would not be counted.
    """
    return _compile(function, cached=False, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compile(function: Function, *, cached: bool = True, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        # Hashes overflow on purpose, and loops with no branch work out values that go unused.
        return np.errstate(all="ignore")(function)
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled, digest = numba.njit(**options)(function), _digest(function)
    _ignore_literals(compiled)
    if cached:
        with suppress(RuntimeError):  # No cache folder is writable.
            compiled.enable_caching()
            compiled._cache._cache_file._source_stamp = digest
    return cast(Function, compiled)


def _ignore_literals(compiled: Any) -> None:
    """Keep numba from compiling a kernel once more for each constant that another passes to it."""
    template_for = compiled.get_call_template
    compiled.get_call_template = lambda arguments, named: template_for(
        tuple(map(numba.types.unliteral, arguments)), named
    )


def _digest(function: Callable[..., Any]) -> bytes:
    if function.__module__ not in _digests:
        imported = {each.__module__ for each in function.__globals__.values() if is_jitted(each)}
        parts = [_digests.get(module, b"") for module in sorted(imported)]
        parts.append(function.__globals__["__loader__"].get_data(inspect.getfile(function)))
        _digests[function.__module__] = hashlib.sha256(b"".join(parts)).digest()
    return _digests[function.__module__]


def on_compile(callback: Callable[[], None]) -> None:
    """Call `callback` once, when a kernel is first compiled instead of loaded from the cache."""
    callbacks = [callback]

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            # A function that numba itself has written may have no module.
            module = started.data["dispatcher"].py_func.__module__ or ""
            if module.startswith("streamhoi") and callbacks:
                callbacks.pop()()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())  # type: ignore[no-untyped-call]
