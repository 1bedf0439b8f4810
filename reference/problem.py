"""A user's arguments, checked and put in the order that the scheme visits them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from ..contract.errors import InputError
from ..contract.schemes import Scheme, scheme_named
from ..contract.validation import require_m_equals_n, valid_m
from .exact import HALF, Number, exact_uniform, normalised
from .optimal import survival
from .order import hilbert_order

T = TypeVar("T")


@dataclass(frozen=True)
class Problem:
    scheme: Scheme
    #: Normalised, and listed in the order visited.
    weights: list[Fraction]
    m: int
    #: ``order[k]`` is the particle visited k-th.
    order: Sequence[int]
    alpha: Fraction

    @property
    def expectations(self) -> list[Fraction]:
        """The mean counts that the scheme aims at."""
        if self.scheme.weighted:
            return survival(self.weights, self.m).chances
        return [self.m * weight for weight in self.weights]

    def as_given(self, visited: Sequence[T]) -> list[T]:
        """Values listed in the order visited, put back in the caller's order."""
        result = list(visited)
        for particle, value in zip(self.order, visited, strict=True):
            result[particle] = value
        return result


def pose(
    name: str, weights: Iterable[Number], m: int | None, points: Any = None, alpha: Number = HALF
) -> Problem:
    scheme = scheme_named(name)
    given = normalised(weights)
    n = len(given)
    m = valid_m(m, n)
    if scheme.only_m_equals_n:
        require_m_equals_n(scheme.name, m, n)
    if scheme.takes_points != (points is not None):
        need = "needs the particles' points" if scheme.takes_points else "takes no points"
        raise InputError(f"The {scheme.name} scheme {need}.")
    order = range(n) if points is None else hilbert_order(points)
    if len(order) != n:
        raise InputError(f"There are {n} weights but {len(order)} points.")
    return Problem(scheme, [given[i] for i in order], m, order, exact_uniform(alpha, "Alpha"))


def split_sure_copies(problem: Problem) -> tuple[list[int], list[Fraction]]:
    """The copies that need no draw, and the expectations that are left to draw."""
    expectations = problem.expectations
    sure = [e // 1 if problem.scheme.sure_copies else 0 for e in expectations]
    return sure, [e - copies for e, copies in zip(expectations, sure, strict=True)]
