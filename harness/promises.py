"""What the declared scheme and conventions imply for one case, with rounding allowed for."""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import permutations
from typing import Any

import numpy as np

from .. import reference
from ..contract.case import Case, Floats, Integers
from ..contract.check import CannotCheckError
from ..contract.formula import Formula
from ..contract.schemes import Scheme
from ..contract.subject import Subject

Law = dict[tuple[int, ...], float]

#: In offspring. Past this tolerance, rounding could explain almost anything.
LOOSEST_TOLERANCE = 1 / 8
#: Beyond this N, a curve of modest depth may rightly leave neighbouring points in any order.
MOST_SORTED_POINTS = 128
MOST_SHUFFLED = 5


def _as_given(weights: Floats) -> Integers:
    return np.arange(len(weights))


def _by_weight(weights: Floats) -> Integers:
    return np.argsort(weights)


def _along_the_line(points: Floats) -> Integers:
    return np.argsort(points[:, 0])


AS_GIVEN = Formula(_as_given)


@dataclass(frozen=True)
class Promises:
    subject: Subject
    scheme: Scheme | None

    @property
    def free_m(self) -> bool:
        """Whether M may differ from N."""
        fixed = self.subject.conventions.m_equals_n or (self.scheme and self.scheme.only_m_equals_n)
        return self.subject.profile.takes_m and not fixed

    def declared(self) -> Scheme:
        if self.scheme is None:
            raise CannotCheckError("No scheme was named.")
        return self.scheme

    def require(self, promised: object, what: str) -> None:
        if not promised:
            raise CannotCheckError(f"The {self.declared().name} scheme does not promise {what}.")

    def for_scheme(self, scheme: Scheme) -> "Promises":
        return replace(self, scheme=scheme)

    def judges(self, case: Case) -> bool:
        return self.subject.tolerance(case) <= LOOSEST_TOLERANCE

    def tolerance(self, case: Case) -> float:
        return min(self.subject.tolerance(case), LOOSEST_TOLERANCE)

    def band(self, case: Case) -> float:
        """How far rounding can move the probability of any event.

        On the same uniforms, the outcome changes only if a position falls within the tolerance of
        one of N running totals, on either side. Residual schemes sum twice, and a factor of two
        is to spare.
        """
        return 8 * case.n * self.tolerance(case)

    def names(self, case: Case, formula: Formula) -> dict[str, Any]:
        """What a formula about this case may refer to."""
        names = {"weights": case.weights, "expected": case.expected, "m": case.m}
        if "points" in formula.free:
            names["points"] = self.subject.points(case)()
        return names

    def order_formula(self, case: Case) -> Formula | None:
        """The order in which particles are visited, if that is known."""
        if self.scheme and self.scheme.takes_points:
            if case.n > MOST_SORTED_POINTS:
                return None
            points = self.subject.points(case)()
            on_a_line = points.shape[1] == 1 and len(np.unique(points)) == case.n
            return Formula(_along_the_line) if on_a_line else None
        if self.subject.conventions.order == "by-weight":
            live = np.sort(case.weights[case.weights > 0])
            apart = np.diff(live) > 8 * self.subject.resolution(case) * live[1:]
            return Formula(_by_weight) if apart.all() else None
        return AS_GIVEN if self.subject.conventions.order == "given" else None

    def order(self, case: Case) -> Integers | None:
        formula = self.order_formula(case)
        return None if formula is None else formula(**self.names(case, formula))

    def nearest_counts(self, case: Case, expected: Floats) -> tuple[Floats, Floats]:
        """The floor and the ceiling of anything within rounding of ``expected``."""
        slack = 2 * self.tolerance(case)
        return np.floor(expected - slack).clip(0), np.ceil(expected + slack).clip(0, case.m)

    def count_range(self, case: Case) -> tuple[Floats, Floats]:
        """The fewest and the most offspring that each particle can get."""
        floor, ceiling = self.nearest_counts(case, case.expected)
        bound = self.scheme and self.scheme.count_bound
        if bound == "floor-or-ceiling":
            return floor, ceiling
        if bound == "within-two":
            return (floor - 1).clip(0), (ceiling + 1).clip(0, case.m)
        return floor * (bound == "at-least-floor"), np.full(case.n, float(case.m))

    def floors_are_open(self, case: Case) -> bool:
        """Whether rounding decides how many sure copies are made, and so which law holds."""
        e = case.expected
        near = (np.abs(e - np.round(e)) <= 2 * self.tolerance(case)) & (e > 0.5)
        return self.declared().sure_copies and bool(near.any())

    def law(self, case: Case) -> Law | None:
        """The exact law of the counts, or None where the promises leave it open."""
        scheme = self.declared()
        if self.floors_are_open(case) or (scheme.only_m_equals_n and case.m != case.n):
            return None
        order = self.order(case) if scheme.order_matters else np.arange(case.n)
        if order is not None:
            orders = [tuple(order.tolist())]
        elif self.subject.conventions.order == "shuffled" and case.n <= MOST_SHUFFLED:
            orders = list(permutations(range(case.n)))
        else:
            return None
        name = scheme.along_curve or scheme.name
        return _mixture(name, tuple(case.weights.tolist()), case.m, tuple(orders))

    def covariance(self, case: Case) -> Floats | None:
        scheme = self.declared()
        order = self.order(case) if scheme.order_matters else np.arange(case.n)
        if order is None or self.floors_are_open(case):
            return None
        name, back = scheme.along_curve or scheme.name, np.argsort(order)
        visited = _covariance(name, tuple(case.weights[order].tolist()), case.m)
        return visited[np.ix_(back, back)]


@lru_cache(maxsize=1024)
def _mixture(
    name: str, weights: tuple[float, ...], m: int, orders: tuple[tuple[int, ...], ...]
) -> Law:
    law: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
    for order in orders:
        back = np.argsort(order).tolist()
        for counts, chance in reference.offspring_law(name, [weights[i] for i in order], m).items():
            law[tuple(counts[k] for k in back)] += chance / len(orders)
    return {counts: float(chance) for counts, chance in sorted(law.items())}


@lru_cache(maxsize=64)
def _covariance(name: str, weights: tuple[float, ...], m: int) -> Floats:
    return np.array(reference.offspring_covariance(name, weights, m), dtype=np.float64)
