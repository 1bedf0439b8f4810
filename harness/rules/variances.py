"""``reference.estimate_variance`` in floats, for many test functions at once and at large N."""

from collections.abc import Callable

import numpy as np

from ...contract.case import Floats
from ...contract.schemes import Scheme


def exact_variance(scheme: Scheme, expected: Floats, values: Floats) -> float:
    """The variance of the offspring's mean value, with the particles visited as they are listed.

    ``values`` is (N,), or (N, K) for the total over K test functions.
    """
    m = round(float(expected.sum()))
    f = values.reshape(len(expected), -1)
    drawn = expected % 1 if scheme.sure_copies else expected
    return max(float(_OF_THE_SUM[scheme.draws](drawn, f - expected @ f / m)), 0) / m**2


def _squared(f: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", f, f))


def _independent(expected: Floats, f: Floats) -> float:
    return float(expected @ _squared(f) - ((expected @ f) ** 2).sum() / max(expected.sum(), 1))


def _survival(expected: Floats, f: Floats) -> float:
    # As f is centred, a slot's mean is its own particle's value times its chance of staying.
    return float((expected - (expected / expected.max()) ** 2) @ _squared(f))


def _strata(expected: Floats, f: Floats) -> float:
    """Each slot's variance is the mean square of f over its stratum, less its squared mean."""
    totals = expected.cumsum()
    ends = np.arange(1, round(totals[-1]) + 1)
    last = np.minimum(totals.searchsorted(ends), len(f) - 1)
    integrals = (expected[:, None] * f).cumsum(axis=0)[last]
    integrals -= (totals[last] - ends)[:, None] * f[last]
    return float(expected @ _squared(f) - _squared(np.diff(integrals, axis=0, prepend=0)).sum())


def _one_offset(expected: Floats, f: Floats) -> float:
    """The sum is a step function of the offset, with a step at each running total's fraction."""
    cuts = expected.cumsum()[:-1] % 1
    order = np.argsort(cuts)
    heights, widths = np.diff(f, axis=0)[order].cumsum(axis=0), np.diff(cuts[order], append=1)
    return float(widths @ _squared(heights) - ((widths @ heights) ** 2).sum())


def _pairings(expected: Floats, f: Floats) -> float:
    """For k < l, Cov = −right(k) · left(l) · the product of through(j) for k < j < l."""
    p = expected % 1
    held = np.r_[0, p.cumsum()[:-1]] % 1
    crosses = held + p >= 1
    a, b = np.where(crosses, 1 - held, 0), np.where(crosses, held + p - 1, 0)
    left, right = (np.where(crosses, x * (1 - p) / (1 - x), p) for x in (a, b))
    through = np.where(crosses, a * b / ((1 - a) * (1 - b)), 1)
    # carried[l] = Σ right(k) · f(k) · the product, over k ≤ l. Each turn doubles the sum's reach.
    carried, reach = right[:, None] * f, 1
    while through[reach:].max(initial=0) > np.finfo(float).eps:
        carried[reach:] += through[reach:, None] * carried[:-reach]
        through[reach:] = through[reach:] * through[:-reach]
        reach *= 2
    return float(p * (1 - p) @ _squared(f) - 2 * (left[1:] @ (f[1:] * carried[:-1])).sum())


_OF_THE_SUM: dict[str, Callable[[Floats, Floats], float]] = {
    "independent": _independent,
    "survival": _survival,
    "strata": _strata,
    "one-offset": _one_offset,
    "pairings": _pairings,
    "none": lambda expected, f: 0.0,
}
