"""How high the variance of a cloud's mean may be, before its order has plainly been lost.

Sound orders differ, and none is the right one. So passing a ceiling can only warn, though it is
confirmed on fresh calls like any failure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from ...contract.case import Floats
from ...contract.formula import Formula
from ...contract.schemes import SCHEMES, Scheme
from ..claims.confirm import Claim, Rejection, first_rejection, screen
from ..judge.evidence import Null
from ..run.trial import Trial
from .curve_order import z_order
from .ladder import Rung
from .regression import scatter_about_mean

#: Cells twice as wide give four times the variance. The ceiling is halfway there, in logarithms.
HALF_A_LEVEL = 2
#: How often luck alone may put a sound scheme with one offset above its ceiling.
UNLUCKY = 1e-6
#: A first estimate above this share of the ceiling is made again, from this many calls.
IN_DOUBT, SECOND_LOOK = 0.8, 128
AS_LISTED = slice(None)


@dataclass(frozen=True)
class Level:
    """Variances of the cloud's mean; for a subject that is not random, its squared error."""

    rung: Rung
    observed: float
    #: Exact: along the oracle's order, and in no order. For a subject that sorts, under strata.
    oracle: float
    unsorted: float
    ceiling: float

    @property
    def telling(self) -> bool:
        """Whether the ceiling is low enough to catch a subject that does not sort at all."""
        return HALF_A_LEVEL * self.ceiling < self.unsorted


def observed_level(rung: Rung) -> float:
    return float((scatter_about_mean(rung.errors(rung.points)) ** 2).sum(axis=1).mean())


def sorted_level(rung: Rung, scheme: Scheme | None) -> Level | None:
    """For a subject that sorts. Its ceiling comes from Z-order, the crudest sound order."""
    if (order := rung.oracle_order) is None:
        return None
    points, strata, crude = rung.points, SCHEMES["stratified"], z_order(rung.points)
    by_axis = np.array([rung.variance(strata, axis, crude) for axis in points.T])
    ceiling = HALF_A_LEVEL * float(by_axis.sum())
    if scheme is None:
        ceiling = math.inf
    elif scheme.draws != "strata":
        # With one offset, the strata's errors add with phases that the order decides. The total
        # is then like a chi-square about the stratified variance, plus a term for the two ends.
        freedom = by_axis.sum() ** 2 / (by_axis**2).sum()
        ends = (np.ptp(points, axis=0) ** 2).sum() / rung.sample.case.m**2
        ceiling = (
            ceiling * float(scipy.special.chdtri(freedom, UNLUCKY)) / freedom + HALF_A_LEVEL * ends
        )
    oracle, unsorted = (rung.variance(strata, points, each) for each in (order, AS_LISTED))
    return Level(rung, observed_level(rung), oracle, unsorted, ceiling)


def given_level(rung: Rung, scheme: Scheme) -> Level:
    """For a subject that is promised at most the variance of ``scheme``, in the order given."""
    exact = rung.variance(scheme, rung.points, AS_LISTED)
    unsorted = rung.variance(SCHEMES["multinomial"], rung.points, AS_LISTED)
    return Level(rung, observed_level(rung), exact, unsorted, HALF_A_LEVEL * exact)


def falling_level(rungs: Sequence[Rung]) -> Level:
    """For any subject: at the largest N, the most that an error which is falling could be.

    The ceiling falls from the two sizes before at half the usual rate. One offset makes the
    variance ragged in N, so it is never below half of multinomial's, which does fall. Systematic
    has about a fifth of that here.
    """
    *lower, top = rungs
    level, n = given_level(top, SCHEMES["multinomial"]), top.sample.case.n
    trend = max(observed_level(each) * math.sqrt(each.sample.case.n / n) for each in lower[-2:])
    return replace(level, ceiling=max(trend, level.unsorted / 2))


def _squared_error_of_mean(mass: Floats, expected: Floats, m: int, x: Floats) -> Any:
    return (((mass.T - expected) @ x / m) ** 2).sum(axis=-1)


def _half_squared_difference(mass: Floats, later: Floats, m: int, x: Floats) -> Any:
    return (((mass - later).T @ x / m) ** 2).sum(axis=-1) / 2


def _claim(trial: Trial, level: Level, message: str) -> Claim:
    rung, case = level.rung, level.rung.sample.case
    diameter = float(np.linalg.norm(np.ptp(rung.points, axis=0)))
    # Running totals that drift by the tolerance move that much mass across the cloud.
    drift = trial.promises.tolerance(case) * diameter / case.m
    claim = Claim(
        case,
        Formula(_squared_error_of_mean, x=rung.cloud),
        Null(level.ceiling, drift**2, 0, diameter**2),
        message,
        None,
        "for the squared error of the cloud's mean",
    )
    if drift**2 < level.ceiling / 100 or not rung.sample.variances.any():
        return claim
    # In float32 that would excuse any order. It cancels between two calls, at twice the cost.
    return replace(
        claim,
        statistic=Formula(_half_squared_difference, x=rung.cloud),
        null=replace(claim.null, slack=0),
        unit="for the variance of the cloud's mean",
        lag=1,
        step=2,
    )


def too_high(trial: Trial, level: Level, message: str) -> Rejection | None:
    """The fresh calls that show the level to be above its ceiling, if it is."""
    if level.observed < IN_DOUBT * level.ceiling:
        return None
    claim, sample = _claim(trial, level, message), level.rung.sample
    calls = SECOND_LOOK * claim.step
    if level.observed > 2 * HALF_A_LEVEL * level.ceiling or sample.calls >= calls:
        return first_rejection(trial, screen(trial, claim, sample, 0))
    longer = trial.sample(sample.case, calls)
    return first_rejection(trial, screen(trial, claim, longer, 2) if longer else [])


def times(ratio: float) -> str:
    """A ratio to two figures.

    >>> times(1325.8), times(4.22), times(3.3e7)
    ('1,300×', '4.2×', '3.3e+07×')
    """
    return f"{float(f'{ratio:.2g}'):,g}×"
