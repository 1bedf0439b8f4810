"""Run a JAX resampler under jit and vmap, where single calls would take milliseconds."""

from __future__ import annotations

import random
import sys
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

CELLS_A_BLOCK, CALLS_A_BLOCK = 2**13, 64
KEYS_COMPARED = 8
#: Each N and M is compiled apart. A long run has over a thousand, too many to keep in memory.
SHAPES_KEPT = 128
#: Optimising would take far longer than the calls that it would speed up.
UNOPTIMISED = {"xla_backend_optimization_level": 0}


class JaxBatches:
    def __init__(self, invoke: Callable[..., Any]) -> None:
        self.invoke = invoke
        self.compiled = lru_cache(SHAPES_KEPT)(self._compile)
        self.faithful: bool | None = None

    def run(self, job: dict[str, Any], pulse: Callable[[], None]) -> np.ndarray[Any, Any] | None:
        """Every call's output, or None if single calls must be made to find out what happens."""
        if self.faithful is False:
            return None
        # One block size for each shape, so that it is compiled once.
        block = min(max(CELLS_A_BLOCK // max(len(job["given"]), job["m"]), 1), CALLS_A_BLOCK)
        stream = random.Random(job["seed"])
        seeds = np.zeros(-(-job["calls"] // block) * block, np.int32)
        seeds[: job["calls"]] = [stream.getrandbits(31) for _ in range(job["calls"])]
        try:
            if self.faithful is None:
                self.faithful = False
                self.faithful = self._agrees_with_single_calls(job)
            blocks = []
            for some in seeds.reshape(-1, block):
                blocks.append(self._batched(job, some))
                pulse()
            outputs = np.concatenate(blocks)[: job["calls"]]
        except Exception:
            return None
        usable = outputs.shape == (job["calls"], job["width"]) and outputs.dtype.kind in "iu"
        return outputs.astype(np.int64) if usable and self.faithful else None

    def _compile(self, n: int, m: int) -> Any:
        """A function of its own for each shape, since JAX keeps compiled code while that lives."""
        jax = sys.modules["jax"]

        def over_seeds(given: Any, points: Any, seeds: Any) -> Any:
            keys = jax.vmap(jax.random.PRNGKey)(seeds)
            return jax.vmap(lambda key: self.invoke(given, m, points, key))(keys)

        try:
            return jax.jit(over_seeds, compiler_options=UNOPTIMISED)
        except TypeError:
            # An older JAX.
            return jax.jit(over_seeds)

    def _batched(self, job: dict[str, Any], seeds: Any) -> np.ndarray[Any, Any]:
        compiled = self.compiled(len(job["given"]), job["m"])
        return np.asarray(compiled(job["given"], job["points"], seeds))

    def _agrees_with_single_calls(self, job: dict[str, Any]) -> bool:
        """Tracing would freeze any randomness or state from outside JAX."""
        make_key = sys.modules["jax"].random.PRNGKey
        singly = [
            self.invoke(job["given"].copy(), job["m"], job["points"], make_key(seed))
            for seed in range(KEYS_COMPARED)
        ]
        return np.array_equal(singly, self._batched(job, np.arange(KEYS_COMPARED, dtype=np.int32)))
