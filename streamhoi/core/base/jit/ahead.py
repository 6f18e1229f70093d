"""Compiling kernels before they are called, in a way that can be watched and stopped."""

import logging
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from numba.core import event

from streamhoi.core.base.errors import CompilerError
from streamhoi.core.base.jit.kernels import KERNELS
from streamhoi.core.base.jit.signatures import Signature, signatures

#: The kernels that are known to be compiled or cached, each for a type of stored counts.
_ready: set[tuple[Any, type]] = set()


class Variant(NamedTuple):
    """A kernel, for one signature."""

    kernel: Any
    signature: Signature


def uncompiled(stored: type, wanted: Callable[[str], bool]) -> list[Variant]:
    """What neither this process nor the cache has, of the imported modules that are `wanted`."""
    missing: list[Variant] = []
    for kernel in KERNELS:
        if (kernel, stored) not in _ready and wanted(kernel.__module__):
            is_cached = getattr(kernel, "is_cached", lambda signature: False)
            own = [
                Variant(kernel, each)
                for each in signatures(kernel.py_func, stored)
                if each not in kernel.signatures and not is_cached(each)
            ]
            missing += own
            if not own:
                _ready.add((kernel, stored))
    return missing


def compile_ahead(
    variants: Sequence[Variant],
    on_progress: Callable[[float], None] | None = None,
    stop: threading.Event | None = None,
) -> None:
    """Compile them all, unless `stop` is set first. What has been compiled by then is kept."""
    if not variants:
        return
    logging.getLogger(__name__).info("Compiling kernels before reading: %d to do.", len(variants))
    thread = threading.current_thread()

    def check_stop(_: Any) -> None:
        if stop and stop.is_set() and threading.current_thread() is thread:
            raise _Stopped

    for done, (kernel, signature) in enumerate(variants, 1):
        try:
            with event.install_listener("numba:run_pass", _OnStart(check_stop)):
                kernel.compile(signature)
        except _Stopped:
            return
        except Exception as error:
            raise CompilerError(f"compile {kernel.__module__}.{kernel.__name__}", error) from error
        if on_progress:
            on_progress(done / len(variants))


def load_ahead(stored: type, wanted: Callable[[str], bool]) -> None:
    """Read the kernels of the `wanted` modules from the cache now, and not at their first call."""
    for kernel in KERNELS:
        if wanted(kernel.__module__):
            for signature in signatures(kernel.py_func, stored):
                kernel.compile(signature)


def on_compile(callback: Callable[[], None]) -> None:
    """Call `callback` once, when a kernel is first compiled instead of loaded from the cache."""
    callbacks = [callback]

    def hear(started: Any) -> None:
        # A function that numba itself has written may have no module.
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("streamhoi") and callbacks:
            callbacks.pop()()

    event.register("numba:compile", _OnStart(hear))  # type: ignore[no-untyped-call]


class _Stopped(BaseException):
    """numba would take an `Exception` for a fault in the kernel, and remember it."""


class _OnStart(event.Listener):
    def __init__(self, hear: Callable[[Any], None]) -> None:
        self._hear = hear

    def on_start(self, started: Any) -> None:
        self._hear(started)

    def on_end(self, ended: Any) -> None:
        pass
