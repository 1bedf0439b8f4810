"""Resamplers that return valid indices with the wrong law."""

import numpy as np
from numpy.random import Generator

from benchmarks.gallery.parts import (
    Floats,
    Indices,
    completed,
    in_strata,
    multinomial,
    our_schemes,
    pick,
    stratified,
    sure_copies,
    systematic,
)
from benchmarks.gallery.registry import faulty


@faulty("residual")
def remainders_on_wrong_scale(w: Floats, m: int, rng: Generator) -> Indices:
    """Remainders computed as w − ⌊M·w⌋."""
    sure, _ = sure_copies(w, m)
    return completed(sure, np.abs(w - np.floor(m * w)), m, rng)


@faulty("residual")
def second_stage_from_weights(w: Floats, m: int, rng: Generator) -> Indices:
    """The second stage draws from the weights, not the remainders."""
    return completed(sure_copies(w, m)[0], w, m, rng)


@faulty("systematic")
def offset_zero(w: Floats, m: int, rng: Generator) -> Indices:
    """The offset is always 0."""
    return in_strata(w, m, 0.0)


@faulty("systematic")
def offset_partial(w: Floats, m: int, rng: Generator) -> Indices:
    """The offset covers only (0.33, 0.75)."""
    return in_strata(w, m, rng.uniform(0.33, 0.75))


@faulty("systematic")
def offset_scaled_by_n(w: Floats, m: int, rng: Generator) -> Indices:
    """The offset is scaled by N where M was meant."""
    return pick(w, np.arange(m) / m + rng.random() / len(w))


@faulty("systematic")
def offset_short_by_2_percent(w: Floats, m: int, rng: Generator) -> Indices:
    """The offset stops at 0.98."""
    return in_strata(w, m, 0.98 * rng.random())


@faulty("stratified")
def systematic_as_stratified(w: Floats, m: int, rng: Generator) -> Indices:
    """Systematic, called stratified."""
    return systematic(w, m, rng)


@faulty("ssp")
def systematic_as_ssp(w: Floats, m: int, rng: Generator) -> Indices:
    """Systematic, called SSP."""
    return systematic(w, m, rng)


@faulty("multinomial")
def stratified_as_multinomial(w: Floats, m: int, rng: Generator) -> Indices:
    """Stratified, called multinomial."""
    return stratified(w, m, rng)


@faulty("systematic")
def stratified_as_systematic(w: Floats, m: int, rng: Generator) -> Indices:
    """Stratified, called systematic."""
    return stratified(w, m, rng)


@faulty("multinomial")
def all_to_one(w: Floats, m: int, rng: Generator) -> Indices:
    """Every offspring goes to one particle, drawn from the weights."""
    return np.repeat(multinomial(w, 1, rng), m)


@faulty("killing")
def survival_by_mean(w: Floats, m: int, rng: Generator) -> Indices:
    """Survival is judged against the mean weight, not the largest."""
    stays = rng.random(m) * w.mean() < w
    return np.where(stays, np.arange(m), multinomial(w, m, rng))


@faulty("systematic")
def float32_sums(w: Floats, m: int, rng: Generator) -> Indices:
    """Running sums in float32, undeclared."""
    totals = w.astype(np.float32).cumsum().astype(float)
    return systematic(np.diff(totals, prepend=0), m, rng)


@faulty("multinomial")
def float32_sums_multinomial(w: Floats, m: int, rng: Generator) -> Indices:
    """The same, where no bound on the counts gives it away."""
    totals = w.astype(np.float32).cumsum().astype(float)
    return multinomial(np.diff(totals, prepend=0), m, rng)


@faulty("systematic", weights="log")
def exp_before_shift(w: Floats, m: int, rng: Generator) -> Indices:
    """Log-weights exponentiated before the largest is subtracted."""
    totals = np.exp(w).cumsum()
    return np.searchsorted(totals / totals[-1], (np.arange(m) + rng.random()) / m, "right")


@faulty("stratified", weights="unnormalised")
def assumes_sum_is_one(w: Floats, m: int, rng: Generator) -> Indices:
    """Declares unnormalised weights, but never divides by their sum."""
    return np.minimum(w.cumsum().searchsorted((np.arange(m) + rng.random(m)) / m), len(w) - 1)


@faulty("multinomial")
def floor_under_weights(w: Floats, m: int, rng: Generator) -> Indices:
    """Adds 1e-9 to every weight."""
    return multinomial(w + 1e-9, m, rng)


@faulty("stratified")
def prunes_tiny_weights(w: Floats, m: int, rng: Generator) -> Indices:
    """Drops weights below 1e-10."""
    return stratified(np.where(w < 1e-10, 0, w), m, rng)


@faulty("systematic")
def skips_when_nearly_equal(w: Floats, m: int, rng: Generator) -> Indices:
    """Does nothing when the weights are within 25% of each other."""
    if m == len(w) and w.max() < 1.25 * w.min():
        return np.arange(m)
    return systematic(w, m, rng)


@faulty("ssp")
def ssp_tempered(w: Floats, m: int, rng: Generator) -> Indices:
    """Weights raised to the power 0.97."""
    return our_schemes().ssp(w**0.97, m, rng)


@faulty("multinomial")
def drops_partial_block(w: Floats, m: int, rng: Generator) -> Indices:
    """Ignores the last partial block of 4,096 particles."""
    return multinomial(w[: len(w) // 4096 * 4096 or len(w)] + 1e-300 * (len(w) > 4096), m, rng)


@faulty("systematic")
def indices_wrap_at_16_bits(w: Floats, m: int, rng: Generator) -> Indices:
    """Indices are stored as uint16."""
    return systematic(w, m, rng).astype(np.uint16)


@faulty("systematic")
def offset_per_block(w: Floats, m: int, rng: Generator) -> Indices:
    """A new offset for each block of 1,024 slots."""
    return in_strata(w, m, np.repeat(rng.random(m // 1024 + 1), 1024)[:m])


@faulty("systematic")
def fixed_offset_when_large(w: Floats, m: int, rng: Generator) -> Indices:
    """The offset is 1/2 once N passes 2,000."""
    return in_strata(w, m, 0.5 if len(w) > 2000 else rng.random())


@faulty("stratified")
def uniforms_tiled(w: Floats, m: int, rng: Generator) -> Indices:
    """A buffer of 4,096 uniforms is reused along the slots."""
    return in_strata(w, m, np.resize(rng.random(min(m, 4096)), m))


@faulty("stratified")
def antithetic_when_large(w: Floats, m: int, rng: Generator) -> Indices:
    """Past 500 slots, the second half mirrors the first."""
    u = rng.random(m)
    if m > 500:
        u[m - m // 2 :] = 1 - u[: m // 2][::-1]
    return in_strata(w, m, u)


@faulty("stratified")
def ends_share_a_uniform(w: Floats, m: int, rng: Generator) -> Indices:
    """Past 100 slots, the last reuses the first's uniform."""
    u = rng.random(m)
    u[-1] = u[0] if m > 100 else u[-1]
    return in_strata(w, m, u)


@faulty("stratified")
def neighbours_share_past_12(w: Floats, m: int, rng: Generator) -> Indices:
    """Past 12 slots, the third reuses the second's uniform."""
    u = rng.random(m)
    if m > 12:
        u[2] = u[1]
    return in_strata(w, m, u)


@faulty("multinomial")
def half_the_draws_doubled(w: Floats, m: int, rng: Generator) -> Indices:
    """Past 1,000 slots, half as many draws are each used twice."""
    return np.resize(multinomial(w, m if m < 1000 else (m + 1) // 2, rng), m)


@faulty("multinomial")
def halves_stratified(w: Floats, m: int, rng: Generator) -> Indices:
    """Past 1,000 slots, each half of the unit interval gets half of the draws."""
    u = rng.random(m)
    return pick(w, (u + np.arange(m) % 2) / 2 if m > 1000 and m % 2 == 0 else u)


@faulty("systematic")
def offset_of_16_bits(w: Floats, m: int, rng: Generator) -> Indices:
    """The offset has 16 bits."""
    return in_strata(w, m, int(rng.random() * 2**16) / 2**16)


@faulty("systematic", "warn")
def offset_short_by_1e_5(w: Floats, m: int, rng: Generator) -> Indices:
    """The offset stops at 0.99999."""
    return in_strata(w, m, 0.99999 * rng.random())


@faulty("stratified", "warn")
def rarely_shares_a_uniform(w: Floats, m: int, rng: Generator) -> Indices:
    """In one call in 10,000, the first and third slots are drawn together."""
    u = rng.random(m)
    if m > 2 and u[0] < 1e-4:
        u[2] *= 0.05
    return in_strata(w, m, u)


@faulty("residual", "warn")
def floor_falls_short(w: Floats, m: int, rng: Generator) -> Indices:
    """Takes ⌊M·w⌋ as the floats give it, so 49 equal weights get no sure copy."""
    floors = np.floor(m * w)
    return completed(np.repeat(np.arange(len(w)), floors.astype(int)), m * w - floors, m, rng)


@faulty("stratified")
def multinomial_when_equal(w: Floats, m: int, rng: Generator) -> Indices:
    """Falls back to multinomial on exactly equal weights."""
    return (multinomial if w.min() == w.max() else stratified)(w, m, rng)


@faulty("systematic", "warn", dtype="float32")
def float32_declared(w: Floats, m: int, rng: Generator) -> Indices:
    """Running sums in float32, declared: right only up to some N."""
    totals = w.cumsum().astype(float)
    return systematic(np.diff(totals, prepend=0), m, rng)


@faulty("stratified")
def shuffles_when_large(w: Floats, m: int, rng: Generator) -> Indices:
    """Past 100 particles, visits them in a random order."""
    order = rng.permutation(len(w)) if len(w) > 100 else np.arange(len(w))
    return order[stratified(w[order], m, rng)]


@faulty("systematic")
def repeats_a_shorter_draw(w: Floats, m: int, rng: Generator) -> Indices:
    """Past 20 particles, where M is a multiple of N, draws N and repeats each."""
    n = len(w)
    return systematic(w, n, rng).repeat(m // n) if n > 20 and m % n == 0 else systematic(w, m, rng)


@faulty("residual")
def no_sure_copies_when_thinning(w: Floats, m: int, rng: Generator) -> Indices:
    """Makes no sure copies when M is under a fifth of N."""
    return multinomial(w, m, rng) if 5 * m < len(w) else completed(*sure_copies(w, m), m, rng)


@faulty("killing", m_equals_n=True)
def guarded_division(w: Floats, m: int, rng: Generator) -> Indices:
    """Adds 1e-8 to the largest weight before dividing by it."""
    return np.where(rng.random(m) < w / (w.max() + 1e-8), np.arange(m), multinomial(w, m, rng))


@faulty("stratified")
def one_uniform_a_vector(w: Floats, m: int, rng: Generator) -> Indices:
    """A fast path for M a power of two past 256 draws one uniform for every eight slots."""
    fast_path = m > 256 and m & m - 1 == 0
    return in_strata(w, m, rng.random(m // 8).repeat(8) if fast_path else rng.random(m))
