"""Correct resamplers that look unusual."""

import random
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.gallery.parts import (
    Floats,
    Indices,
    completed,
    in_strata,
    multinomial,
    pick,
    stratified,
    sure_copies,
    systematic,
)
from benchmarks.gallery.registry import correct

BUFFER = np.empty(2**21, np.int64)


@correct("systematic")
def shuffled_output(w: Floats, m: int, rng: Generator) -> Indices:
    """Shuffles its output."""
    return rng.permutation(systematic(w, m, rng))


@correct("stratified")
def from_the_far_end(w: Floats, m: int, rng: Generator) -> Indices:
    """Visits the particles from the last to the first."""
    return len(w) - 1 - stratified(w[::-1], m, rng)


@correct("systematic")
def uniform_closed_at_one(w: Floats, m: int, rng: Generator) -> Indices:
    """Uses u in (0, 1], and the other side of each boundary."""
    totals = w.cumsum()
    return np.searchsorted(totals / totals[-1], (np.arange(m) + (1 - rng.random())) / m)


@correct("multinomial")
def by_spacings(w: Floats, m: int, rng: Generator) -> Indices:
    """Sorted uniforms from exponential spacings."""
    sums = rng.standard_exponential(m + 1).cumsum()
    return pick(w, sums[:-1] / sums[-1])


@correct("multinomial", output="counts")
def by_binomials(w: Floats, m: int, rng: Generator) -> Indices:
    """Counts from conditional binomials."""
    live = np.flatnonzero(w)
    counts = np.zeros(len(w), int)
    counts[live] = rng.multinomial(m, w[live] / w.sum())
    return counts


@correct("multinomial")
def by_alias_table(w: Floats, m: int, rng: Generator) -> Indices:
    """Walker's alias table."""
    share, alias = (w * len(w)).tolist(), [int(w.argmax())] * len(w)
    small, large = ([i for i, s in enumerate(share) if (s < 1) == side] for side in (True, False))
    while small and large:
        i = small.pop()
        alias[i] = j = large[-1]
        share[j] -= 1 - share[i]
        if share[j] < 1:
            small.append(large.pop())
    u = rng.random(m) * len(w)
    column = u.astype(int)
    return np.where(u - column < np.array(share)[column], column, np.array(alias)[column])


@correct("stratified")
def returns_a_list(w: Floats) -> Any:
    """Returns a list, and uses Python's own generator."""
    return in_strata(w, len(w), np.array([random.random() for _ in w])).tolist()


@correct("systematic", output="one-based")
def narrow_one_based(w: Floats, m: int, rng: Generator) -> Indices:
    """One-based indices in the narrowest type that holds them."""
    return (systematic(w, m, rng) + 1).astype(np.min_scalar_type(len(w)))


@correct("residual")
def spare_draws(w: Floats, m: int, rng: Generator) -> Indices:
    """Throws away uniforms before and after."""
    rng.random(3)
    chosen = completed(*sure_copies(w, m), m, rng)
    rng.integers(10)
    return chosen


@correct("stratified", order="by-weight")
def heaviest_first(w: Floats, m: int, rng: Generator) -> Indices:
    """Sorts by weight, heaviest first."""
    order = np.argsort(-w)
    return order[stratified(w[order], m, rng)]


@correct("stratified", order="shuffled")
def shuffled_input(w: Floats, m: int, rng: Generator) -> Indices:
    """Visits the particles in a random order."""
    order = rng.permutation(len(w))
    return order[stratified(w[order], m, rng)]


@correct("systematic")
def residual_then_systematic(w: Floats, m: int, rng: Generator) -> Indices:
    """Sure copies, then systematic on the remainders."""
    sure, rest = sure_copies(w, m)
    return np.concatenate([sure, systematic(rest, m - len(sure), rng)]) if m > len(sure) else sure


@correct("multinomial", weights="log")
def in_log_space(w: Floats, m: int, rng: Generator) -> Indices:
    """Running sums kept as logarithms throughout."""
    totals = np.logaddexp.accumulate(w)
    return np.searchsorted(totals, np.log1p(-rng.random(m)) + totals[-1])


@correct("stratified")
def reuses_its_buffer(w: Floats, m: int, rng: Generator) -> Indices:
    """Returns the same output array every time."""
    BUFFER[:m] = stratified(w, m, rng)
    return BUFFER[:m]


@correct("multinomial")
def integer_seed(w: Floats, m: int, seed: int) -> Indices:
    """Takes an integer seed, and makes its own generator."""
    return multinomial(w, m, np.random.default_rng(seed + 1))


@correct("systematic")
def quadratic(w: Floats, m: int, rng: Generator) -> Indices:
    """Compares every position with every running sum."""
    totals = w.cumsum()
    positions = np.minimum((np.arange(m) + rng.random()) / m, 1 - 2.0**-52) * totals[-1]
    return (positions[:, None] >= totals).sum(axis=1)
