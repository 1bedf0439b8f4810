"""Each scheme's draws and kernel calls, on arguments that have been checked."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..contract.validation import require_m_equals_n
from . import kernels
from .kernels import LOOK_AHEAD, Floats, Integers

#: Fills ``out`` from (weights, their sum, M, generator, out, counts).
Fill = Callable[[Floats, float, int, Generator, Integers, bool], None]


def systematic(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool
) -> None:
    kernels.one_offset(w, total, m, rng.random(), out, counts)


def stratified(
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


def multinomial(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool
) -> None:
    kernels.independent(w, total, m, None, rng.random(m + LOOK_AHEAD), out, counts)


def residual(w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool) -> None:
    slots, left = kernels.remainders(w, total, m)
    kernels.independent(w, total, m, left, rng.random(slots + LOOK_AHEAD), out, counts)


def residual_stratified(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool
) -> None:
    slots, _ = kernels.remainders(w, total, m)
    stratified(w, total, m, rng, out, counts, slots)


def ssp(w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool) -> None:
    source = rng.bit_generator
    with source.lock:
        kernels.pairings(w, total, m, source.ctypes.bit_generator.value, out, counts)


def killing(w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool) -> None:
    kill(w, total, m, rng, out, counts, w.max(), None)


def kill(
    w: Floats,
    total: float,
    m: int,
    rng: Generator,
    out: Integers,
    counts: bool,
    heaviest: float,
    spared: int | None,
) -> None:
    require_m_equals_n("killing", m, len(w))
    bars = rng.random(m)
    dead = np.multiply(bars, heaviest, out=bars) >= w
    del bars
    if spared is not None:
        dead[spared] = False
    if deaths := int(np.count_nonzero(dead)):
        multinomial(w, total, deaths, rng, out if counts else out[:deaths], counts)
    if counts:
        out += ~dead
        return
    # The redraws come sorted, and a slot's should not depend on where the slot is.
    rng.shuffle(out[:deaths])
    kernels.refill_dead_slots(dead, deaths, out)
