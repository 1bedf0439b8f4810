"""The schemes that first sort the particles along the Hilbert curve.

They take the arguments of the others, and ``points``: an (N, d) or (N,) array, which the rows of a
batch share. ``standardise`` is passed to ``hilbert_order``.
"""

from collections.abc import Callable
from functools import partial
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..contract.errors import InputError
from . import kernels
from .arguments import Seed, as_weights
from .calls import resample
from .hilbert import hilbert_order
from .kernels import Floats, Integers
from .schemes import stratified, systematic


def _along_the_curve(
    scheme: Callable[..., Integers],
    weights: ArrayLike,
    points: ArrayLike,
    standardise: bool,
    counts: bool,
) -> Integers:
    given, order = as_weights(weights), hilbert_order(points, standardise=standardise)
    if given.shape[-1] != len(order):
        raise InputError(f"There are {given.shape[-1]} weights but {len(order)} points.")
    try:
        visited = scheme(given.take(order, axis=-1), counts=counts)
    except InputError:
        # Again as given, so that the message has the caller's own index.
        scheme(given, counts=counts)
        raise
    if not counts:
        return order.take(visited)
    result = np.empty_like(visited)
    result[..., order] = visited
    return result


def hilbert_stratified(
    weights: ArrayLike,
    m: int | None = None,
    rng: Seed = None,
    *,
    points: ArrayLike,
    standardise: bool = False,
    log: bool = False,
    counts: bool = False,
) -> Integers:
    """Stratified resampling along the curve, whose variance falls faster than 1/N."""
    scheme = partial(stratified, m=m, rng=rng, log=log)
    return _along_the_curve(scheme, weights, points, standardise, counts)


def hilbert_systematic(
    weights: ArrayLike,
    m: int | None = None,
    rng: Seed = None,
    *,
    points: ArrayLike,
    standardise: bool = False,
    log: bool = False,
    counts: bool = False,
) -> Integers:
    """Systematic resampling along the curve, which makes it consistent."""
    scheme = partial(systematic, m=m, rng=rng, log=log)
    return _along_the_curve(scheme, weights, points, standardise, counts)


def kitagawa(
    weights: ArrayLike,
    m: int | None = None,
    rng: Seed = None,
    *,
    points: ArrayLike,
    alpha: float = 0.5,
    standardise: bool = False,
    log: bool = False,
    counts: bool = False,
) -> Integers:
    """The fixed offset ``alpha`` along the curve: deterministic, so ``rng`` has no effect."""
    if not isinstance(alpha, Real) or not 0 <= float(alpha) < 1:
        raise InputError(f"Alpha must lie in [0, 1), not {alpha!r}.")

    def fill(w: Floats, total: float, m: int, _: object, out: Integers, counts: bool) -> None:
        kernels.one_offset(w, total, m, float(alpha), out, counts)

    scheme = partial(resample, fill, m=m, rng=None, log=log)
    return _along_the_curve(scheme, weights, points, standardise, counts)
