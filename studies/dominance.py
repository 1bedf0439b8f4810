"""An exact search for the variance order among the schemes.

A's variance is at most B's for every test function just when Cov(B) − Cov(A) is positive
semidefinite.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations, product
from math import gcd, lcm

import numpy as np

from .. import reference
from ..contract.figures import Row, Table
from ..contract.schemes import SCHEMES
from ..contract.study import Section, Study
from .options import StudyOptions

Matrix = list[list[Fraction]]

# A biased scheme's variance is not its error, so Kitagawa's takes no part.
NAMES = [name for name, scheme in SCHEMES.items() if scheme.unbiased]
#: For each N, every weight vector with entries up to this is tried.
EXHAUSTIVE = {2: 8, 3: 6, 4: 5, 5: 3}
RANDOM_INPUTS = 400


def negative_direction(matrix: Matrix) -> list[int] | None:
    """An f with f·matrix·f < 0, or None if there is none, by symmetric elimination."""
    n = len(matrix)
    rest = [list(row) for row in matrix]
    basis = [[Fraction(i == j) for j in range(n)] for i in range(n)]
    for k in range(n):
        pivot, found = rest[k][k], basis[k]
        j = next((j for j in range(k + 1, n) if rest[k][j]), None)
        if pivot == 0 and j is not None:
            # The form is linear along basis[k], so a long enough step makes it negative.
            step = -(abs(rest[j][j]) + abs(rest[k][j])) / rest[k][j]
            pivot, found = (
                Fraction(-1),
                [step * a + b for a, b in zip(found, basis[j], strict=True)],
            )
        if pivot < 0:
            whole = [int(x * lcm(*(y.denominator for y in found))) for x in found]
            return [x // gcd(*whole) for x in whole]
        for i in range(k + 1, n):
            if factor := pivot and rest[i][k] / pivot:
                rest[i] = [a - factor * b for a, b in zip(rest[i], rest[k], strict=True)]
                basis[i] = [a - factor * b for a, b in zip(basis[i], basis[k], strict=True)]
    return None


def _inputs(
    exhaustive: dict[int, int], random_inputs: int, seed: int
) -> Iterator[tuple[list[int], int]]:
    """Those with M = N come first, since that is the paper's setting."""
    for spare in (0, -1, 1):
        for n, most in exhaustive.items():
            vectors = sorted(product(range(1, most + 1), repeat=n), key=sum)
            yield from ((list(weights), n + spare) for weights in vectors if gcd(*weights) == 1)
    rng = np.random.default_rng(seed)
    for k in range(random_inputs):
        n = int(rng.integers(4, 11))
        yield rng.integers(1, 60, n).tolist(), n if k % 2 else int(rng.integers(2, 2 * n))


def _points(name: str, n: int) -> list[int] | None:
    """Places on the line for a scheme that sorts: the even particles, and then the odd ones."""
    return [i + n * (i % 2) for i in range(n)] if SCHEMES[name].takes_points else None


def _search(
    inputs: list[tuple[list[int], int]], options: StudyOptions
) -> tuple[dict[tuple[str, str], int], dict[tuple[str, str], Row]]:
    """For each claim that stands, the inputs tried; and for each other, a counterexample."""
    standing = dict.fromkeys(permutations(NAMES, 2), 0)
    refuted: dict[tuple[str, str], Row] = {}
    for done, (weights, m) in enumerate(inputs, 1):
        n = len(weights)
        covariance = {
            name: np.array(
                reference.offspring_covariance(name, weights, m, points=_points(name, n))
            )
            for name in {name for pair in standing for name in pair}
            if m == n or not SCHEMES[name].only_m_equals_n
        }
        for a, b in [pair for pair in standing if set(pair) <= covariance.keys()]:
            standing[a, b] += 1
            if f := negative_direction((covariance[b] - covariance[a]).tolist()):
                del standing[a, b]
                variances = (
                    str(reference.estimate_variance(name, weights, f, m, points=_points(name, n)))
                    for name in (a, b)
                )
                refuted[a, b] = [f"{a} ≤ {b}", str(weights), m, str(f), *variances]
        options.progress(done, len(inputs))
    return standing, refuted


def study(
    options: StudyOptions,
    exhaustive: dict[int, int] = EXHAUSTIVE,
    random_inputs: int = RANDOM_INPUTS,
) -> Study:
    inputs = list(_inputs(exhaustive, random_inputs, options.seed))
    standing, refuted = _search(inputs, options)
    extent = ", ".join(f"up to {most} at N = {n}" for n, most in exhaustive.items())
    held: list[Row] = [[f"{a} ≤ {b}", tried] for (a, b), tried in standing.items()]
    columns = ["false claim", "weights", "M", "test function", "left variance", "right variance"]
    return Study(
        name="dominance",
        title="The variance order among the schemes",
        summary=[
            f"The search was exact, over {len(inputs):,} inputs: "
            f"all positive whole weights {extent}, "
            f"each with M = N − 1, N and N + 1, and {random_inputs} random ones with N up to 10. "
            "The Hilbert schemes get points on a line that put the even particles first.",
            *(f"{claim}: no counterexample in {tried:,} inputs." for claim, tried in held),
            *(
                f"{claim} is false: weights {w}, M = {m}, test function "
                f"{f}, variance {left} > {right}."
                for claim, w, m, f, left, right in (row for _, row in sorted(refuted.items()))
            ),
        ],
        sections=[
            Section(
                "Orders that survived",
                [
                    "A ≤ B says that no test function has more variance under A. A search is no "
                    "proof. Kitagawa's scheme is left out: it has no variance, but a bias."
                ],
                tables=[Table("No counterexample found", ["claim", "inputs tried"], held)],
            ),
            Section(
                "Counterexamples",
                ["The first found for each ordered pair of schemes."],
                tables=[
                    Table("Counterexamples", columns, [row for _, row in sorted(refuted.items())])
                ],
            ),
        ],
        seed=options.seed,
        settings={"inputs": len(inputs)},
    )
