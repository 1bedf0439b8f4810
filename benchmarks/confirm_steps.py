"""The survey's verdicts on whole steps, confirmed without this package.

Run it under a library's own interpreter: ``python benchmarks/confirm_steps.py LIBRARY``.
"""

import sys
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import numpy as np

CALLS = 20_000
#: The exact laws of the counts on weights 1, 2, 3 with M = 3, given that particle 1 is kept.
GIVEN_PARTICLE_1 = {
    "multinomial": {"210": 1, "120": 4, "111": 6, "030": 4, "021": 12, "012": 9},
    "systematic": {"012": 1, "111": 1},
    "killing": {"012": 24, "021": 28, "111": 29},
}


def compare(what: str, due: Any, values: Any) -> None:
    values = np.asarray(values, float)
    error = values.std(axis=0) / len(values) ** 0.5 + 1e-6
    z = np.max(np.abs(values.mean(axis=0) - due) / error)
    print(f"{what}: due {np.round(due, 3)}, seen {values.mean(axis=0).round(3)}, largest z {z:.1f}")


def mass(ancestors: Any, weights: Any, n: int) -> Any:
    return np.bincount(np.ravel(ancestors).astype(int), np.ravel(weights), n)


def particles() -> None:
    library, w = import_module("particles"), np.array([2, 1, 1, 16]) / 20
    still = type("Still", (library.FeynmanKac,), {"M": lambda self, t, xp: xp})
    copies = []
    for _ in range(CALLS):
        step = import_module("particles.mcmc").CSMC(still(T=2), N=4, ESSrmin=2, xstar=[0, 0])
        step.t, step.X, step.wgts = 1, np.arange(4), library.resampling.Weights(lw=np.log(w))
        step.setup_auxiliary_weights()
        step.resample_move()
        copies.append(np.sum(step.A == 0))
    compare("copies of the reference", 1 + 3 * w[0], copies)


def llamppl() -> None:
    resample = import_module("llamppl.inference.smc_steer").resample_optimal
    w = np.array([1, 2, 3, 4, 10]) / 20
    steps = (resample(w, 3) for _ in range(CALLS))
    masses = [
        mass(kept, w[kept], 5) + mass(drawn, 0 * drawn + 1 / c, 5) for kept, drawn, c in steps
    ]
    compare("new weights", w, masses)


def cuthbertlib() -> None:
    jax = import_module("jax")
    keys, logits = jax.random.split(jax.random.key(0), CALLS), jax.numpy.log(np.array([1.0, 2, 3]))
    for scheme, law in GIVEN_PARTICLE_1.items():
        step = import_module(f"cuthbertlib.resampling.{scheme}").conditional_resampling
        rows = jax.vmap(step, (0, None, None, None, None, None))(keys, logits, logits, 3, 1, 1)[0]
        seen = ["".join(map(str, np.bincount(row, minlength=3))) for row in np.asarray(rows)]
        assert (rows[:, 1] == 1).all() and set(seen) == set(law)
        due = np.array([*law.values()]) / sum(law.values())
        compare(scheme, due, [[each == outcome for outcome in law] for each in seen])


def _triggered(step: Any) -> None:
    even, uneven = np.array([3, 4, 6, 7]) / 20, np.array([1, 1, 2, 36]) / 40
    ancestors, weights = step(np.log(even))
    assert np.array_equal(np.ravel(ancestors), range(4)) and np.allclose(np.ravel(weights), even)
    steps = [step(np.log(uneven)) for _ in range(CALLS)]
    assert np.allclose([weights for _, weights in steps], 1 / 4)
    compare("skips when even; new weights when not", uneven, [mass(*each, 4) for each in steps])


def stonesoup() -> None:
    resampler = import_module("stonesoup.resampler.particle").ESSResampler()
    state = import_module("stonesoup.types.state").ParticleState
    vectors = import_module("stonesoup.types.array").StateVectors(np.arange(4)[None, :])

    def step(logs: Any) -> Any:
        chosen = resampler.resample(state(vectors, log_weight=logs))
        return np.asarray(chosen.state_vector), np.exp(np.asarray(chosen.log_weight))

    _triggered(step)


def smcpy() -> None:
    kernel = SimpleNamespace(rng=np.random.default_rng(0))
    offsets = import_module("smcpy.resampler_rngs").standard
    updater = import_module("smcpy.smc.updater").Updater(0.5, kernel, offsets)
    cloud = import_module("smcpy.smc.particles").Particles

    def step(logs: Any) -> Any:
        chosen = updater.resample_if_needed(cloud({"x": np.arange(4)}, np.zeros(4), logs))
        return chosen.params, chosen.weights

    _triggered(step)


if __name__ == "__main__":
    np.random.seed(0)
    scripts = (particles, llamppl, cuthbertlib, stonesoup, smcpy)
    {each.__name__: each for each in scripts}[sys.argv[1]]()
