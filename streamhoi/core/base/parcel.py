"""A way to hand many arrays from one kernel to the next, through Python, as one object."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import numba
from numba.experimental import structref

Contents = TypeVar("Contents")

if TYPE_CHECKING or numba.config.DISABLE_JIT:

    @dataclass
    class Parcel(Generic[Contents]):
        """Only a kernel may make one, or read its `contents`.

        Python would wrap and unwrap each array in them at every call, which on a small set of
        sources costs more than the work does.
        """

        contents: Contents

else:

    class Parcel(structref.StructRefProxy, Generic[Contents]):
        """The same, compiled."""

    @structref.register
    class _ParcelType(numba.types.StructRef):
        pass

    structref.define_proxy(Parcel, _ParcelType, ["contents"])
