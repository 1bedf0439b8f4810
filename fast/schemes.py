"""The schemes that visit particles as given.

Each takes N weights, which need not sum to 1, or a 2-D batch with one vector a row. It returns
``m`` ancestors (N if ``m`` is None) as int64. ``rng`` is a Generator, a seed or None. ``log=True``
takes log-weights, and ``counts=True`` returns each particle's number of offspring instead.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from ..contract.errors import InputError
from ..contract.validation import require_m_equals_n, valid_m
from . import kernels
from .arguments import Seed, as_floats, from_logarithms, generator, rescaled
from .kernels import LOOK_AHEAD, Floats, Integers

#: Fills ``out`` from (weights, their sum, M, generator, out, counts).
Fill = Callable[[Floats, float, int, Generator, Integers, bool], None]

LARGEST_M = 2**40
WEIGHTS_A_TASK = 2**17
_FLOAT64 = np.dtype(np.float64)


def resample(
    fill: Fill, weights: Any, m: int | None, rng: Any, log: bool, counts: bool
) -> Integers:
    # Each test is the cheapest that lets the usual call through.
    if type(weights) is not np.ndarray or weights.dtype is not _FLOAT64 or weights.strides != (8,):
        weights = as_floats(weights, "weights")
        if weights.ndim == 2:
            return _batch(fill, weights, m, generator(rng), log, counts)
    if log:
        weights = from_logarithms(weights)
    if not (total := kernels.checked_sum(weights)):
        weights = rescaled(weights)
        total = kernels.checked_sum(weights)
    n = len(weights)
    if type(m) is not int or not 0 < m <= LARGEST_M:
        m = valid_m(m, n)
        if m > LARGEST_M:
            raise InputError(f"M must be at most 2^40, not {m}.")
    if type(rng) is not Generator:
        rng = generator(rng)
    if total < 0:
        # Equal weights are settled without arithmetic, so that no uniform can upset them.
        total = -total
        if m % n == 0 and fill is not _multinomial and (m == n or fill is not _killing):
            each = m // n
            return np.full(n, each) if counts else np.arange(n) if m == n else np.arange(m) // each
    out = np.zeros(n, np.int64) if counts else np.empty(m, np.int64)
    fill(weights, total, m, rng, out, counts)
    return out


def _batch(
    fill: Fill, rows: Floats, m: int | None, rng: Generator, log: bool, counts: bool
) -> Integers:
    """Tasks and their seeds do not depend on the number of threads, so neither does the result."""
    n = max(rows.shape[1], 1)
    out = np.empty((len(rows), n if counts else valid_m(m, n)), np.int64)
    size = max(WEIGHTS_A_TASK // n, 1)
    starts = range(0, len(rows), size)

    def task(start: int, seed: Any) -> None:
        own = np.random.default_rng(seed)
        for k in range(start, min(start + size, len(rows))):
            try:
                out[k] = resample(fill, rows[k], m, own, log, counts)
            except InputError as error:
                raise InputError(f"Row {k}: {error}") from None

    with ThreadPoolExecutor() as threads:
        # Short rows hold the GIL most of the time, so threads would only contend for it.
        spread = threads.map if n >= 1024 and len(starts) > 1 else map
        list(spread(task, starts, rng.integers(2**63, size=(len(starts), 2))))
    return out


def _systematic(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool
) -> None:
    kernels.one_offset(w, total, m, rng.random(), out, counts)


def _stratified(
    w: Floats,
    total: float,
    m: int,
    rng: Generator,
    out: Integers,
    counts: bool,
    slots: int | None = None,
) -> None:
    source = rng.bit_generator
    with source.lock:
        kernels.strata(w, total, m, slots, source.ctypes.bit_generator.value, out, counts)


def _multinomial(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool
) -> None:
    kernels.independent(w, total, m, None, rng.random(m + LOOK_AHEAD), out, counts)


def _residual(w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool) -> None:
    slots, left = kernels.remainders(w, total, m)
    kernels.independent(w, total, m, left, rng.random(slots + LOOK_AHEAD), out, counts)


def _residual_stratified(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool
) -> None:
    slots, _ = kernels.remainders(w, total, m)
    _stratified(w, total, m, rng, out, counts, slots)


def _ssp(w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool) -> None:
    source = rng.bit_generator
    with source.lock:
        kernels.pairings(w, total, m, source.ctypes.bit_generator.value, out, counts)


def _killing(w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool) -> None:
    require_m_equals_n("killing", m, len(w))
    bars = rng.random(m)
    dead = np.multiply(bars, w.max(), out=bars) >= w
    del bars
    if deaths := int(np.count_nonzero(dead)):
        _multinomial(w, total, deaths, rng, out if counts else out[:deaths], counts)
    if counts:
        out += ~dead
        return
    # The redraws come sorted, and a slot's should not depend on where the slot is.
    rng.shuffle(out[:deaths])
    kernels.refill_dead_slots(dead, deaths, out)


def multinomial(
    weights: ArrayLike,
    m: int | None = None,
    rng: Seed = None,
    *,
    log: bool = False,
    counts: bool = False,
) -> Integers:
    """Independent draws, returned in increasing order."""
    return resample(_multinomial, weights, m, rng, log, counts)


def stratified(
    weights: ArrayLike,
    m: int | None = None,
    rng: Seed = None,
    *,
    log: bool = False,
    counts: bool = False,
) -> Integers:
    """One independent draw in each of M equal strata."""
    return resample(_stratified, weights, m, rng, log, counts)


def systematic(
    weights: ArrayLike,
    m: int | None = None,
    rng: Seed = None,
    *,
    log: bool = False,
    counts: bool = False,
) -> Integers:
    """M equally spaced positions, with one random offset."""
    return resample(_systematic, weights, m, rng, log, counts)


def residual(
    weights: ArrayLike,
    m: int | None = None,
    rng: Seed = None,
    *,
    log: bool = False,
    counts: bool = False,
) -> Integers:
    """⌊M·w⌋ copies of each particle, and the remainders by multinomial resampling."""
    return resample(_residual, weights, m, rng, log, counts)


def residual_stratified(
    weights: ArrayLike,
    m: int | None = None,
    rng: Seed = None,
    *,
    log: bool = False,
    counts: bool = False,
) -> Integers:
    """⌊M·w⌋ copies of each particle, and the remainders by stratified resampling."""
    return resample(_residual_stratified, weights, m, rng, log, counts)


def ssp(
    weights: ArrayLike,
    m: int | None = None,
    rng: Seed = None,
    *,
    log: bool = False,
    counts: bool = False,
) -> Integers:
    """Counts of ⌊M·w⌋ or ⌈M·w⌉ that are negatively associated, by pairing off the fractions."""
    return resample(_ssp, weights, m, rng, log, counts)


def killing(
    weights: ArrayLike,
    m: int | None = None,
    rng: Seed = None,
    *,
    log: bool = False,
    counts: bool = False,
) -> Integers:
    """Each particle keeps its slot with probability w / max w, or the slot is redrawn. M = N."""
    return resample(_killing, weights, m, rng, log, counts)
