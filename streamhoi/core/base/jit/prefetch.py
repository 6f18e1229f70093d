"""A hint to the processor, for tables that miss the cache at nearly every cell."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

#: How many cells ahead of its use a cell is asked for.
LOOKAHEAD = 32


def prefetch(table: NDArray[Any], offset: int) -> None:
    """Ask for the memory `offset` items into `table`. Uncompiled, it does nothing."""


@intrinsic
def _prefetch_instruction(typing: Any, table: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(table)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        for_writing, keep_close, is_data = (cgutils.int32_t(flag) for flag in (1, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        instruction = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(instruction, [address, for_writing, keep_close, is_data])

    return types.void(table, offset), generate


@overload(prefetch, strict=False)
def _compiled_prefetch(table: Any, offset: Any) -> Any:
    return lambda table, offset: _prefetch_instruction(table, offset)  # type: ignore[call-arg]
