"""Turn what a filter has to hand into what the kernels take, or say why that cannot be done."""

import os
import threading
from collections.abc import Sized
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..contract.errors import InputError
from ..contract.text import printable
from ..contract.validation import valid_m, valid_weights
from .kernels import Floats

Seed = np.random.Generator | np.random.SeedSequence | int | None

LARGEST_M = 2**40


class _Unseeded(threading.local):
    """Making a generator costs several small calls, so a thread's calls without one share this."""

    def __init__(self) -> None:
        self.rng = np.random.default_rng()


_unseeded = _Unseeded()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _Unseeded.__init__(_unseeded))


def generator(rng: Seed) -> np.random.Generator:
    try:
        return _unseeded.rng if rng is None else np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a Generator, a non-negative seed or None, not {rng!r}."
        ) from None


def offspring(m: Any, n: int) -> int:
    if (count := valid_m(m, n)) > LARGEST_M:
        raise InputError(f"M must be at most 2^40, not {m}.")
    return count


def as_array(values: Any, name: str) -> NDArray[Any]:
    """A plain array of the same values, refusing what the conversion would lose in silence."""
    if type(values) is np.ndarray:
        return values
    # A list hides its members' masks from NumPy. Only rows are worth a look.
    nested = isinstance(values, list | tuple) and values and isinstance(values[0], Sized)
    for part in values if nested else [values]:
        if isinstance(part, np.ndarray) and np.any(getattr(part, "mask", False)):
            raise InputError(f"Some of the {name} are masked; fill them in or drop them first.")
    if hasattr(values, "toarray") or hasattr(values, "todense"):
        raise InputError(f"The {name} are in a sparse array; pass a dense one.")
    try:
        return np.asarray(values)
    except Exception as error:
        # Ragged rows, or a tensor that is on another device or is being traced.
        cause = printable(str(error).partition("\n")[0].rstrip("."), 200)
        raise InputError(
            f"The {name} cannot be read as an array of real numbers ({cause})."
        ) from None


def as_floats(values: ArrayLike, name: str) -> Floats:
    array = as_array(values, name)
    if array.ndim not in (1, 2):
        found = f"an array of shape {array.shape}" if array.ndim else type(values).__name__
        raise InputError(f"The {name} must be a 1-D or 2-D array of real numbers, not {found}.")
    if array.dtype.kind == "O":
        # NumPy would parse text, and read None as NaN.
        for kind in set(map(type, array.flat)):
            if not issubclass(kind, Real | Decimal | np.bool_):
                raise InputError(f"The {name} must be real numbers, not {kind.__name__}.")
    elif not np.can_cast(array.dtype, np.float64, "same_kind"):
        raise InputError(f"The {name} must be real numbers, not {array.dtype.name}.")
    if array.dtype.kind != "O" and array.itemsize <= 8:
        return np.ascontiguousarray(array, np.float64)
    return _narrowed(array, name)


def _narrowed(array: NDArray[Any], name: str) -> Floats:
    """From a type whose range is wider than float64's."""
    with suppress(OverflowError, ValueError), np.errstate(all="ignore"):
        floats = np.ascontiguousarray(array, np.float64)
        edge = np.isinf(floats) | (floats == 0)
        if (array[edge] == floats[edge]).all():
            return floats
    raise InputError(f"Some of the {name} are outside the range of float64; rescale them first.")


def as_weights(values: ArrayLike) -> Floats:
    """One vector, or a batch with a vector a row."""
    array = as_floats(values, "weights")
    if array.ndim == 2 and array.shape[1] == 1 and len(array) > 1:
        raise InputError(
            f"The weights have shape {array.shape}, but a 2-D array holds one vector a row; "
            "flatten the column first, as with numpy.ravel."
        )
    return array


def require_valid(weights: Floats, log: bool) -> None:
    if log:
        if not np.isfinite(weights.max(initial=-np.inf)):
            # Stand-ins that are invalid in the same way, at the same place.
            valid_weights(np.where(weights < np.inf, 0.0, weights).tolist())
    elif not (weights.size and weights.min() >= 0 and 0 < weights.max() < np.inf):
        valid_weights(weights.tolist())


def from_logarithms(log_weights: Floats) -> Floats:
    top = log_weights.max(initial=-np.inf)
    if not np.isfinite(top):
        require_valid(log_weights, log=True)
    with np.errstate(over="ignore", under="ignore"):
        shifted: Floats = log_weights - top
        return np.exp(shifted, out=shifted)


def rescaled(weights: Floats) -> Floats:
    """For weights whose sum is unusable: an error, or the same ratios with a largest of 1."""
    require_valid(weights, log=False)
    with np.errstate(under="ignore"):
        scaled: Any = weights / weights.max()
    # abs() clears the sign of -0.0.
    result: Floats = np.abs(scaled, out=scaled)
    return result
