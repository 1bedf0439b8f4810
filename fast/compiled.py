"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import config, njit
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

#: False under NUMBA_DISABLE_JIT, where kernels run as plain Python.
COMPILING = not getattr(config, "DISABLE_JIT", False)


def kernel(nogil: bool = True, **options: Any) -> Callable[[Function], Function]:
    """Compile on first use, release the GIL, and cache the result where that is possible.

    numba's cache watches only a function's own file, so kernels that call each other share one.
    After changing an instruction, delete the cache.
    """

    def decorate(function: Function) -> Function:
        compile_it = njit(nogil=nogil, error_model="numpy", **options)
        compiled = compile_it(function)
        try:
            compiled.enable_caching()
        except (AttributeError, RuntimeError):
            # Nowhere is writable, or numba is switched off.
            return cast(Function, compile_it(function))
        return cast(Function, compiled)

    return decorate


def instruction(emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """In a kernel, the code that ``emit`` generates stands for the function that defines it."""

    def decorate(function: Function) -> Function:
        return cast(Function, intrinsic(emit)) if COMPILING else function

    return decorate
