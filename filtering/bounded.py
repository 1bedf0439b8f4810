"""A bootstrap model on [0, 1], whose limiting variances can be computed by quadrature."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from ..contract.case import Floats

GRID = (np.arange(2000) + 0.5) / 2000


@dataclass(frozen=True)
class Bounded:
    """X(0) is uniform. Each move is normal about the parent, cut to [0, 1].

    The potential is a bump about each step's observation, on a floor.
    """

    observations: tuple[float, ...]
    widths: tuple[float, ...]
    #: A move's standard deviation from x = 0 and from x = 1; it is linear in between.
    noise: tuple[float, float]
    floor: float = 0.02

    @property
    def steps(self) -> int:
        return len(self.observations) - 1

    def potential(self, t: int, x: Floats) -> Floats:
        return np.asarray(
            self.floor + np.exp(-(((x - self.observations[t]) / self.widths[t]) ** 2) / 2)
        )

    def spread(self, x: Floats) -> Floats:
        return self.noise[0] + (self.noise[1] - self.noise[0]) * x

    def start(self, n: int, rng: Generator) -> tuple[Floats, Floats]:
        points = rng.random((n, 1))
        return points, np.log(self.potential(0, points[:, 0]))

    def advance(self, t: int, parents: Floats, rng: Generator) -> tuple[Floats, Floats]:
        spread = self.spread(parents)
        low, high = ndtr(-parents / spread), ndtr((1 - parents) / spread)
        points = (parents + spread * ndtri(low + (high - low) * rng.random(parents.shape))).clip(
            0, 1
        )
        return points, np.log(self.potential(t, points[:, 0]))


class Quadrature:
    """The model's laws on a grid. A function is its values there, and a law its masses."""

    def __init__(self, model: Bounded) -> None:
        self.model = model
        density = np.exp(-(((GRID - GRID[:, None]) / model.spread(GRID)[:, None]) ** 2) / 2)
        self.kernel: Floats = density / density.sum(axis=1, keepdims=True)

    @cached_property
    def predictive(self) -> list[Floats]:
        """The law of X(t) before it is weighed."""
        laws = [np.full(len(GRID), 1 / len(GRID))]
        for t in range(self.model.steps):
            weighed = laws[t] * self.model.potential(t, GRID)
            laws.append(weighed / weighed.sum() @ self.kernel)
        return laws

    def increment(self, t: int) -> float:
        return float(self.predictive[t] @ self.model.potential(t, GRID))

    def relative_weight(self, t: int) -> Floats:
        """What N times a particle's normalised weight tends to."""
        return self.model.potential(t, GRID) / self.increment(t)

    def filtering(self, t: int) -> Floats:
        return self.predictive[t] * self.relative_weight(t)

    def move_variance(self, phi: Floats) -> Floats:
        return np.asarray(np.maximum(self.kernel @ phi**2 - (self.kernel @ phi) ** 2, 0))

    def limiting_variance(
        self, t: int, phi: Floats, added: Callable[[int, Floats], float]
    ) -> float:
        """The limit of N times the variance of the filter's estimate of φ at step t.

        ``added`` gives what resampling adds for a function at a step.
        """
        weighed = self.relative_weight(t) * (phi - self.filtering(t) @ phi)
        if t == 0:
            return float(self.predictive[0] @ weighed**2)
        carried = self.kernel @ weighed
        moved = float(self.filtering(t - 1) @ self.move_variance(weighed))
        return self.limiting_variance(t - 1, carried, added) + added(t - 1, carried) + moved
