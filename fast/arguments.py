"""Turn what a filter has to hand into what the kernels take, or say why that cannot be done."""

import os
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..contract.errors import InputError
from ..contract.validation import valid_weights
from .kernels import Floats

Seed = np.random.Generator | np.random.SeedSequence | int | None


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


def as_floats(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiubO" or array.ndim not in (1, 2):
            raise TypeError
        return np.ascontiguousarray(array, np.float64)
    except (OverflowError, TypeError, ValueError):
        raise InputError(f"The {name} must be a 1-D or 2-D array of real numbers.") from None


def from_logarithms(log_weights: Floats) -> Floats:
    top = log_weights.max(initial=-np.inf)
    if not np.isfinite(top):
        # Stand-ins that are invalid in the same way, at the same place.
        valid_weights(np.where(log_weights < np.inf, 0.0, log_weights).tolist())
    with np.errstate(over="ignore", under="ignore"):
        shifted: Floats = log_weights - top
        return np.exp(shifted, out=shifted)


def rescaled(weights: Floats) -> Floats:
    """For weights whose sum is unusable: an error, or the same ratios with a largest of 1."""
    if not (weights.size and 0 <= weights.min() <= weights.max() < np.inf and weights.any()):
        valid_weights(weights.tolist())
    with np.errstate(under="ignore"):
        scaled: Any = weights / weights.max()
    # abs() clears the sign of -0.0.
    result: Floats = np.abs(scaled, out=scaled)
    return result
