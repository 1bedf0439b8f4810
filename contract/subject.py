"""A resampler as the checks see it: cases go in, offspring counts come out."""

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .case import Case, Floats, Integers
from .conventions import Conventions
from .driver import Batch, Defect, Driver, Job, Profile
from .formula import Formula

#: Past the range of exp in each type, yet leaving most of the type's digits.
LOG_SHIFT = {"float64": 1000, "float32": 200}
EPSILON = {"float64": 2.0**-52, "float32": 2.0**-23}
DECADES = {"float64": 100, "float32": 12}


@dataclass(frozen=True)
class Request:
    case: Case
    calls: int
    seed: int
    timeout: float
    ambient_seed: int | None = None
    uniforms: Floats | None = None

    @property
    def seeds(self) -> tuple[int, int]:
        return self.seed, self.seed if self.ambient_seed is None else self.ambient_seed


@dataclass(frozen=True)
class Draws:
    """The answers to a request, up to its first defect."""

    request: Request
    batch: Batch
    #: One row a call, one column a particle.
    counts: Integers

    @cached_property
    def excess(self) -> Floats:
        """The counts less their expectations."""
        return self.counts - self.request.case.expected

    @cached_property
    def excess_range(self) -> tuple[float, float]:
        return float(self.excess.min()), float(self.excess.max())

    @property
    def calls(self) -> int:
        return len(self.counts) + bool(self.batch.defect)


def _unchanged(weights: Floats) -> Floats:
    return weights


def _normalised(weights: Floats) -> Floats:
    return weights / float(weights.sum())


def _logarithms(values: Floats) -> Floats:
    return np.log(values)


def _raised(values: Floats, shift: float) -> Floats:
    return values + shift


def _lowered(values: Floats, shift: float) -> Floats:
    return values - shift


def _scaled(values: Floats, factor: float) -> Floats:
    return values * factor


def _normalised_in_logs(logs: Floats) -> Any:
    """As filters do it. The sum is then 1 only to the precision of the logarithms."""
    return logs - (logs.max() + np.log(np.exp(logs - logs.max()).sum()))


def _exponentials(values: Floats) -> Floats:
    return np.exp(values)


def _in_float32(values: Floats) -> NDArray[np.float32]:
    return values.astype(np.float32)


def _scrambled(n: int, d: int) -> Floats:
    return np.random.RandomState(0).permutation(n * d).reshape(n, d) / (n * d / 2) - 1


@dataclass(frozen=True)
class Subject:
    driver: Driver
    conventions: Conventions

    @property
    def profile(self) -> Profile:
        return self.driver.profile

    @property
    def unnormalised(self) -> bool:
        return self.conventions.weights in ("unnormalised", "log")

    def draw(self, request: Request) -> Draws:
        return self.read(request, self.driver.run(self.jobs([request])[0]))

    def draw_all(self, requests: Sequence[Request]) -> Generator[Draws, None, None]:
        with closing(self.driver.run_all(self.jobs(requests))) as batches:
            yield from map(self.read, requests, batches)

    def given(self, case: Case) -> Formula:
        """From ``weights`` to the array that the subject is handed."""
        form, dtype = self.conventions.weights, self.conventions.dtype
        given = Formula(_unchanged if self.unnormalised or case.verbatim else _normalised)
        if case.magnitude and form == "unnormalised":
            factor = 10.0 ** math.copysign(DECADES[dtype], case.magnitude)
            given = Formula(_scaled, values=given, factor=factor)
        elif case.magnitude:
            moved = _raised if case.magnitude > 0 else _lowered
            logs = Formula(_logarithms, values=given)
            given = Formula(moved, values=logs, shift=abs(case.magnitude) * LOG_SHIFT[dtype])
        elif form.startswith("log") and not case.verbatim:
            given = Formula(_logarithms, values=given)
        if dtype == "float32":
            given = Formula(_in_float32, values=given)
        if case.magnitude and not self.unnormalised:
            given = Formula(_normalised_in_logs, logs=given)
        plain_again = case.magnitude and form == "normalised"
        return Formula(_exponentials, values=given) if plain_again else given

    def points(self, case: Case) -> Formula:
        """The particles' positions: scrambled, unless the case has its own."""
        return case.points or Formula(_scrambled, n=case.n, d=min(self.conventions.dimensions))

    def resolution(self, case: Case) -> float:
        """The relative error that one rounding can put in a weight."""
        eps, form = EPSILON[self.conventions.dtype], self.conventions.weights
        if form == "unnormalised" or (form == "normalised" and not case.magnitude):
            return eps
        # An absolute error in a logarithm is a relative one in the weight.
        shift = abs(case.magnitude) * LOG_SHIFT[self.conventions.dtype]
        level = abs(math.log(case.total)) if self.unnormalised else 0
        return eps * (1 + level + shift + math.log(case.n))

    def tolerance(self, case: Case) -> float:
        """How far rounding can move a running total, in offspring.

        A sum of K terms errs by at most K·ε/2. Four are allowed for: normalising, the running
        sum, the grid of positions, and the sum that the check itself forms.
        """
        return case.m * 2 * (case.size + 4) * self.resolution(case)

    def jobs(self, requests: Sequence[Request]) -> list[Job]:
        @lru_cache(maxsize=1)
        def present(case: Case) -> tuple[Floats, Floats | None]:
            points = self.points(case)() if self.profile.takes_points else None
            return self.given(case)(weights=case.weights), points

        jobs = []
        for request in requests:
            case = request.case
            given, points = present(case)
            width = case.n if self.conventions.output == "counts" else case.m
            jobs.append(
                Job(
                    *(given, case.m, points, width, request.calls, *request.seeds),
                    uniforms=request.uniforms,
                    timeout=request.timeout,
                    hazardous=case.verbatim,
                    reference=case.reference,
                    slot=case.slot,
                )
            )
        return jobs

    def read(self, request: Request, batch: Batch) -> Draws:
        case, counted = request.case, self.conventions.output == "counts"
        first = int(self.conventions.output == "one-based")
        found = _bad_counts(batch.outputs, case) if counted else _bad_index(batch, case, first)
        if found:
            call, defect = found
            batch = replace(batch, outputs=batch.outputs[:call], defect=defect)
        if counted:
            return Draws(request, batch, batch.outputs)
        calls = len(batch.outputs)
        cells = batch.outputs + (case.n * np.arange(calls) - first)[:, None]
        counts = np.bincount(cells.ravel(), minlength=calls * case.n)
        return Draws(request, batch, counts.reshape(calls, case.n))


def _bad_index(batch: Batch, case: Case, first: int) -> tuple[int, Defect] | None:
    outputs, last = batch.outputs, first + case.n - 1
    if not outputs.size or first <= outputs.min() <= outputs.max() <= last:
        return None
    outside = (outputs < first) | (outputs > last)
    call = int(outside.any(axis=1).argmax())
    strays = outputs[call, outside[call]]
    text = f"returned index {strays[0]}, outside {first} to {last}"
    return call, Defect("range", text, len(strays))


def _bad_counts(outputs: Integers, case: Case) -> tuple[int, Defect] | None:
    outside = (outputs < 0) | (outputs > case.m + 1)
    wrong = outside.any(axis=1) | (outputs.sum(axis=1) != case.m)
    if not wrong.any():
        return None
    call = int(wrong.argmax())
    if outside[call].any():
        count = int(outputs[call, outside[call]][0])
        return call, Defect("range", f"returned a count of {count}", abs(count))
    total = int(outputs[call].sum())
    text = f"returned counts that sum to {total}, not {case.m}"
    return call, Defect("length", text, abs(total - case.m))
