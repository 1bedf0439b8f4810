"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile on first use, release the GIL, and cache the result where that is possible.

    numba's cache watches only a function's own file, so kernels that call each other share one.
    """

    def decorate(function: Function) -> Function:
        compile_it = njit(nogil=True, error_model="numpy", **options)
        compiled = compile_it(function)
        try:
            compiled.enable_caching()
        except (AttributeError, RuntimeError):
            # Nowhere is writable, or numba is switched off.
            return cast(Function, compile_it(function))
        return cast(Function, compiled)

    return decorate
