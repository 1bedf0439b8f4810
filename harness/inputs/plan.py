"""The inputs that every run samples, each with its number of calls at standard effort."""

from collections.abc import Iterator

import numpy as np

from ...contract.case import Case, Integers
from ...contract.formula import Formula
from .families import FAMILIES, family, shuffled_steps

Entry = tuple[Case, int]


def _listed(weights: list[int], m: int, free_m: bool) -> Case:
    return Case.of(weights, m if free_m else None)


def main_cases(free_m: bool) -> Iterator[Entry]:
    """The cases on which the stated power rests. ``free_m`` says that M may differ from N."""
    # The first sample is of consecutive calls, and shows dependence at lags up to half its length.
    yield _listed([3, 4, 6, 7], 4, free_m), 24_000
    yield _listed([9, 2, 7, 1, 4], 3, free_m), 6_500


def small_cases(free_m: bool) -> Iterator[Entry]:
    """Small enough to list the law. Most have distinct weights, for subjects that sort."""
    for weights, m in (
        ([1, 2], 2),
        ([99, 1], 2),
        ([2, 5, 4], 1),
        ([5, 1, 7], 7),
        ([1, 1, 1, 5], 4),
        ([1, 2, 3, 2], 4),
        ([3, 1, 5, 2], 3),
        ([0, 3, 0, 5, 9], 5),
        ([13, 2, 5, 17, 7, 11], 6),
        # For shortcuts taken when the effective sample size is healthy.
        ([198, 202, 201], 3),
    ):
        yield _listed(weights, m, free_m), 5_000


def _zero_at_each_end() -> Integers:
    return np.pad(np.random.RandomState(0).permutation(30) + 17, 1)


def long_run() -> Entry:
    """Zeros at both ends and 32 offspring make almost any catastrophic call show by itself."""
    label = "uneven weights with a zero at each end"
    return Case(Formula(_zero_at_each_end), 32, label=label), 120_000


def medium_cases(free_m: bool, independent_draws: bool) -> Iterator[Entry]:
    """Too large for a law, but not for a whole covariance matrix."""
    yield long_run()
    for n, m in ((8, 8), (13, 21), (17, 17), (24, 11), (48, 48)):
        weights = Formula(shuffled_steps, n=n, lowest=10, step=7)
        yield Case(weights, m if free_m else n, label="uneven weights"), 6_000
    if free_m:
        # Counts this large invite a Poisson or normal approximation, which shows in their variance.
        # Under any other scheme, single calls show it.
        calls = 24_000 if independent_draws else 3_000
        yield Case.of(range(20, 32), 240, label="uneven weights"), calls


def family_cases(free_m: bool, every: int) -> Iterator[Entry]:
    """Each family at sizes that straddle powers of two; ``every`` thins the larger ones."""
    for n in range(1, 41):
        yield family("log-normal weights", n), 400
    sizes = (1, 2, 3, 4, 5, 7, 10, 16, 17, 31, 33, 49, 64, 65, 100, 127, 129, 256, 257)
    for row, n in enumerate(sizes):
        others = (1, max(n // 2, 1), n + 1, 2 * n + 1, max(n - 1, 1), n // 7 + 1, 4 * n)
        for column, label in enumerate(FAMILIES):
            turn = row + column
            if n > 3 and turn % every:
                continue
            yield family(label, n), 40
            if free_m and (n <= 10 or turn % 2):
                yield family(label, n, others[(row + column // 2) % len(others)]), 24


def large_cases(free_m: bool, rough_sums: bool) -> Iterator[Entry]:
    """Corners that drawn inputs would seldom or never reach, in increasing size.

    ``rough_sums`` adds weights that were normalised as logarithms near −1000.
    """
    usual, equal, dominant, zeros, *_, dust, fine_dust = FAMILIES
    corners = [
        (511, 40, [equal, zeros]),
        (4_097, 20, [equal, dominant, zeros]),
        (2**16 + 1, 4, [equal, dominant, dust, zeros]),
        (2**18 - 1, 1, [equal, dominant]),
        (2**20, 1, [usual, fine_dust]),
    ]
    entries = [(family(label, n), calls) for n, calls, labels in corners for label in labels]
    if free_m:
        lopsided = [(3, 300, 400), (7, 2**16 + 1, 4), (2**16 + 1, 3, 4), (3, 2**20, 1)]
        entries += [(family(usual, n, m), calls) for n, m, calls in [*lopsided, (2**20, 5, 1)]]
    if rough_sums:
        entries += [(family(label, 4_097, magnitude=-5), 400) for label in list(FAMILIES)[:8]]
    yield from sorted(entries, key=lambda entry: max(entry[0].formula.fixed["n"], entry[0].m))
