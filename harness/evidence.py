"""The one test that decides every statistical verdict: an e-process against a stated mean.

Each of a fixed set of bets turns a wealth of 1 into a non-negative supermartingale under the null
hypothesis, and so does their average. By Ville's inequality, the chance that it ever reaches
1/level is at most level, whenever one stops.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import kl_div, logsumexp, ndtri

from ..contract.case import Floats

Direction = Literal[1, -1]

#: Fractions of wealth staked. Neighbours differ by √2, which costs at most 3% of the best growth.
STAKES = np.r_[0.99, 0.9, 2.0 ** (-np.arange(1, 43) / 2)]
TILTS = 2.0 ** (-np.arange(-4, 24) / 2)


@dataclass(frozen=True)
class Null:
    """Values lie from ``low`` to ``high``, and their mean is within ``slack`` of ``mean``."""

    mean: float
    slack: float
    low: float
    high: float
    #: Value − low is a sum of independent or negatively associated variables, each 0 or 1.
    sub_poisson: bool = False

    def log_wealth(self, values: ArrayLike, direction: Direction) -> Floats:
        """What each bet makes on ``values``, betting that the mean is too high (1) or too low."""
        clipped = np.clip(np.asarray(values, np.float64), self.low, self.high)
        distinct, times = np.unique(clipped, return_counts=True)
        edge = self.low if direction > 0 else self.high
        fair = max(direction * (self.mean - edge) + self.slack, 1e-300)
        gains = direction * (distinct - edge) / fair - 1
        wealth = np.array([times @ np.log1p(stake * gains) for stake in STAKES])
        if not self.sub_poisson:
            return wealth
        tilts, rate = direction * TILTS, max(self.mean + direction * self.slack - self.low, 0)
        tilted = tilts * (times @ (distinct - self.low)) - times.sum() * rate * np.expm1(tilts)
        return np.concatenate([wealth, tilted])


def log_e_value(log_wealth: Floats) -> float:
    return float(logsumexp(log_wealth) - math.log(len(log_wealth)))


def score(excess: ArrayLike, variance: ArrayLike, calls: int) -> NDArray[Any]:
    """A z-score from Bennett's bound, so that one rare event is not over-read.

    It only chooses what to confirm, and decides nothing.
    """
    floored = np.maximum(variance, 1e-30)
    divergence = kl_div(floored + np.maximum(excess, 0), floored)
    return np.asarray(np.sqrt(2 * calls * np.maximum(divergence, 0)))


@lru_cache(maxsize=4096)
def suspicious_score(statistics: int, wasted: float = 2e-5) -> float:
    """The score at which about ``wasted`` needless confirmations start, over all ``statistics``."""
    return float(-ndtri(wasted / (2 * statistics)))
