"""Resamplers whose faults or oddities show only at the sizes and in the types that filters use."""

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
from benchmarks.gallery.registry import correct, faulty

TABLES: dict[bytes, int] = {}
LAST_SUMS: dict[tuple[float, ...], Floats] = {}


def _ess(w: Floats) -> float:
    return float(w.sum() ** 2 / (w @ w))


@faulty("multinomial")
def tempered_when_degenerate(w: Floats, m: int, rng: Generator) -> Indices:
    """Past 2,000 particles, tempers the weights when the ESS is from 1% to 20% of N."""
    return multinomial(w**0.9 if len(w) > 2000 and 0.01 < _ess(w) / len(w) < 0.2 else w, m, rng)


@faulty("systematic")
def offset_short_when_large(w: Floats, m: int, rng: Generator) -> Indices:
    """The offset stops at 0.8 once N reaches 2,048."""
    return in_strata(w, m, rng.random() * (0.8 if len(w) >= 2048 else 1))


@faulty(None)
def offset_short_and_unnamed(w: Floats, m: int, rng: Generator) -> Indices:
    """The same, with no scheme named."""
    return offset_short_when_large(w, m, rng)


@faulty(None, "warn")
def stops_being_systematic(w: Floats, m: int, rng: Generator) -> Indices:
    """Systematic up to 500 particles, and multinomial past that."""
    return (systematic if len(w) <= 500 else multinomial)(w, m, rng)


@faulty("stratified")
def one_offset_when_growing(w: Floats, m: int, rng: Generator) -> Indices:
    """Shares one uniform among the strata when M is over twice a sizeable N."""
    return (systematic if m > 2 * len(w) > 100 else stratified)(w, m, rng)


@faulty("stratified")
def jitter_keeps_off_the_walls(w: Floats, m: int, rng: Generator) -> Indices:
    """For whole vectors of 32 past 300, the draws keep to the middle 80% of their strata."""
    u = rng.random(m)
    return in_strata(w, m, 0.1 + 0.8 * u if m > 300 and m % 32 == 0 else u)


@faulty("residual")
def leftovers_spaced_evenly(w: Floats, m: int, rng: Generator) -> Indices:
    """Draws the remainders systematically when N is over 100 and the ESS under half of it."""
    sure, rest = sure_copies(w, m)
    if len(sure) < m and 2 * _ess(w) < len(w) > 100:
        return np.concatenate([sure, systematic(rest, m - len(sure), rng)])
    return completed(sure, rest, m, rng)


@faulty("multinomial")
def drops_half_at_one_size(w: Floats, m: int, rng: Generator) -> Indices:
    """At N = 7,919 only, never draws from the second half."""
    return multinomial(w * (np.arange(len(w)) < 3960) + 1e-300 if len(w) == 7919 else w, m, rng)


@faulty("stratified")
def caches_large_sums(w: Floats, m: int, rng: Generator) -> Indices:
    """Past 1,000 particles, reuses the last weights if N and both ends are the same."""
    if len(w) > 1000:
        key = (len(w), w[0], w[-1])
        w = LAST_SUMS.get(key, w.copy())
        LAST_SUMS.clear()
        LAST_SUMS[key] = w
    return stratified(w, m, rng)


@faulty("multinomial", dtype="float32")
def float32_ignores_large_weights(w: Floats, m: int, rng: Generator) -> Indices:
    """Declared float32, and ignores its weights once N is in the thousands."""
    return multinomial((w > 0) * 1.0 if len(w) > 3000 else w.astype(float), m, rng)


@faulty("systematic", dtype="float32")
def float32_runs_off_the_end(w: Floats, m: int, rng: Generator) -> Indices:
    """Trusts a float32 running sum to reach 1, which at large N it often does not."""
    return w.cumsum().searchsorted((np.arange(m) + rng.random()) / m, "right")


@faulty("systematic", dtype="float32")
def float32_trusts_logsumexp(w: Floats, m: int, rng: Generator) -> Indices:
    """Sums in float64, and allows for rounding, but not for a sum that is 1 only to five digits."""
    totals = w.cumsum(dtype=float) * (1 + 2e-7)
    return totals.searchsorted((np.arange(m) + rng.random()) / m, "right")


@faulty("systematic", "warn", weights="unnormalised")
def steps_by_a_subnormal(w: Floats, m: int, rng: Generator) -> Indices:
    """Steps by sum / M, which on subnormal weights runs off the end."""
    totals = w.cumsum()
    return totals.searchsorted((np.arange(m) + rng.random()) * (totals[-1] / m), "right")


@faulty("multinomial", "warn")
def uniforms_of_24_bits(w: Floats, m: int, rng: Generator) -> Indices:
    """Draws its uniforms in float32, for float64 weights."""
    return pick(w, rng.random(m, np.float32).astype(float))


@correct("systematic")
def comb_round_the_circle(w: Floats, m: int, rng: Generator) -> Indices:
    """Turns the whole comb by one uniform, round the circle."""
    return pick(w, (rng.random() + np.arange(m) / m) % 1)


@correct("multinomial")
def table_on_second_use(w: Floats, m: int, rng: Generator) -> Indices:
    """Takes another path to the same law when the weights are those of the last call."""
    again = w.tobytes() in TABLES
    TABLES.clear()
    TABLES[w.tobytes()] = 1
    return len(w) - 1 - multinomial(w[::-1], m, rng) if again else multinomial(w, m, rng)


@correct("multinomial")
def by_rejection(w: Floats, m: int, rng: Generator) -> Indices:
    """Rejection sampling, whose time grows as M·N·max w."""
    if not (w.min() >= 0 and 0 < w.sum() < np.inf):
        raise ValueError("invalid weights")
    chosen, tries = np.empty(0, int), min(int(m * len(w) * w.max()) + 16, 2**18)
    while len(chosen) < m:
        proposed = rng.integers(len(w), size=tries)
        chosen = np.concatenate([chosen, proposed[rng.random(tries) * w.max() < w[proposed]]])
    return chosen[:m]


def _clamped(w: Any, positions: Any) -> Indices:
    return np.minimum(w.cumsum().searchsorted(positions.astype(np.float32), "right"), len(w) - 1)


@correct("systematic", dtype="float32")
def float32_stepped_and_clamped(w: Floats, m: int, rng: Generator) -> Indices:
    """All in float32, with positions stepped by 1/M, and the index clamped."""
    steps = np.full(m, 1 / m, np.float32)
    steps[0] *= rng.random(dtype=np.float32)
    return _clamped(w, steps.cumsum())


@correct("multinomial", dtype="float32")
def float32_spacings_clamped(w: Floats, m: int, rng: Generator) -> Indices:
    """All in float32, from exponential spacings, with the index clamped."""
    sums = rng.standard_exponential(m + 1, np.float32).cumsum()
    return _clamped(w, sums[:-1] / sums[-1])


@correct("stratified", dtype="float32", weights="log")
def float32_in_log_space(w: Floats, m: int, rng: Generator) -> Indices:
    """Running sums kept as float32 logarithms."""
    totals = np.logaddexp.accumulate(w)
    positions = np.log((np.arange(m) + 1 - rng.random(m)) / m).astype(np.float32)
    return totals.searchsorted(positions + totals[-1])
