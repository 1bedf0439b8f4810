"""Call a Python resampler many times, at as little cost as possible."""

from __future__ import annotations

import platform
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count, repeat
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from .answers import Problem, as_integers, problem_of
from .jax_batches import JaxBatches
from .randomness import ARGUMENTS, SOURCES, global_states, operation, seeded_globals
from .signature import layout_of
from .twister import twister_keys

Array = np.ndarray[Any, Any]
#: Seconds between signs of life.
PULSE = 0.05


class Result(NamedTuple):
    outputs: Array
    problem: Problem | None
    changed_at: int | None
    seconds: float


class Plan(NamedTuple):
    """How the function takes its randomness."""

    #: A key of ``ARGUMENTS``, if it has a generator parameter.
    argument: str | None
    #: The keys of ``SOURCES`` that it was seen to draw from.
    sources: list[str]

    def planting(self) -> tuple[str, str] | None:
        """Expressions that make ``rng`` and plant ``key``, if there is one source to steer."""
        if self.argument and not self.sources:
            make, plant = ARGUMENTS[self.argument][-2:]
            return (make, plant) if make and plant else None
        if not self.argument and len(self.sources) == 1:
            return "None", SOURCES[self.sources[0]].plant
        return None


@contextmanager
def _undisturbed(ambient_seed: int) -> Iterator[None]:
    # A caller's "warnings are errors" must not turn a harmless 0/0 into a finding.
    with seeded_globals(ambient_seed), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class Caller:
    def __init__(self, function: Callable[..., Any], pulse: Callable[[], None]) -> None:
        self.layout = layout_of(function)
        self.pulse = pulse
        self.plan = Plan(None, [])
        source = f"lambda weights, m, points, rng: {self.layout.call('weights', 'rng')}"
        self.invoke: Callable[..., Any] = eval(source, {"resample": function})
        self.jax = JaxBatches(self.invoke)

    def describe(self) -> dict[str, Any]:
        environment = {"python": platform.python_version(), "numpy": np.__version__}
        return {"layout": self.layout, "environment": environment}

    def candidate_arguments(self) -> list[str | None]:
        if not self.layout.takes("rng"):
            return [None]
        hint = self.layout.rng_hint
        kinds = [kind for kind in ARGUMENTS if ARGUMENTS[kind].module in sys.modules]
        likely = {
            "jax-key": "key" in hint.lower(),
            "integer": "int" in hint and "Generator" not in hint,
            "random-state": "RandomState" in hint and "Generator" not in hint,
        }
        return [*sorted(kinds, key=lambda kind: not likely.get(kind, False))]

    def sources_used(self, job: dict[str, Any]) -> list[str]:
        """The global sources that a few calls move."""
        with _undisturbed(0):
            before = global_states()
            self._loop(job, self._generators(job))
            after = global_states()
        with np.printoptions(threshold=sys.maxsize):
            return [name for name in before if repr(before[name]) != repr(after[name])]

    def run(self, job: dict[str, Any]) -> Result:
        with _undisturbed(job["ambient_seed"]):
            if self.plan.argument == "jax-key":
                start = perf_counter()
                outputs = self.jax.run(job, self.pulse)
                if outputs is not None:
                    return Result(outputs, None, None, perf_counter() - start)
            steered = job["uniforms"] is not None
            return self._loop(job, self._planted(job) if steered else self._generators(job))

    def _generators(self, job: dict[str, Any]) -> Iterable[Any]:
        if self.plan.argument is None:
            return repeat(None)
        kind = ARGUMENTS[self.plan.argument]
        rng = operation("seed", kind.make)(job["seed"])
        return (
            repeat(rng) if kind.passed == "rng" else map(operation("rng", kind.passed), repeat(rng))
        )

    def _planted(self, job: dict[str, Any]) -> Iterator[Any]:
        make, plant = self.plan.planting() or ("None", "None")
        rng, set_state = operation("", make)(), operation("rng, key", plant)
        for key in twister_keys(job["uniforms"], job["seed"]):
            set_state(rng, key)
            yield rng

    def _loop(self, job: dict[str, Any], generators: Iterable[Any]) -> Result:
        given, m, points, width = job["given"], job["m"], job["points"], job["width"]
        copies = np.tile(given, (job["calls"], 1))
        outputs = np.empty((job["calls"], width), np.int64)
        invoke, shape, problem, call = self.invoke, (width,), None, 0
        start = last_pulse = perf_counter()
        try:
            for call, weights, rng in zip(count(), copies, generators):  # noqa: B905, RUF100
                result = invoke(weights, m, points, rng)
                # Copied at once, since a subject may reuse its output buffer.
                if (
                    type(result) is np.ndarray
                    and result.shape == shape
                    and result.dtype.kind == "i"
                ):
                    outputs[call] = result
                else:
                    outputs[call] = as_integers(result, width)
                if perf_counter() - last_pulse > PULSE:
                    self.pulse()
                    last_pulse = perf_counter()
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            problem, outputs = problem_of(error), outputs[:call]
        seconds = perf_counter() - start
        bits = f"u{given.itemsize}"
        changed = copies[: call + 1].view(bits) != given.view(bits)
        changed_at = int(changed.any(axis=1).argmax()) if changed.any() else None
        return Result(outputs, problem, changed_at, seconds)
