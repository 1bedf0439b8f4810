"""Sound building blocks, from which each exhibit departs in one way."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[Any]


def pick(weights: Floats, positions: Floats) -> Indices:
    """The inverse CDF, safe at both ends."""
    totals = weights.cumsum()
    if not (totals[-1] > 0 and totals[-1] < np.inf and weights.min() >= 0):
        raise ValueError("invalid weights")
    return totals.searchsorted(np.minimum(positions, 1 - 2.0**-52) * totals[-1], "right")


def in_strata(weights: Floats, m: int, offsets: Floats | float) -> Indices:
    return pick(weights, (np.arange(m) + offsets) / m)


def multinomial(weights: Floats, m: int, rng: Generator) -> Indices:
    return pick(weights, rng.random(m))


def stratified(weights: Floats, m: int, rng: Generator) -> Indices:
    return in_strata(weights, m, rng.random(m))


def systematic(weights: Floats, m: int, rng: Generator) -> Indices:
    return in_strata(weights, m, rng.random())


def sure_copies(weights: Floats, m: int) -> tuple[Indices, Floats]:
    """The sure copies, and the remainders."""
    floors = np.floor(m * weights * (1 + 1e-14))
    remainders = np.maximum(m * weights - floors, 0)
    return np.repeat(np.arange(len(weights)), floors.astype(int)), remainders


def completed(sure: Indices, rest: Floats, m: int, rng: Generator) -> Indices:
    return np.concatenate([sure, multinomial(rest, m - len(sure), rng)]) if m > len(sure) else sure


def residual(weights: Floats, m: int, rng: Generator) -> Indices:
    return completed(*sure_copies(weights, m), m, rng)


def ssp(weights: Floats, m: int, rng: Generator) -> Indices:
    """Each remainder in turn duels with the one that is still open."""
    sure, rest = sure_copies(weights, m)
    extra, holder, held = [], 0, 0.0
    for i, share in enumerate(rest.tolist()):
        total = held + share
        if total < 1:
            holder, held = i if rng.random() * total < share else holder, total
        else:
            holder_wins = rng.random() * (2 - total) < 1 - share
            extra.append(holder if holder_wins else i)
            holder, held = i if holder_wins else holder, total - 1
    return np.array([*sure, *extra, holder][:m], int)


def our_schemes() -> Any:
    """Imported late, so that the other exhibits' reproductions run without this package."""
    from resampling_oracle import fast

    return fast
