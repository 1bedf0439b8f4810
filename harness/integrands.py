"""Test functions on the cube, the point clouds that they are tried on, and what theory says."""

import math
from dataclasses import dataclass

import numpy as np

from ..contract.case import Floats, evaluate

#: The paper's ψ, as an expression in ``points``.
TO_CUBE = "0.5 + 0.5 * points / (np.hypot(2, points) + 2)"
# A unit vector oblique to every cell face; a function of one coordinate would flatter the curve.
_HEIGHT = "(cube - 0.51) @ np.sqrt(np.arange(1, d + 1) / (d * (d + 1) / 2))"


@dataclass(frozen=True)
class Integrand:
    name: str
    #: An expression in ``cube``, an (N, d) array, and ``d``.
    source: str
    #: The γ of the promised rate N^−(1 + γ/d).
    exponent: float
    #: The Hölder constant for that exponent on the cube, if there is one.
    constant: float | None

    def values(self, points: Floats) -> Floats:
        cube = evaluate(TO_CUBE, points=points)
        return np.asarray(evaluate(self.source, cube=cube, d=points.shape[1]), np.float64)

    def promised_slope(self, d: int) -> float:
        return -(1 + self.exponent / d)

    def variance_bound(self, d: int, m: int) -> float:
        """The paper's bound for Hilbert-ordered stratified resampling, whatever the weights."""
        if self.constant is None:
            return math.inf
        factor = (2 * math.sqrt(d + 3)) ** (2 * self.exponent) * self.constant**2
        return float(factor / m ** (1 + self.exponent / d))


LIPSCHITZ = Integrand("Lipschitz", _HEIGHT, 1, 1)
HOELDER = Integrand("Hölder ½", f"np.sqrt(abs({_HEIGHT}))", 0.5, 1)
INDICATOR = Integrand("indicator", f"1.0 * ({_HEIGHT} > 0)", 1, None)
#: Continuous, but Hölder with no exponent.
CONTINUOUS = Integrand("continuous", f"1 / (1 - np.log(abs({_HEIGHT})))", 0, None)


def integrands_in(d: int) -> tuple[Integrand, ...]:
    # On a line, an indicator's variance comes from one slot and has no steady rate.
    return (LIPSCHITZ, HOELDER, INDICATOR) if d > 1 else (LIPSCHITZ, HOELDER)


def cloud_source(n: int, d: int) -> str:
    """Bounded, so that any sensible map to the cube spreads the points out."""
    return f"np.random.RandomState({n + d}).uniform(-4, 4, ({n}, {d}))"


def weights_source(n: int) -> str:
    return f"np.random.RandomState({n}).randint(100, 300, {n})"


def stratified_variance(expected: Floats, values: Floats) -> float:
    """``reference.estimate_variance`` for stratified resampling, in floats and far faster.

    Each slot's variance is the mean square of the values over its stratum less their squared mean.
    """
    m = round(float(expected.sum()))
    centred = values - expected @ values / m
    totals, integral = (np.r_[0, np.cumsum(each)] for each in (expected, expected * centred))
    slot_means = np.diff(np.interp(np.arange(m + 1), totals, integral))
    return max(float(expected @ centred**2 - slot_means @ slot_means), 0) / m**2
