"""numba's dispatcher, made to compile as little as it can, and to keep it in our cache."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from numba import types
from numba.core.compiler import CompileResult
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import CPUDispatcher
from numba.core.typeconv.castgraph import Conversion

from streamhoi.core.base.jit.cache import KernelCache
from streamhoi.core.base.jit.signatures import STORED_TYPES, Signature, is_declared, signatures

# Should any of these have moved, it shows now, while plain compiling can still take over.
attrgetter("get_call_template", "_compile_for_args", "_insert", "typeof_pyval")(CPUDispatcher)
attrgetter("_nrt", "forceinline", "no_cpython_wrapper", "no_cfunc_wrapper")(CPUTargetOptions)
attrgetter("_reduce", "_rebuild")(CompileResult)


class TunedDispatcher(CPUDispatcher):
    """A kernel, as Python and other kernels call it."""

    _insert: Callable[[list[int], Any, bool], None]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if not self.targetoptions.get("no_cpython_wrapper"):
            self._cache = KernelCache(self)
        #: numba knows types by numbers, which hold only while the types are kept.
        self._converted: list[Signature] = []

    def is_cached(self, signature: Signature) -> bool:
        """Whether a sound file holds it."""
        return self._cache.read(signature) is not None

    def get_call_template(self, arguments: Any, named: Any) -> Any:
        """numba would compile it once more for each constant that another kernel passes."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), named)

    def _compile_for_args(self, *arguments: Any) -> Any:
        """Use a declared signature if it takes these without loss, as a float takes an int."""
        given: Signature = tuple(map(self.typeof_pyval, arguments))
        stored_types = STORED_TYPES if is_declared(self) else ()
        declared = [each for stored in stored_types for each in signatures(self.py_func, stored)]
        fitting = [each for each in declared if self._fits(given, each)]
        if given in declared or not fitting:
            return super()._compile_for_args(*arguments)  # type: ignore[misc]
        entry = self.compile(fitting[0])
        self._converted.append(given)
        self._insert([each._code for each in given], entry, False)
        return entry

    def _fits(self, given: Signature, declared: Signature) -> bool:
        conversions = map(self.typingctx.can_convert, given, declared)
        return all(each is not None and each <= Conversion.safe for each in conversions)
