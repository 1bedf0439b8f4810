"""Where a resampler's randomness comes from, and how each source is seeded and steered.

The operations are held as source text, so that a reproduction does just what the run did.
"""

from __future__ import annotations

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np


class Source(NamedTuple):
    """A global source, usable once ``module`` is imported. Each field is an expression."""

    module: str
    seed: str
    save: str
    restore: str
    plant: str


def _numba(state: str) -> Source:
    # numba has no public way to read or set its state.
    lib = "numba._helperlib"
    pointer = f"{lib}.rnd_get_{state}_state_ptr()"
    return Source(
        "numba",
        f"{lib}.rnd_seed({pointer}, seed)",
        f"{lib}.rnd_get_state({pointer})",
        f"{lib}.rnd_set_state({pointer}, state)",
        f"{lib}.rnd_set_state({pointer}, (0, key.tolist()))",
    )


SOURCES = {
    "numpy": Source(
        "numpy",
        "np.random.seed(seed)",
        "np.random.get_state(legacy=False)",
        "np.random.set_state(state)",
        'np.random.set_state(("MT19937", key.tolist(), 0))',
    ),
    "random": Source(
        "random",
        "random.seed(seed)",
        "random.getstate()",
        "random.setstate(state)",
        "random.setstate((3, (*key.tolist(), 0), None))",
    ),
    "numba-numpy": _numba("np"),
    "numba-random": _numba("py"),
}


class Argument(NamedTuple):
    """A kind of generator argument: ``rng`` made from ``seed``, and what each call is passed."""

    module: str
    make: str
    passed: str = "rng"
    make_steerable: str | None = None
    plant: str | None = None


_MT_STATE = '{"bit_generator": "MT19937", "state": {"key": key.tolist(), "pos": 0}}'
ARGUMENTS = {
    "generator": Argument(
        "numpy",
        "np.random.default_rng(seed)",
        make_steerable="np.random.Generator(np.random.MT19937(0))",
        plant=f'setattr(rng.bit_generator, "state", {_MT_STATE})',
    ),
    "random-state": Argument(
        "numpy",
        "np.random.RandomState(seed)",
        make_steerable="np.random.RandomState(0)",
        plant='rng.set_state(("MT19937", key.tolist(), 0))',
    ),
    "integer": Argument("random", "random.Random(seed)", "rng.getrandbits(31)"),
    "random": Argument(
        "random",
        "random.Random(seed)",
        make_steerable="random.Random(0)",
        plant="rng.setstate((3, (*key.tolist(), 0), None))",
    ),
    "jax-key": Argument("jax", "random.Random(seed)", "jax.random.PRNGKey(rng.getrandbits(31))"),
}


@cache
def operation(parameters: str, expression: str) -> Callable[..., Any]:
    names = {"np": np, "random": random}
    names.update({name: sys.modules[name] for name in ("numba", "jax") if name in expression})
    function: Callable[..., Any] = eval(f"lambda {parameters}: {expression}", names)
    return function


def live_sources() -> dict[str, Source]:
    return {name: source for name, source in SOURCES.items() if source.module in sys.modules}


def seed_of(name: str, ambient_seed: int) -> int:
    """Sources get different seeds, or two Mersenne Twisters would give the same numbers."""
    return ambient_seed + 1 + list(SOURCES).index(name)


def global_states() -> dict[str, Any]:
    return {name: operation("", source.save)() for name, source in live_sources().items()}


@contextmanager
def seeded_globals(ambient_seed: int) -> Iterator[None]:
    """Seed every global source, and put the caller's states back afterwards."""
    saved = global_states()
    try:
        for name in saved:
            operation("seed", SOURCES[name].seed)(seed_of(name, ambient_seed))
        yield
    finally:
        for name, state in saved.items():
            operation("state", SOURCES[name].restore)(state)
