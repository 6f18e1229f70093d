"""Compiling: every use of numba, and so of its internals, is here. It may import base/."""

from streamhoi.core.base.errors import CompilerError

try:
    from streamhoi.core.base.jit import ahead, gamma, handle, prefetch  # noqa: F401
except (ImportError, AttributeError) as error:
    raise CompilerError("be loaded", error) from error
