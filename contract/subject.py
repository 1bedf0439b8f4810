"""A resampler as the checks see it: cases go in, offspring counts come out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .case import Case, Floats
from .conditional import mixed, promised_slot, turn, with_reference
from .conventions import Conventions
from .draws import Draws, Request, read
from .driver import Batch, Driver, Due, Job, Profile
from .effort import TIMEOUT
from .formula import Formula

#: Past the range of exp in each type, yet leaving most of the type's digits.
LOG_SHIFT = {"float64": 1000, "float32": 200}
EPSILON = {"float64": 2.0**-52, "float32": 2.0**-23}
DECADES = {"float64": 100, "float32": 12}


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
class Order:
    """Requests on one case, whose calls may be made before their answers are read."""

    case: Case
    answers: Iterator[Draws]
    jobs: Sequence[Job] = ()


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
        return next(self._order([request]).answers)

    def order(self, requests: Sequence[Request], due: Due) -> Order:
        """If its answers are not all read, the driver must be told to forget its jobs."""
        order = self._order(requests)
        self.driver.expect(order.jobs, due)
        return order

    def _order(self, requests: Sequence[Request]) -> Order:
        parts = [self._parts(request) for request in requests]
        jobs = self.jobs([part for own in parts for part in own])

        def answers() -> Iterator[Draws]:
            batches = map(self.driver.run, jobs)
            for request, own in zip(requests, parts, strict=True):
                found = []
                for part in own:
                    found.append(self.read(part, next(batches)))
                    if found[-1].batch.defect and len(requests) == 1:
                        break
                yield found[0] if own[0] is request else mixed(request, found)

        return Order(requests[0].case, answers(), jobs)

    def _parts(self, request: Request) -> list[Request]:
        case = request.case
        if not self.conventions.conditional or case.reference is not None:
            return [request]
        if not request.parts:
            heaviest = int(np.nan_to_num(case.weights).argmax())
            return [
                replace(request, case=case.given(heaviest, 0 if self.profile.takes_slot else None))
            ]
        ambient = request.ambient_seed
        return [
            replace(
                part,
                ambient_seed=None if ambient is None else (ambient + part.seed) % 2**31,
                refilled=request.refilled,
            )
            for part in request.parts
        ]

    def turn(self, case: Case) -> int:
        return turn(case, self.conventions.conditional, self.profile.takes_reference)

    @cached_property
    def counts_free_draws(self) -> bool:
        """Whether M, for a subject that leaves the reference out, is the number that it returns."""
        if self.conventions.conditional != "free" or not self.profile.takes_m:
            return False
        given = self.given(case := Case.of([3, 4, 6, 7]))(weights=case.weights)
        points = self.points(case)() if self.profile.takes_points else None
        width = 4 if self.conventions.output == "counts" else 3
        batch = self.driver.run(Job(given, 3, points, width, 1, 1, 1, None, TIMEOUT, False, 0, 0))
        return not batch.defect and (width == 3 or batch.outputs.sum() == 3)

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
            given = Formula(
                moved, values=logs, shift=round(abs(case.magnitude) * LOG_SHIFT[dtype], 1)
            )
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
        """The requests are on one case, but for its reference."""
        case = requests[0].case
        places = self.points(case)() if self.profile.takes_points else None
        weights = self.given(case)(weights=case.weights)
        jobs, free = [], self.conventions.conditional == "free"
        for request in requests:
            case, given, points = request.case, weights, places
            if turned := self.turn(case):
                given, points = (
                    np.roll(given, turned),
                    points if points is None else np.roll(points, turned, 0),
                )
            width = case.n if self.conventions.output == "counts" else case.m - free
            jobs.append(
                Job(
                    *(
                        given,
                        case.m - self.counts_free_draws,
                        points,
                        width,
                        request.calls,
                        *request.seeds,
                    ),
                    uniforms=request.uniforms,
                    timeout=request.timeout,
                    hazardous=case.verbatim,
                    reference=None if case.reference is None else case.reference + turned,
                    slot=promised_slot(case, self.conventions.conditional),
                    any_width=request.any_width,
                    refilled=request.refilled,
                )
            )
        return jobs

    def read(self, request: Request, batch: Batch) -> Draws:
        draws = read(request, batch, self.conventions)
        if not self.conventions.conditional:
            return draws
        return with_reference(draws, self.conventions, self.turn(request.case))
