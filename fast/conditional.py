"""Each scheme given that slot 0 holds the reference, particle ``i``.

The counts have the scheme's law, weighted by the count of ``i``. Moving the reference to slot 0 is
valid because a rotation of the particles leaves systematic's law unchanged, and any permutation
leaves the others'. Nothing divides by the reference's weight, which may be tiny.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from . import fills, kernels
from .compiled import kernel
from .fills import Fill
from .kernels import Floats, Integers
from .uniforms import source_of


def _multinomial(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool, i: int
) -> None:
    if counts:
        fills.multinomial(w, total, m - 1, rng, out, True)
        out[i] += 1
    else:
        fills.multinomial(w, total, m - 1, rng, out[1:], False)
        out[0] = i


def _systematic(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool, i: int
) -> None:
    kernels.round_the_circle(w, total, m, rng.random(), i, out, counts)


def _residual(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool, i: int
) -> None:
    lock, source = source_of(rng)
    with lock:
        done = kernels.residual_given(w, total, m, i, source, out, counts)
    if not done:
        _residual_with_no_draws(w, total, m, rng, out, counts, i)


def _residual_with_no_draws(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool, i: int
) -> None:
    """The sure copies fill every slot only because the reference's share was lost in rounding.

    With it, each other M·w is just short of a whole number, so its last copy is drawn after all.
    """
    copies = np.zeros(len(w), np.int64)
    fills.residual(w, total, m, rng, copies, True)
    short = np.flatnonzero(copies)
    copies[short] += (
        np.bincount(rng.integers(len(short), size=len(short) - 1), None, len(short)) - 1
    )
    if counts:
        out[:] = copies
        out[i] += 1
    else:
        out[0], out[1:] = i, np.repeat(np.arange(len(w)), copies)


def _killing(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool, i: int
) -> None:
    """The reference fills slot k with probability ∝ P(k is redrawn as i, or k is i and survives).

    That is the law of a uniform slot if it dies, and of slot ``i`` otherwise.
    """
    slot, heaviest = int(rng.random() * len(w)), w.max()
    if rng.random() * heaviest < w[slot]:
        slot = i
    fills.kill(w, total, m, rng, out, counts, heaviest, slot)
    if counts:
        out[slot] -= 1
        out[i] += 1
    else:
        out[slot] = out[0]
        out[0] = i


FILLS: dict[Fill, Callable[[Floats, float, int, Generator, Integers, bool, int], None]] = {
    fills.multinomial: _multinomial,
    fills.systematic: _systematic,
    fills.residual: _residual,
    fills.killing: _killing,
}


def equal_shares(fill: Fill, n: int, each: int, rng: Generator, i: int) -> Integers:
    """The ancestors when every particle has ``each`` offspring, in the scheme's usual order."""
    if fill is fills.killing:
        out = np.arange(n)
        out[0], out[i] = i, 0
        return out
    out = np.empty(n * each, np.int64)
    if fill is fills.systematic:
        _count_round(i * each + (int(rng.random() * each) if each > 1 else 0), out)
    else:
        _count_past(i * each, out)
    return out if each == 1 else np.floor_divide(out, each, out=out)


@kernel()
def _count_round(first: int, out: Integers) -> None:
    """The slots' numbers, from ``first`` round to the one before it."""
    for slot in range(len(out)):
        out[slot] = first + slot - len(out) * (first + slot >= len(out))


@kernel()
def _count_past(first: int, out: Integers) -> None:
    """The slots' numbers, with ``first`` moved to the front."""
    for slot in range(len(out)):
        out[slot] = slot - (slot <= first)
    out[0] = first
