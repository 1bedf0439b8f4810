"""A model with two states, whose likelihood is an exact rational."""

from dataclasses import dataclass
from fractions import Fraction
from math import prod

import numpy as np
from numpy.random import Generator

from ..contract.case import Floats


@dataclass(frozen=True)
class TwoStates:
    """The state starts as a fair coin, and changes at each step with probability ``switch``."""

    switch: Fraction = Fraction(1, 20)
    #: For each step, the potential of each state. The evidence changes sides, so the likelihood
    #: rests on the particles that were light, which is where resamplers go wrong.
    potentials: tuple[tuple[int, int], ...] = ((2, 7), (9, 2), (9, 2))

    @property
    def steps(self) -> int:
        return len(self.potentials) - 1

    @property
    def largest_estimate(self) -> int:
        return prod(map(max, self.potentials))

    def likelihood(self) -> Fraction:
        low = high = Fraction(1, 2)
        for first, second in self.potentials:
            low, high = low * first, high * second
            low, high = low + self.switch * (high - low), high + self.switch * (low - high)
        return low + high

    def start(self, n: int, rng: Generator) -> tuple[Floats, Floats]:
        return self._weighed(0, rng.random((n, 1)) < 0.5)

    def advance(self, t: int, parents: Floats, rng: Generator) -> tuple[Floats, Floats]:
        return self._weighed(t, (parents > 0) ^ (rng.random(parents.shape) < float(self.switch)))

    def _weighed(self, t: int, states: np.ndarray) -> tuple[Floats, Floats]:
        return states.astype(float), np.log(self.potentials[t])[states[:, 0].astype(int)]
