"""Means and covariances in closed form, for sizes at which no law can be listed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from itertools import accumulate
from math import lcm
from typing import Any

from ..contract.errors import InputError
from .exact import HALF, Number, exact
from .laws import offspring_law
from .limits import TooLargeError
from .optimal import survival
from .problem import Problem, pose, split_sure_copies

#: A test function: its non-zero values, by position in the order visited.
Values = Mapping[int, Fraction]
#: The covariance of Σ f(i)·count(i) and Σ g(i)·count(i).
Form = Callable[[Values, Values], Fraction]

ZERO, ONE = Fraction(0), Fraction(1)
LARGEST_MATRIX = 256


def offspring_means(
    scheme: str,
    weights: Iterable[Number],
    m: int | None = None,
    *,
    points: Any = None,
    alpha: Number = HALF,
) -> list[Fraction]:
    """Each particle's mean number of offspring.

    >>> offspring_means("ssp", [1, 3])
    [Fraction(1, 2), Fraction(3, 2)]
    """
    problem = pose(scheme, weights, m, points, alpha)
    expected = problem.as_given(problem.expectations)
    if problem.scheme.draws != "none":
        return expected
    (counts,) = offspring_law(scheme, expected, m, points=points, alpha=alpha)
    return [Fraction(count) for count in counts]


def offspring_covariance(
    scheme: str, weights: Iterable[Number], m: int | None = None, *, points: Any = None
) -> list[list[Fraction]]:
    """The covariance matrix of the offspring counts, for N up to 256."""
    problem = pose(scheme, weights, m, points)
    n = len(problem.weights)
    if n > LARGEST_MATRIX:
        raise TooLargeError(
            f"A whole covariance matrix is limited to N = {LARGEST_MATRIX}, not {n}; "
            "use reference.covariance_entry or reference.estimate_variance."
        )
    form = _form(problem)
    lower = [[form({i: ONE}, {j: ONE}) for j in range(i + 1)] for i in range(n)]
    rows = [[lower[max(i, j)][min(i, j)] for j in range(n)] for i in range(n)]
    return problem.as_given([problem.as_given(row) for row in rows])


def covariance_entry(
    scheme: str,
    weights: Iterable[Number],
    i: int,
    j: int,
    m: int | None = None,
    *,
    points: Any = None,
) -> Fraction:
    """The covariance of the counts of particles ``i`` and ``j``.

    >>> covariance_entry("systematic", [1, 1, 1, 5], 0, 2)
    Fraction(1, 4)
    """
    problem = pose(scheme, weights, m, points)
    for particle in (i, j):
        if particle not in problem.order:
            raise InputError(f"There is no particle {particle!r} among {len(problem.order)}.")
    return _form(problem)({problem.order.index(i): ONE}, {problem.order.index(j): ONE})


def estimate_variance(
    scheme: str,
    weights: Iterable[Number],
    values: Iterable[Number],
    m: int | None = None,
    *,
    points: Any = None,
) -> Fraction:
    """The variance of a test function's mean over the offspring, given its value at each particle.

    For ``optimal``, the mean is weighted by the new weights.

    >>> estimate_variance("multinomial", [1, 1], [0, 1], m=10)
    Fraction(1, 40)
    """
    problem = pose(scheme, weights, m, points)
    given = [exact(value, "A test function's value") for value in values]
    if len(given) != len(problem.order):
        raise InputError(f"There are {len(problem.order)} weights but {len(given)} values.")
    f = {k: given[particle] for k, particle in enumerate(problem.order)}
    if problem.scheme.weighted:
        f = {
            k: f[k] * weight
            for k, weight in enumerate(survival(problem.weights, problem.m).new_weights)
        }
        return _form(problem)(f, f)
    return _form(problem)(f, f) / problem.m**2


def _form(problem: Problem) -> Form:
    return _FORMS[problem.scheme.draws](problem, split_sure_copies(problem)[1])


def _total(f: Values, masses: list[Fraction]) -> Fraction:
    return sum((value * masses[i] for i, value in f.items()), ZERO)


def _product(f: Values, g: Values) -> Values:
    return {i: value * g[i] for i, value in f.items() if i in g}


def _independent(_: Problem, expected: list[Fraction]) -> Form:
    slots = sum(expected) or ONE
    return lambda f, g: (
        _total(_product(f, g), expected) - _total(f, expected) * _total(g, expected) / slots
    )


def _survival(problem: Problem, expected: list[Fraction]) -> Form:
    w = problem.weights
    heaviest = max(w)
    stays = [weight / heaviest for weight in w]
    stays_twice = [q * q for q in stays]
    stays_once = [q * (1 - q) for q in stays]
    leaves_twice = sum((1 - q) ** 2 for q in stays)

    # Slot s has mean q·f(s) + (1 − q)·w(f), where q is its particle's chance of staying.
    def form(f: Values, g: Values) -> Fraction:
        fg, wf, wg = _product(f, g), _total(f, w), _total(g, w)
        products_of_means = (
            _total(fg, stays_twice)
            + _total(f, stays_once) * wg
            + _total(g, stays_once) * wf
            + leaves_twice * wf * wg
        )
        return _total(fg, expected) - products_of_means

    return form


def _offsets(problem: Problem, expected: list[Fraction]) -> Form:
    """Stratified and systematic, which differ only in how many strata share an offset.

    The offspring before a running total V number ⌊V⌋ + 1{u < V mod 1}, where u is the offset of
    stratum ⌊V⌋. So Σ f·count is a constant plus one step function of each offset.
    """
    places = [divmod(total, 1) for total in accumulate(expected, initial=ZERO)]
    shared = problem.scheme.draws == "one-offset"

    def form(f: Values, g: Values) -> Fraction:
        steps: dict[int, list[tuple[Fraction, Fraction, Fraction]]] = defaultdict(list)
        for k in {i + side for i in (*f, *g) for side in (0, 1)}:
            stratum, cut = places[k]
            df, dg = (h.get(k - 1, ZERO) - h.get(k, ZERO) for h in (f, g))
            steps[0 if shared else stratum].append((cut, df, dg))
        # An offset on which only one of the two depends adds nothing.
        common = (s for s in steps.values() if any(x[1] for x in s) and any(x[2] for x in s))
        return sum(map(_covariance_of_steps, common), ZERO)

    return form


def _covariance_of_steps(steps: list[tuple[Fraction, Fraction, Fraction]]) -> Fraction:
    """Cov(Σ df·1{u < cut}, Σ dg·1{u < cut}) for a uniform u."""
    f = g = mean_f = mean_g = mean_fg = ZERO
    for cut, df, dg in sorted(steps, reverse=True):
        mean_fg += cut * ((f + df) * (g + dg) - f * g)
        f, g = f + df, g + dg
        mean_f, mean_g = mean_f + cut * df, mean_g + cut * dg
    return mean_fg - mean_f * mean_g


def _pairings(_: Problem, expected: list[Fraction]) -> Form:
    """For k < l, Cov = −right(k) · left(l) · the product of through(j) for k < j < l."""
    units = []
    held = ZERO
    for p in (e % 1 for e in expected):
        if held + p >= 1:
            a, b = 1 - held, held + p - 1
            left, right = a * (1 - p) / (1 - a), b * (1 - p) / (1 - b)
            units.append((p * (1 - p), left, right, a * b / ((1 - a) * (1 - b))))
        else:
            units.append((p * (1 - p), p, p, ONE))
        held = (held + p) % 1

    def form(f: Values, g: Values) -> Fraction:
        # These grow to millions of digits, so they share one denominator that is reduced once.
        total, carry_f, carry_g, denominator = 0, 0, 0, 1
        for k in range(min(*f, *g), max(*f, *g) + 1):
            variance, left, right, through = units[k]
            x, y = f.get(k, ZERO), g.get(k, ZERO)
            terms = (x * y * variance, x * left, y * left, x * right, y * right, through)
            scale = lcm(*(term.denominator for term in terms))
            own, x_left, y_left, x_right, y_right, kept = (int(term * scale) for term in terms)
            total = total * scale + own * denominator - carry_f * y_left - carry_g * x_left
            carry_f = carry_f * kept + x_right * denominator
            carry_g = carry_g * kept + y_right * denominator
            denominator *= scale
        return Fraction(total, denominator)

    return form


_FORMS: dict[str, Callable[[Problem, list[Fraction]], Form]] = {
    "independent": _independent,
    "strata": _offsets,
    "one-offset": _offsets,
    "none": lambda problem, expected: lambda f, g: ZERO,
    "pairings": _pairings,
    "survival": _survival,
}
