"""Machine code on disk: a file for each kernel and signature, which is used only if it is sound.

A file begins with a digest of the kernel's fingerprint and of the rest. So one that is stale, short
or damaged is as good as none, and is written again. Like `__pycache__`, the folder is trusted.
"""

import inspect
import logging
import os
import sys
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from numba import cloudpickle, config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from streamhoi.core.base.jit.fingerprints import fingerprint
from streamhoi.core.base.jit.signatures import Signature, is_declared

_DIGEST_SIZE = sha256().digest_size


class KernelCache(NullCache):
    """Takes the place of numba's cache in the dispatcher `kernel`."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._source = kernel, Path(inspect.getfile(kernel.py_func))

    def read(self, signature: Signature) -> bytes | None:
        """What the first sound file holds, if there is one."""
        for path in self._paths(signature):
            with suppress(OSError):
                data = path.read_bytes()
                if data[:_DIGEST_SIZE] == self._digest(code := data[_DIGEST_SIZE:]):
                    return code
        return None

    def load_overload(self, signature: Signature, context: Any) -> Any:
        # `refresh` imports all that compiling needs, in a fifth of a second. Our kernels need less.
        if not is_declared(self._kernel):
            context.refresh()
        rtsys.initialize(context)
        code = self.read(signature)
        return code and CompileResult._rebuild(context, *cloudpickle.loads(code))  # type: ignore[no-untyped-call]

    def save_overload(self, signature: Signature, result: Any) -> None:
        if result.library.has_dynamic_globals:  # Such addresses hold in this process alone.
            return
        code = dumps(result._reduce())  # type: ignore[no-untyped-call]
        for path in self._paths(signature):
            try:
                _write(path, self._digest(code) + code)
                return
            except OSError as error:
                cause = error.strerror
        _warn_of_no_cache(path.parents[1], cause)

    def _digest(self, code: bytes) -> bytes:
        return sha256(fingerprint(self._kernel) + code).digest()

    def _paths(self, signature: Signature) -> list[Path]:
        machine = self._kernel.targetctx.codegen().magic_tuple(), sys.implementation.cache_tag
        name = f"{self._source.stem}.{self._kernel.__name__}-{_short_digest((signature, machine))}"
        return [folder / f"{name}.nbc" for folder in _folders(self._source.parent)]


@cache
def _folders(sources: Path) -> list[Path]:
    """Where numba would look: in the folder that was chosen, or else beside the sources."""
    chosen = config.CACHE_DIR  # type: ignore[attr-defined]
    own = f"{sources.name}_{_short_digest(sources)}"
    users = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)  # type: ignore[no-untyped-call]
    return [Path(chosen, own)] if chosen else [sources / "__pycache__", users / own]


def _short_digest(value: object) -> str:
    return sha256(repr(value).encode()).hexdigest()[:16]


def _write(path: Path, data: bytes) -> None:
    """Others may read it as soon as it is there, and may be other users."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@cache
def _warn_of_no_cache(folder: object, cause: str | None) -> None:
    logging.getLogger(__name__).warning(
        f"Compiled kernels cannot be kept in {folder}: {cause}. Each run will compile them again. "
        "Set NUMBA_CACHE_DIR to a writable folder."
    )
