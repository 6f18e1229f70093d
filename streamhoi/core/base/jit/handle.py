"""A way to hand many arrays from one kernel to the next, through Python, as one object."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numba
from numba.experimental import structref

Contents = TypeVar("Contents")

if TYPE_CHECKING or numba.config.DISABLE_JIT:

    @dataclass
    class Handle(Generic[Contents]):
        """Only a kernel may make one, or read its `contents`.

        Python would wrap and unwrap each array in them at every call, which on a small set of
        sources costs more than the work does.
        """

        contents: Contents

    handle_type: Any = None

else:

    class Handle(structref.StructRefProxy, Generic[Contents]):
        """The same, compiled."""

    @structref.register
    class _HandleType(numba.types.StructRef):
        pass

    structref.define_proxy(Handle, _HandleType, ["contents"])
    handle_type = _HandleType
