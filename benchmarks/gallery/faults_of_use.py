"""Resamplers that mishandle their input, their output, their randomness or their state."""

from itertools import count

import numpy as np
from numpy.random import Generator

from benchmarks.gallery.parts import (
    Floats,
    Indices,
    in_strata,
    multinomial,
    pick,
    stratified,
    sure_copies,
    systematic,
)
from benchmarks.gallery.registry import faulty

BY_SIZE: dict[int, Floats] = {}
PREVIOUS: dict[int, Floats] = {}
TABLE = np.random.default_rng(0).permutation(4001) / 4001 + 1e-4
CALLS = count()


@faulty("systematic", "warn")
def runs_off_the_end(w: Floats, m: int, rng: Generator) -> Indices:
    """The search runs off the end at the last uniform."""
    return np.arange(len(w))[w.cumsum().searchsorted((np.arange(m) + rng.random()) / m, "right")]


@faulty("systematic", "warn")
def zero_weight_at_zero(w: Floats, m: int, rng: Generator) -> Indices:
    """A leading zero weight is chosen when the uniform is 0."""
    totals = w.cumsum()
    return np.searchsorted(totals / totals[-1], (np.arange(m) + rng.random()) / m)


@faulty("multinomial", "warn")
def silent_on_nan(w: Floats, m: int, rng: Generator) -> Indices:
    """NaN and all-zero weights pass in silence."""
    return multinomial(np.nan_to_num(np.abs(w), posinf=1) + (not w.any()), m, rng)


@faulty("stratified")
def overwrites_weights(w: Floats, m: int, rng: Generator) -> Indices:
    """Scales the caller's weights in place."""
    w *= m
    return stratified(w, m, rng)


@faulty("stratified")
def ignores_generator(w: Floats, m: int, rng: Generator) -> Indices:
    """Draws from NumPy's global state, not the generator passed in."""
    return in_strata(w, m, np.random.random(m))


@faulty("stratified")
def returns_n_indices(w: Floats, m: int, rng: Generator) -> Indices:
    """Returns N indices, whatever M is."""
    return stratified(w, len(w), rng)


@faulty("systematic")
def returns_floats(w: Floats, m: int, rng: Generator) -> Indices:
    """Returns the indices as floats."""
    return systematic(w, m, rng).astype(float)


@faulty("systematic")
def fails_on_one_particle(w: Floats, m: int, rng: Generator) -> Indices:
    """Raises when N = 1."""
    return systematic(w, m, rng) + 0 * int(w[1] > 0)


@faulty("residual")
def divides_by_no_remainder(w: Floats, m: int, rng: Generator) -> Indices:
    """Raises when every expectation is a whole number."""
    sure, rest = sure_copies(w, m)
    return np.r_[sure, multinomial(rest, m - len(sure), rng)]


@faulty("systematic")
def grid_by_arange(w: Floats, m: int, rng: Generator) -> Indices:
    """A grid from np.arange, which has one point too many at some M."""
    return pick(w, np.arange(0, 1, 1 / m) + rng.random() / m)


@faulty("stratified")
def trailing_zero_gets_last_slot(w: Floats, m: int, rng: Generator) -> Indices:
    """The last slot always goes to a trailing zero weight."""
    chosen = stratified(w, m, rng)
    chosen[-1] = len(w) - 1 if w[-1] == 0 else chosen[-1]
    return chosen


@faulty("stratified")
def seed_of_16_bits(w: Floats, m: int, rng: Generator) -> Indices:
    """Each call seeds a new generator with 16 bits."""
    return stratified(w, m, np.random.default_rng(rng.integers(2**16)))


@faulty("systematic")
def offsets_from_a_table(w: Floats, m: int) -> Indices:
    """Offsets come from a table of 4,001, in turn."""
    return in_strata(w, m, TABLE[next(CALLS) % len(TABLE)])


@faulty("multinomial")
def rare_collapse(w: Floats, m: int, rng: Generator) -> Indices:
    """One call in 20,000 gives everything to the heaviest particle."""
    return np.full(m, w.argmax()) if rng.random() < 5e-5 else multinomial(w, m, rng)


@faulty("systematic")
def rare_exception(w: Floats, m: int, rng: Generator) -> Indices:
    """One call in 50,000 raises."""
    if rng.random() < 2e-5:
        raise RuntimeError("buffer busy")
    return systematic(w, m, rng)


@faulty("stratified")
def caches_by_size(w: Floats, m: int, rng: Generator) -> Indices:
    """Keeps the first weights that it sees at each N."""
    return stratified(BY_SIZE.setdefault(len(w), w.copy()), m, rng)


@faulty("multinomial")
def blends_previous_weights(w: Floats, m: int, rng: Generator) -> Indices:
    """Mixes in 2% of the previous call's weights."""
    mixed = 0.98 * w + 0.02 * PREVIOUS.get(len(w), w)
    PREVIOUS[len(w)] = w.copy()
    return multinomial(mixed, m, rng)
