"""Steps in which two features meet: new weights with a reference, a trigger, a batch or a size."""

from itertools import count

import numpy as np
from numpy.random import Generator

from benchmarks.gallery.blind_steps import optimal_cut_read_from_sorted_tail_sums
from benchmarks.gallery.parts import (
    Floats,
    Indices,
    in_strata,
    multinomial,
    residual,
    sure_copies,
    systematic,
)
from benchmarks.gallery.registry import correct, faulty
from benchmarks.gallery.steps import Weighted, comb_of_one_fewer

STEPS = count()


def _equal(chosen: Indices, total: float = 1) -> Weighted:
    return chosen, np.full(len(chosen), total / len(chosen))


def _corrected(w: Floats, q: Floats, m: int, rng: Generator) -> Weighted:
    chosen = multinomial(q, m, rng)
    return chosen, w[chosen] * q.sum() / (m * q[chosen])


@correct(None, m_equals_n=True)
def resamples_below_an_ess_of_100(w: Floats, m: int, rng: Generator) -> Weighted:
    """Systematic on every small input, and skipped on most large ones."""
    return _equal(systematic(w, m, rng)) if 1 / (w @ w) < 100 else (np.arange(m), w.copy())


@correct(None)
def resamples_in_blocks_of_64(w: Floats, rng: Generator) -> Weighted:
    """Each block is resampled by itself, and keeps its own total weight."""
    chosen, weights = np.arange(len(w)), w.copy()
    for start in range(0, len(w), 64):
        if (block := w[start : start + 64]).any():
            chosen[start : start + 64] = start + systematic(block / block.max(), len(block), rng)
            weights[start : start + 64] = block.mean()
    return chosen, weights


@correct(None)
def resamples_to_at_most_500(w: Floats, rng: Generator) -> Weighted:
    """Returns min(N, 500) offspring."""
    return _equal(systematic(w, min(len(w), 500), rng))


@correct(None)
def draws_from_the_squares(w: Floats, m: int, rng: Generator) -> Weighted:
    """Draws in proportion to w², so that a light particle's rare offspring is very heavy."""
    return _corrected(w, (w / w.max()) ** 2, m, rng)


@correct(None)
def draws_by_a_sharp_look_ahead(w: Floats, m: int, rng: Generator) -> Weighted:
    """Draws in proportion to w times a likelihood that spans thirteen orders of magnitude."""
    return _corrected(w, w * np.exp(-30 * np.sin(np.arange(len(w))) ** 2), m, rng)


@correct(None)
def rejection_control(w: Floats, rng: Generator) -> Weighted:
    """Keeps a particle below the mean weight with a chance in proportion, and raises its weight."""
    kept = np.flatnonzero(rng.random(len(w)) * w.mean() < w)
    return kept, np.maximum(w[kept], w.mean())


@correct("systematic", no_new_weights=True)
def returns_its_positions_too(w: Floats, m: int, rng: Generator) -> Weighted:
    """Returns the comb's positions beside the indices."""
    offset = rng.random()
    return in_strata(w, m, offset), (np.arange(m) + offset) / m


@correct("optimal")
def optimal_padded_to_m(w: Floats, m: int, rng: Generator) -> Weighted:
    """Where fewer than M survive, fills up with copies of particle 0 that weigh nothing."""
    chosen, weights = optimal_cut_read_from_sorted_tail_sums(w, m, rng)
    return np.pad(chosen, (0, m - len(chosen))), np.pad(weights, (0, m - len(chosen)))


@faulty(None, "warn")
def kld_sampling(w: Floats, m: int, rng: Generator) -> Weighted:
    """Stops at eight draws for each bin that it has met, and weighs the K offspring 1/K each."""
    drawn = multinomial(w, m, rng)
    firsts = np.unique(drawn % 5, return_index=True)[1]
    bins_met = np.bincount(firsts, minlength=m).cumsum()
    enough = np.arange(1, m + 1) >= 8 * bins_met
    return _equal(drawn[: enough.argmax() + 1] if enough.any() else drawn)


@faulty(None)
def comb_of_one_fewer_with_weights(w: Floats, m: int, rng: Generator, reference: int) -> Weighted:
    """M − 1 systematic draws plus the reference, each of weight 1/M."""
    return _equal(comb_of_one_fewer(w, m, rng, reference))


@faulty(None, weights="unnormalised")
def comb_of_one_fewer_keeping_the_sum(
    w: Floats, m: int, rng: Generator, reference: int
) -> Weighted:
    """The same, with weights that keep the old sum."""
    return _equal(comb_of_one_fewer(w, m, rng, reference), w.sum())


@faulty(None)
def comb_of_one_fewer_under_a_trigger(w: Floats, rng: Generator, reference: int) -> Weighted:
    """The same, but only when the ESS is under half of N."""
    if 2 / (w @ w) >= len(w):
        return np.arange(len(w)), w.copy()
    return _equal(comb_of_one_fewer(w, len(w), rng, reference))


@faulty(None)
def stepped_offset_with_weights(w: Floats, m: int) -> Weighted:
    """The offset is stepped by the golden ratio from call to call, and the weights are equal."""
    return _equal(in_strata(w, m, next(STEPS) * 0.6180339887498949 % 1))


@faulty("systematic", batched=True, ess_threshold=0.5)
def batch_triggered_by_row_0(w: Floats, rng: Generator) -> Indices:
    """Resamples every row, or none, by the ESS of the first."""
    n = w.shape[1]
    resamples = 2 / (w[0] @ w[0]) < n
    return np.array([systematic(row, n, rng) if resamples else np.arange(n) for row in w])


@faulty("residual", batched=True)
def batch_with_the_remainders_of_row_0(w: Floats, m: int, rng: Generator) -> Indices:
    """Draws as many remainders in every row as the first needs, over the last slots."""
    left = m - len(sure_copies(w[0], m)[0])
    rows = np.array([residual(row, m, rng) for row in w])
    for row, weights in zip(rows, w, strict=True):
        row[m - left :] = multinomial(sure_copies(weights, m)[1] + 1e-300 * weights, left, rng)
    return rows


@faulty("killing", batched=True)
def batch_with_the_maximum_of_row_0(w: Floats, rng: Generator) -> Indices:
    """Judges survival in every row against the largest weight of the first."""
    n = w.shape[1]
    redrawn = np.array([multinomial(row, n, rng) for row in w])
    return np.where(rng.random(w.shape) * w[0].max() < w, np.arange(n), redrawn)


def _soft_and_renormalised(w: Floats, m: int, rng: Generator, power: float) -> Weighted:
    """The right correction has a power of 1."""
    q = w / 2 + 0.5 * (w > 0) / np.count_nonzero(w)
    chosen = multinomial(q, m, rng)
    ratios = (w[chosen] / q[chosen]) ** power
    return chosen, ratios / ratios.sum()


@faulty(None)
def renormalised_with_a_wrong_correction(w: Floats, m: int, rng: Generator) -> Weighted:
    """Soft resampling, corrected by the root of w/q, and then renormalised."""
    return _soft_and_renormalised(w, m, rng, 0.5)


@faulty(None)
def renormalised_and_uncorrected_when_large(w: Floats, m: int, rng: Generator) -> Weighted:
    """Soft resampling, renormalised, with no correction past 200 particles."""
    return _soft_and_renormalised(w, m, rng, len(w) <= 200)


@faulty(None, weights="log-normalised")
def keeps_old_weights_in_a_nested_state(
    particles: Floats, log_weights: Floats, rng: Generator
) -> tuple[Weighted, Indices]:
    """Returns ((particles, log-weights), ancestors), and copies the parents' weights."""
    chosen = systematic(np.exp(log_weights), len(log_weights), rng)
    return (particles[chosen], log_weights[chosen]), chosen


@faulty("systematic", "warn")
def leaves_the_old_weights_in_place(particles: Floats, w: Floats, rng: Generator) -> None:
    """Resamples the particles in place, and does not reset the weights."""
    particles[:] = particles[systematic(w, len(w), rng)]
