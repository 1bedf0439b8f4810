"""Distances between a weighted point set and its offspring."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate, product
from math import prod
from operator import le
from typing import Any

from ..contract.errors import InputError
from .exact import Number, exact_points, exact_uniform, normalised
from .limits import TooLargeError

MOST_COMPARISONS = 5_000_000


def _differences(weights: Iterable[Number], counts: Iterable[Number]) -> list[Fraction]:
    before, after = normalised(weights), normalised(counts)
    if len(before) != len(after):
        raise InputError(f"There are {len(before)} weights but {len(after)} counts.")
    return [b - a for a, b in zip(before, after, strict=True)]


def kolmogorov_distance(
    weights: Iterable[Number], counts: Iterable[Number], order: Sequence[int] | None = None
) -> Fraction:
    """The largest gap between the two CDFs, with particles taken in ``order`` or as given.

    >>> kolmogorov_distance([1, 3], [0, 2])
    Fraction(1, 4)
    """
    gaps = _differences(weights, counts)
    if order is not None and sorted(order) != list(range(len(gaps))):
        raise InputError(f"The order must list each of the {len(gaps)} particles once.")
    return max(map(abs, accumulate(gaps if order is None else (gaps[i] for i in order))))


def star_discrepancy(positions: Iterable[Number]) -> Fraction:
    """How far a point set in [0, 1) is from uniform, in the Kolmogorov distance.

    >>> star_discrepancy([0.25, 0.75])
    Fraction(1, 4)
    """
    ordered = sorted(exact_uniform(u, "A position") for u in positions)
    if not (m := len(ordered)):
        raise InputError("At least one position is needed.")
    return max(max(u - Fraction(k, m), Fraction(k + 1, m) - u) for k, u in enumerate(ordered))


def star_distance(
    points: Iterable[Any], weights: Iterable[Number], counts: Iterable[Number]
) -> Fraction:
    """The largest gap between the two CDFs on R^d. Every corner is tried, so sets must be small."""
    rows, gaps = exact_points(points), _differences(weights, counts)
    if len(rows) != len(gaps):
        raise InputError(f"There are {len(gaps)} weights but {len(rows)} points.")
    axes = [sorted(set(column)) for column in zip(*rows, strict=True)]
    if len(rows) * prod(map(len, axes)) > MOST_COMPARISONS:
        raise TooLargeError(
            f"The star distance is limited to {MOST_COMPARISONS:,} pairs of a point and a corner; "
            "use reference.kolmogorov_distance along the Hilbert order."
        )
    ranks = [[axis.index(x) for axis, x in zip(axes, row, strict=True)] for row in rows]

    def gap_below(corner: tuple[int, ...]) -> Fraction:
        inside = (gap for rank, gap in zip(ranks, gaps, strict=True) if all(map(le, rank, corner)))
        return abs(sum(inside, Fraction(0)))

    return max(map(gap_below, product(*(range(len(axis)) for axis in axes))))
