"""One input to a resampler, held as the formula that builds it, so that it prints in a line."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .formula import Formula

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]

LISTED_IN_FULL = 12


def _array(values: tuple[float, ...]) -> Floats:
    return np.array(values, float)


def listed(values: Iterable[float]) -> Formula:
    """These numbers as an array."""
    floats = map(float, values)
    return Formula(
        _array, values=tuple(int(x) if abs(x) < 1e15 and x % 1 == 0 else x for x in floats)
    )


@dataclass(frozen=True)
class Case:
    #: Gives the weights, not normalised.
    formula: Formula
    m: int
    #: -1 or 1 moves the weights far from 1 for a subject that accepts them unnormalised.
    magnitude: int = 0
    #: Gives the (N, d) points, where the check cares which they are.
    points: Formula | None = None
    #: Hand the weights over as they are, because they are invalid on purpose.
    verbatim: bool = False
    #: For a conditional subject: the reference's parent, and the slot that must hold it.
    reference: int | None = None
    slot: int | None = None
    label: str = field(default="", compare=False)
    #: Whether the formula's ``n`` may be changed, to find a smaller example.
    resizable: bool = field(default=False, compare=False)

    @classmethod
    def of(cls, weights: Iterable[float], m: int | None = None, **more: Any) -> "Case":
        """These very weights, with M = N unless ``m`` is given."""
        values = list(weights)
        return cls(listed(values), m or len(values), **more)

    def resized(self, n: int) -> "Case":
        return replace(self, formula=self.formula.but(n=n), m=max(round(self.m * n / self.n), 1))

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(self.formula(), dtype=np.float64)

    @property
    def n(self) -> int:
        return len(self.weights)

    @property
    def size(self) -> int:
        return max(self.n, self.m)

    @cached_property
    def expected(self) -> Floats:
        """Each particle's expected number of offspring."""
        return expected_counts(self.weights, self.m)

    def __str__(self) -> str:
        if self.n > LISTED_IN_FULL:
            return f"{self.label or 'see the reproduction'}; N = {self.n:,}, M = {self.m:,}"
        shown = self.weights if self.verbatim else self.expected / self.m
        far = {-1: ", scaled far down", 0: "", 1: ", scaled far up"}[self.magnitude]
        return f"[{', '.join(f'{weight:.4g}' for weight in shown)}]{far}, M = {self.m:,}"


def expected_counts(weights: Floats, m: int) -> Floats:
    return m * (weights / float(weights.sum()))
