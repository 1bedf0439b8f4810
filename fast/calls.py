"""What every call does around its kernel: checks, equal weights and batches."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.random import Generator

from ..contract.errors import InputError
from ..contract.validation import valid_reference, zero_reference
from . import conditional, fills, kernels
from .arguments import LARGEST_M, as_weights, from_logarithms, generator, offspring, rescaled
from .fills import ROOM, Fill
from .kernels import Floats, Integers
from .uniforms import source_of

WEIGHTS_A_TASK = 2**17
SHORT = 512
_FLOAT64, _INT64 = np.dtype(np.float64), np.dtype(np.int64)


def resample(
    fill: Fill, given: Any, m: int | None, rng: Any, log: bool, counts: bool, reference: Any = None
) -> Integers:
    # Each test is the cheapest that lets the usual call through.
    if type(given) is not np.ndarray or given.dtype is not _FLOAT64 or given.strides != (8,):
        given = as_weights(given)
        if given.ndim == 2:
            return _batch(fill, given, m, generator(rng), log, counts, reference)
    weights = from_logarithms(given) if log else given
    if not (total := kernels.checked_sum(weights)):
        weights = rescaled(weights)
        total = kernels.checked_sum(weights)
    n = len(weights)
    if m is None:
        m = n
    elif type(m) is not int or not 0 < m <= LARGEST_M:
        m = offspring(m, n)
    if type(rng) is not Generator:
        rng = generator(rng)
    if reference is not None:
        if type(reference) is not int or not 0 <= reference < n:
            reference = valid_reference(reference, n)
        # As given, since a positive weight may have underflowed on the way here.
        if given.item(reference) == (-np.inf if log else 0):
            raise zero_reference(reference)
    if total < 0:
        # Equal weights are settled without arithmetic, so that no uniform can upset them.
        total = -total
        if m % n == 0 and fill is not fills.multinomial and (m == n or fill is not fills.killing):
            each = m // n
            if counts:
                return np.full(n, each)
            if reference is not None:
                return conditional.equal_shares(fill, n, each, rng, reference)
            return np.arange(n) if m == n else np.arange(m) // each
    # A second large array would double the pages that the system has to hand over.
    roomy = m > 4 * ROOM and fill is fills.multinomial and not counts
    out = np.zeros(n, _INT64) if counts else np.empty(m + ROOM if roomy else m, _INT64)
    if reference is None:
        fill(weights, total, m, rng, out, counts)
    else:
        conditional.FILLS[fill](weights, total, m, rng, out, counts, reference)
    return out[:m] if roomy else out


def short_ssp(weights: Any, m: Any, rng: Any) -> Integers | None:
    """The usual short call in one kernel, since its time is mostly Python's. None for any other."""
    if type(weights) is not np.ndarray or weights.dtype is not _FLOAT64 or weights.strides != (8,):
        return None
    n = len(weights)
    if n > SHORT or not (m is None or (type(m) is int and 0 < m <= SHORT)):
        return None
    if type(rng) is not Generator:
        if rng is not None:
            return None
        rng = generator(None)
    out = np.empty(m or n, _INT64)
    lock, source = source_of(rng)
    with lock:
        return out if kernels.checked_pairings(weights, source, out) else None


def _batch(
    fill: Fill, rows: Floats, m: int | None, rng: Generator, log: bool, counts: bool, reference: Any
) -> Integers:
    """Tasks and their seeds do not depend on the number of threads, so neither does the result."""
    n = max(rows.shape[1], 1)
    out = np.empty((len(rows), n if counts else offspring(m, n)), np.int64)
    try:
        references = list(reference)
    except TypeError:
        references = [reference] * len(rows)
    if len(references) != len(rows):
        raise InputError(f"There are {len(rows)} rows but {len(references)} references.")
    if reference is not None and any(each is None for each in references):
        raise InputError("Every row needs a reference, but one is None.")
    size = max(WEIGHTS_A_TASK // n, 1)
    starts = range(0, len(rows), size)

    def task(start: int, seed: Any) -> None:
        own = np.random.default_rng(seed)
        for k in range(start, min(start + size, len(rows))):
            try:
                out[k] = resample(fill, rows[k], m, own, log, counts, references[k])
            except InputError as error:
                raise InputError(f"Row {k}: {error}") from None

    with ThreadPoolExecutor() as threads:
        # Short rows hold the GIL most of the time, so threads would only contend for it.
        spread = threads.map if n >= 1024 and len(starts) > 1 else map
        list(spread(task, starts, rng.integers(2**63, size=(len(starts), 2))))
    return out
