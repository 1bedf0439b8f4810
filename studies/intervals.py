"""Variances over runs, with large-sample intervals. Runs lie along the first axis."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..contract.case import Floats


@dataclass(frozen=True)
class Estimate:
    """Positive values, each with the variance of its logarithm."""

    value: Floats
    noise: Floats

    def __getitem__(self, index: int | tuple[int | slice, ...]) -> "Estimate":
        return Estimate(np.asarray(self.value[index]), np.asarray(self.noise[index]))

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio to an independent estimate."""
        return Estimate(self.value / other.value, self.noise + other.noise)

    def limits(self, confidence: float = 0.95, simultaneous: int = 1) -> tuple[Floats, Floats]:
        factor = np.exp(-ndtri((1 - confidence) / (2 * simultaneous)) * np.sqrt(self.noise))
        return self.value / factor, self.value * factor

    def covered(self, theory: Floats) -> int:
        """How many of ``theory`` lie in intervals that all hold with probability 0.999."""
        low, high = self.limits(0.999, theory.size)
        return int(((low <= theory) & (theory <= high)).sum())

    def words(self, index: int | tuple[int, ...] = ()) -> str:
        """One value, with its 95% interval."""
        low, high = (limit[index] for limit in self.limits())
        return f"{self.value[index]:#.3g} ({low:#.3g} to {high:#.3g})"


def mean_of(squares: Floats) -> Estimate:
    mean = squares.mean(axis=0)
    return Estimate(
        np.asarray(mean), np.asarray(squares.var(axis=0, ddof=1) / len(squares) / mean**2)
    )


def squared_deviations(values: Floats) -> Floats:
    """Their mean is the unbiased variance."""
    return np.asarray((values - values.mean(axis=0)) ** 2 * len(values) / (len(values) - 1))
