"""Each scheme's draws and kernel calls, on arguments that have been checked."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ..contract.validation import require_m_equals_n
from . import kernels
from .compiled import kernel
from .instructions import LANES
from .kernels import Floats, Integers
from .uniforms import source_of

#: Fills ``out`` from (weights, their sum, M, generator, out, counts).
Fill = Callable[[Floats, float, int, Generator, Integers, bool], None]

#: Half a page, since a load waits for any recent store to the same place in another page.
ROOM = 256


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
    lock, source = source_of(rng)
    with lock:
        kernels.strata(w, total, m, slots, source, out, counts)


def multinomial(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool
) -> None:
    """If ``out`` has ROOM to spare, the positions are kept in it, ahead of the ancestors."""
    shared = not counts and len(out) > m
    positions = out[ROOM - LANES :].view(np.float64) if shared else np.empty(m + LANES)
    lock, source = source_of(rng)
    with lock:
        kernels.independent(w, total, m, None, positions, source, out, counts)


def residual(w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool) -> None:
    slots, left = kernels.remainders(w, total, m)
    lock, source = source_of(rng)
    with lock:
        kernels.independent(w, total, m, left, np.empty(slots + LANES), source, out, counts)


def residual_stratified(
    w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool
) -> None:
    slots, _ = kernels.remainders(w, total, m)
    stratified(w, total, m, rng, out, counts, slots)


def ssp(w: Floats, total: float, m: int, rng: Generator, out: Integers, counts: bool) -> None:
    lock, source = source_of(rng)
    with lock:
        kernels.pairings(w, total, m, source, out, counts)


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
    _refill_dead_slots(dead, deaths, out)


@kernel()
def _refill_dead_slots(dead: NDArray[np.bool_], deaths: int, out: Integers) -> None:
    """Spread the redraws at the front of ``out`` over the dead slots, in place."""
    for slot in range(len(dead) - 1, -1, -1):
        deaths -= dead[slot]
        out[slot] = slot ^ ((slot ^ out[min(deaths, slot)]) & -np.int64(dead[slot]))
