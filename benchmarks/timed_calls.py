"""Times calls on request. It runs by path in each library's environment, so it needs only NumPy."""

import json
import sys
import timeit
import tracemalloc
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

Call = Callable[[], Any]
RNG = np.random.default_rng(0)
ROUND_SECONDS = 0.03
FILTER_STEPS = 50


@lru_cache(maxsize=2)
def weights(n: int, pattern: str) -> Any:
    raw = np.ones(n) if pattern == "equal" else np.random.RandomState(0).lognormal(size=n)
    if pattern == "spread":
        raw **= 30
    if pattern == "degenerate":
        raw[n // 3] = 1e3 * n
    return raw / raw.sum()


@cache
def _copy_pass() -> Callable[..., None]:
    import numba

    @numba.njit
    def copy(w: Any, out: Any) -> None:
        for i in range(len(w)):
            out[i] = w[i] > 0

    return copy


def _scheme(library: str, scheme: str, w: Any) -> Call:
    n = len(w)
    if library in ("ours", "conditional"):
        from resampling_oracle import fast

        call = partial(getattr(fast, scheme), w, n // 2 if scheme == "optimal" else n, RNG)
        return call if library == "ours" else partial(call, reference=n // 2)
    if library == "particles":
        from particles import resampling

        return partial(getattr(resampling, scheme), w, n)
    if library == "BlackJAX":
        import jax
        from blackjax.smc import resampling

        compiled = jax.jit(getattr(resampling, scheme), static_argnums=2)
        key, held = jax.random.key(0), jax.numpy.asarray(w)
        return lambda: compiled(key, held, n).block_until_ready()
    draws = {"systematic": None, "residual": int(n - np.floor(n * w).sum())}.get(scheme, n)
    if library == "floor":
        copy = _copy_pass()
        return lambda: (RNG.random(draws), copy(w, np.empty(n, np.int64)))
    if scheme == "multinomial":
        return lambda: np.searchsorted(np.cumsum(w), RNG.random(n))
    return lambda: np.searchsorted(np.cumsum(w), (np.arange(n) + RNG.random(draws)) / n)


def _order(library: str, n: int, d: int) -> Call:
    points = np.random.RandomState(0).standard_normal((n, d))
    if library == "ours":
        from resampling_oracle.fast import hilbert_order

        return partial(hilbert_order, points)
    from particles.hilbert import hilbert_sort

    return partial(hilbert_sort, points)


def _keys(library: str, n: int, d: int, bits: int) -> Call:
    cells = np.random.RandomState(0).randint(0, 2**bits, (n, d), np.uint32)
    if library == "ours":
        from resampling_oracle.fast import hilbert_index

        return partial(hilbert_index, cells, bits)
    import hilbertsfc

    return partial(getattr(hilbertsfc, f"hilbert_encode_{d}d"), *cells.T.copy(), nbits=bits)


def _filter(library: str, n: int) -> Call:
    """The paper's guided filter, resampling at every step."""
    transition = 0.4 ** (1.0 + np.abs(np.subtract.outer(np.arange(5), np.arange(5))))
    data = np.random.RandomState(0).standard_normal((FILTER_STEPS, 5)) * 1.5
    if library == "ours":
        from resampling_oracle.filtering.gaussian import LinearGaussian
        from resampling_oracle.filtering.particle_filter import our_resampler, run_filter

        model, rng = (
            LinearGaussian(transition, data, guided=True),
            np.random.Generator(np.random.SFC64(0)),
        )
        return lambda: [
            step.log_likelihood for step in run_filter(model, n, our_resampler("stratified"), rng)
        ]
    import particles
    from particles import kalman, state_space_models

    guided = state_space_models.GuidedPF(
        ssm=kalman.MVLinearGauss_Guarniero_etal(alpha=0.4, dx=5), data=data
    )
    return lambda: particles.SMC(fk=guided, N=n, resampling="stratified", ESSrmin=1.0).run()


@lru_cache(maxsize=2)
def prepared(library: str, task: str, n: int, *details: Any) -> tuple[Call, int]:
    """The call, warmed up, and how many of it fill a round."""
    builders: dict[str, Callable[..., Call]] = {"order": _order, "keys": _keys, "filter": _filter}
    call = (
        builders[task](library, n, *details)
        if task in builders
        else _scheme(library, task, weights(n, *details))
    )
    call()
    return call, 1 if n >= 2**20 else max(int(ROUND_SECONDS / timeit.timeit(call, number=1)), 1)


def peak_bytes(call: Call) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    for line in sys.stdin:
        measure, *request = json.loads(line)
        call, number = prepared(*request)
        print(
            peak_bytes(call) if measure == "bytes" else timeit.timeit(call, number=number) / number,
            flush=True,
        )
