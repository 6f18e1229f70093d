"""Lets kernels call scipy's incomplete gamma functions, and still be cached."""

from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address, overload
from scipy.special import gammainc as gammainc
from scipy.special import gammaincc as gammaincc

_ExternalFunction: Any = types.ExternalFunction
_float: Any = types.float64


def _link(function: Callable[..., Any]) -> None:
    """Call it by a name, since its address differs from one process to the next."""
    symbol = f"streamhoi_{function.__name__}"
    address = get_cython_function_address("scipy.special.cython_special", function.__name__)
    binding.add_symbol(symbol, address)
    # Cython adds a last argument, which a plain function ignores.
    compiled = _ExternalFunction(symbol, _float(_float, _float, types.intc))

    @overload(function, strict=False)
    def _(a: Any, x: Any) -> Any:
        return lambda a, x: compiled(a, x, 0)


_link(gammainc)
_link(gammaincc)
