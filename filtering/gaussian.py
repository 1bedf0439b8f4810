"""The paper's linear Gaussian model, and the Kalman filter that gives its exact likelihood.

X(0) is standard normal and unobserved. Then X(t) = F·X(t−1) + noise and Y(t) = X(t) + noise, with
standard normal noise and F[i, j] = α^(|i − j| + 1).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..contract.case import Floats
from ..fast.compiled import kernel


@kernel()
def _move(
    parents: Floats,
    transition: Floats,
    y: Floats,
    guided: bool,
    axes: tuple[int, ...],
    rng: Generator,
) -> tuple[Floats, Floats]:
    """One pass for the whole step. ``axes`` makes d a constant when compiled."""
    d = len(axes)
    points, log_weights = np.empty_like(parents), np.empty(len(parents))
    variance = 2.0 if guided else 1.0
    constant = -d / 2 * math.log(2 * math.pi * variance)
    for i in range(len(parents)):
        misfit = 0.0
        for j in range(d):
            mean = 0.0
            for k in range(d):
                mean += transition[j, k] * parents[i, k]
            noise = rng.standard_normal()
            # The guided form draws given Y(t) too, and so weighs the parent, not the child.
            points[i, j] = (y[j] + mean) / 2 + noise * math.sqrt(0.5) if guided else mean + noise
            misfit += (y[j] - (mean if guided else points[i, j])) ** 2
        log_weights[i] = constant - misfit / (2 * variance)
    return points, log_weights


@dataclass(frozen=True)
class LinearGaussian:
    transition: Floats
    #: Y(1) to Y(T), one a row.
    observations: Floats
    guided: bool = False

    @classmethod
    def simulate(cls, d: int, alpha: float, steps: int, rng: Generator) -> "LinearGaussian":
        transition = alpha ** (1.0 + np.abs(np.subtract.outer(np.arange(d), np.arange(d))))
        state, observations = rng.standard_normal(d), np.empty((steps, d))
        for t in range(steps):
            state = transition @ state + rng.standard_normal(d)
            observations[t] = state + rng.standard_normal(d)
        return cls(transition, observations)

    @property
    def steps(self) -> int:
        return len(self.observations)

    def start(self, n: int, rng: Generator) -> tuple[Floats, Floats]:
        return rng.standard_normal((n, len(self.transition))), np.zeros(n)

    def advance(self, t: int, parents: Floats, rng: Generator) -> tuple[Floats, Floats]:
        axes = (0,) * len(self.transition)
        return _move(parents, self.transition, self.observations[t - 1], self.guided, axes, rng)

    def kalman(self) -> tuple[Floats, Floats]:
        """For t = 0 to T: the log-likelihood of Y(1) to Y(t), and the mean of X(t) given them."""
        f, identity = self.transition, np.eye(len(self.transition))
        means, covariance, terms = [np.zeros(len(f))], identity, [0.0]
        for y in self.observations:
            mean, covariance = f @ means[-1], f @ covariance @ f.T + identity
            spread = covariance + identity
            surprise = np.linalg.solve(spread, y - mean)
            terms.append(-((y - mean) @ surprise + np.linalg.slogdet(2 * np.pi * spread)[1]) / 2)
            means.append(mean + covariance @ surprise)
            covariance = covariance - covariance @ np.linalg.solve(spread, covariance)
        return np.cumsum(terms), np.array(means)
