"""Each scheme as a map from given uniforms to ancestors."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

from ..contract.errors import InputError
from .exact import HALF, Number, exact_uniform, normalised
from .problem import Problem, pose, split_sure_copies

Draw = Callable[[], Fraction]


def ancestors(
    scheme: str,
    weights: Iterable[Number],
    uniforms: Iterable[Number],
    m: int | None = None,
    *,
    points: Any = None,
    alpha: Number = HALF,
) -> list[int]:
    """The ancestors that ``scheme`` picks from these uniforms, each in [0, 1).

    Multinomial and stratified use one a slot, and systematic and optimal one in all. The residual
    schemes list the sure copies, then use one for each remaining slot. SSP uses one a pairing, and
    lists ancestors in increasing order. Killing uses two a slot: to survive, and to redraw.
    Kitagawa's scheme uses ``alpha`` instead. Spare uniforms are ignored.

    >>> ancestors("systematic", [3, 4, 6, 7], [0.5])
    [0, 2, 2, 3]
    """
    problem = pose(scheme, weights, m, points, alpha)
    supply = iter(uniforms)

    def draw() -> Fraction:
        for u in supply:
            return exact_uniform(u)
        raise InputError(f"Too few uniforms were given for {problem.scheme.name} resampling.")

    sure, remainders = split_sure_copies(problem)
    visited = [*_repeat(sure), *_PATHS[problem.scheme.draws](problem, remainders, draw)]
    return [problem.order[k] for k in visited]


def ancestors_at(weights: Iterable[Number], positions: Iterable[Number]) -> list[int]:
    """Resample from any point set in [0, 1): the inverse CDF at each of ``positions``.

    >>> ancestors_at([0, 1, 1], [0, 0.5])
    [1, 2]
    """
    return _inverse_cdf(normalised(weights), [exact_uniform(u, "A position") for u in positions])


def _inverse_cdf(masses: Sequence[Fraction], positions: Iterable[Fraction]) -> list[int]:
    """For each position, the first index whose running sum exceeds it."""
    # Strictly, so that position 0 cannot select a leading zero weight.
    totals = list(accumulate(masses))
    return [bisect_right(totals, position) for position in positions]


def _repeat(counts: Iterable[int]) -> Iterator[int]:
    return (particle for particle, count in enumerate(counts) for _ in range(count))


# Below, ``expected`` sums to the number of slots, so slot k's stratum is [k, k + 1).


def _independent(_: Problem, expected: list[Fraction], draw: Draw) -> list[int]:
    slots = int(sum(expected))
    return _inverse_cdf(expected, [slots * draw() for _ in range(slots)])


def _strata(_: Problem, expected: list[Fraction], draw: Draw) -> list[int]:
    return _inverse_cdf(expected, [k + draw() for k in range(int(sum(expected)))])


def _one_offset(problem: Problem, expected: list[Fraction], draw: Draw) -> list[int]:
    u = draw()
    return _strata(problem, expected, lambda: u)


def _fixed_offset(problem: Problem, expected: list[Fraction], _: Draw) -> list[int]:
    return _strata(problem, expected, lambda: problem.alpha)


def _pairings(_: Problem, expected: list[Fraction], draw: Draw) -> list[int]:
    y = list(expected)
    i = None
    # Whole numbers are left alone: pairing one would move it by a full unit.
    for j in (j for j, e in enumerate(expected) if e % 1):
        if i is None:
            i = j
            continue
        up = min(-y[i] % 1, y[j] % 1)
        down = min(y[i] % 1, -y[j] % 1)
        shift = up if draw() < down / (up + down) else -down
        y[i] += shift
        y[j] -= shift
        i = i if y[i] % 1 else j if y[j] % 1 else None
    return list(_repeat(map(int, y)))


def _survival(problem: Problem, _: list[Fraction], draw: Draw) -> list[int]:
    weights = problem.weights
    heaviest = max(weights)
    pairs = [(draw(), draw()) for _ in weights]
    redrawn = _inverse_cdf(weights, [u for _, u in pairs])
    return [i if u < weights[i] / heaviest else redrawn[i] for i, (u, _) in enumerate(pairs)]


_PATHS = {
    "independent": _independent,
    "strata": _strata,
    "one-offset": _one_offset,
    "none": _fixed_offset,
    "pairings": _pairings,
    "survival": _survival,
}
