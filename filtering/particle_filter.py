"""A particle filter for a Feynman-Kac model, in log space, with any resampler."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from .. import fast
from ..contract.case import Floats, Integers
from ..contract.errors import InputError
from ..contract.schemes import scheme_named

#: From normalised weights, (N, d) points and a generator, to N ancestors.
Resampler = Callable[[Floats, Floats, Generator], Integers]
#: From the step about to be taken and the current points, to log η.
Auxiliary = Callable[[int, Floats], Floats]


class Model(Protocol):
    """Each method returns (N, d) points and their log-potentials."""

    @property
    def steps(self) -> int: ...

    def start(self, n: int, rng: Generator) -> tuple[Floats, Floats]: ...

    def advance(self, t: int, parents: Floats, rng: Generator) -> tuple[Floats, Floats]: ...


class Step(NamedTuple):
    points: Floats
    weights: Floats
    #: The log of the estimate of the likelihood so far.
    log_likelihood: float


def our_resampler(name: str) -> Resampler:
    scheme = scheme_named(name)
    if scheme.weighted:
        raise InputError(f"The {scheme.name} scheme gives new weights, which this filter ignores.")
    function: Callable[..., Integers] = getattr(fast, scheme.name.replace("-", "_"))
    if scheme.takes_points:
        return lambda weights, points, rng: function(weights, None, rng, points=points)
    return lambda weights, points, rng: function(weights, None, rng)


def _normalise(log_weights: Floats, t: int) -> tuple[Floats, float]:
    """The weights, and the log of their sum."""
    top = float(log_weights.max())
    if not math.isfinite(top):
        what = "Every weight is zero" if top < 0 else "A weight is NaN or infinite"
        raise InputError(f"{what} at step {t}, so the filter cannot go on.")
    weights = np.exp(log_weights - top)
    total = float(weights.sum())
    return weights * (1 / total), top + math.log(total)


def _ancestors(answer: Integers, n: int, t: int) -> Integers:
    """NumPy would take a negative index or a short answer without a word."""
    parents = np.asarray(answer)
    valid = parents.shape == (n,) and parents.dtype.kind in "iu"
    if not (valid and 0 <= parents.min() <= parents.max() < n):
        raise InputError(
            f"At step {t}, the resampler did not return {n} integers from 0 to {n - 1}."
        )
    return parents


def run_filter(
    model: Model, n: int, resample: Resampler, rng: Generator, log_eta: Auxiliary | None = None
) -> Iterator[Step]:
    """Steps 0 to ``model.steps``, one at a time, so that memory does not grow with their number.

    With ``log_eta`` this is the auxiliary filter: parents are drawn in proportion to weight times
    η, and their children's weights make up for it.
    """
    points, log_weights = model.start(n, rng)
    log_likelihood = 0.0
    for t in range(model.steps + 1):
        weights, log_total = _normalise(log_weights, t)
        log_likelihood += log_total - math.log(n)
        yield Step(points, weights, log_likelihood)
        if t == model.steps:
            return
        if log_eta:
            twist = log_eta(t + 1, points)
            weights, log_mean_eta = _normalise(log_weights - log_total + twist, t)
        parents = _ancestors(resample(weights, points, rng), n, t)
        points, log_weights = model.advance(t + 1, points.take(parents, axis=0), rng)
        if log_eta:
            log_weights = log_weights + log_mean_eta - twist[parents]
