"""Stratified resampling along the Hilbert curve: its variance at each N, and the rate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .. import reference
from ..contract.case import Case, Floats, Integers, listed
from ..contract.check import CannotCheckError, defines_check
from ..contract.figures import Figure, Table
from ..contract.formula import Formula
from ..contract.report import Finding
from ..harness.claims import Candidate, Claim, first_rejection, screen
from ..harness.evidence import Null
from ..harness.findings import rejected
from ..harness.integrands import (
    ADVERSARIAL,
    DIMENSIONS,
    LIPSCHITZ,
    UNEVEN,
    Integrand,
    cloud,
    integrands_in,
    stratified_variance,
)
from ..harness.regression import LEGEND, SLOPE_COLUMNS, Rate, fit_rate
from ..harness.scripts import SubjectScript, comparison, nearer
from ..harness.trial import Sample, Trial, require_answers

SIZES = tuple(2**k for k in range(7, 13))
#: How much shallower than promised a slope may be at these N. The exact slopes come within half
#: of this, which a test holds.
FINITE_SIZE_ALLOWANCE = 0.15


@dataclass(frozen=True)
class _Measured:
    """One test function on one sample. Dimension 0 stands for particles in no order."""

    d: int
    integrand: Integrand
    sample: Sample
    values: Floats
    #: Gives the values.
    formula: Formula
    #: None where the subject's own curve decides it.
    exact: float | None

    @property
    def name(self) -> str:
        return f"{self.integrand.name}, d = {self.d}" if self.d else "unordered"

    @property
    def errors(self) -> Floats:
        case = self.sample.case
        return np.asarray((self.sample.counts - case.expected) @ self.values / case.m)


def _require_stratified(trial: Trial) -> None:
    scheme = trial.promises.declared()
    trial.promises.require(scheme.draws == "strata" and not scheme.sure_copies, "a faster rate")
    if trial.subject.conventions.order != "given":
        raise CannotCheckError(
            "The resampler reorders the particles, undoing any order given to it."
        )
    if trial.effort.scale < 1:
        raise CannotCheckError(
            "Convergence is measured only in the long pass of standard or deep effort."
        )


@cache
def _hilbert_order(n: int, d: int) -> list[int]:
    # The oracle's, since compiling the fast one would take longer than the whole check.
    return reference.hilbert_order(cloud(n, d).tolist())


def _measure(trial: Trial, weights: Formula, n: int, label: str) -> Iterator[_Measured]:
    sorts = trial.promises.declared().takes_points
    sample = None
    for d in (d for d in DIMENSIONS if not sorts or d in trial.subject.conventions.dimensions):
        case = Case(
            weights.but(n=n), n, points=Formula(cloud, n=n, d=d) if sorts else None, label=label
        )
        if trial.timeouts.exhausted or not trial.allows(case):
            return
        # A subject that does not sort never sees the points, so one sample serves every d.
        if sorts or sample is None:
            sample = trial.sample(case, trial.effort.calls(80 if sorts else 200))
        if sample is None:
            return
        points = cloud(n, d)
        if d == 1 and not sorts:
            values = LIPSCHITZ.values(points)
            yield _Measured(
                0,
                LIPSCHITZ,
                sample,
                values,
                listed(values),
                stratified_variance(case.expected, values),
            )
        for integrand in integrands_in(d):
            values = integrand.values(points)
            if sorts:
                yield _Measured(d, integrand, sample, values, integrand.formula, None)
            else:
                values = values[_hilbert_order(n, d)].round(6)
                exact = stratified_variance(case.expected, values)
                yield _Measured(d, integrand, sample, values, listed(values), exact)


def _ordinary(trial: Trial) -> list[_Measured]:
    return [each for n in SIZES for each in _measure(trial, UNEVEN, n, "uneven weights")]


def _squared_error_of_mean(counts: Integers, expected: Floats, m: int, f: Floats) -> Any:
    return ((counts.T - expected) @ f / m) ** 2


def _claim(trial: Trial, measured: _Measured, variance: float, limit: str) -> Claim:
    case, spread = measured.sample.case, float(np.ptp(measured.values))
    # Rounding moves an offspring to a neighbour now and then, by at most the spread each time.
    moved = trial.promises.band(case) * (spread / case.m) ** 2
    return Claim(
        case,
        Formula(_squared_error_of_mean, f=measured.formula),
        Null(variance, moved + 2 * math.sqrt(moved * variance), 0, spread**2),
        f"the estimate of a test function ({measured.name}) varies more than {limit}",
        None,
        "for its squared error",
    )


def _candidate(trial: Trial, measured: _Measured) -> list[Candidate]:
    variance, limit = measured.exact, "the exact variance"
    if variance is None:
        variance = measured.integrand.variance_bound(measured.d, measured.sample.case.m)
        limit = "the paper's bound allows"
    if np.mean(measured.errors**2) <= 1.1 * variance:
        return []
    return screen(trial, _claim(trial, measured, variance, limit), measured.sample, 3.5)


@defines_check(
    "convergence.variance",
    cause="Slots that are not independent, or particles that are not kept in order.",
    needs=[_require_stratified],
    after=["offspring.unbiased"],
)
def variance_at_each_size(trial: Trial) -> Finding:
    measured = list(trial.shared(_ordinary))
    for label, weights in ADVERSARIAL.items():
        measured += [x for n in SIZES[:4] for x in _measure(trial, weights, n, label)]
    sorts = trial.promises.declared().takes_points
    if rejection := first_rejection(
        trial, [x for each in require_answers(measured) for x in _candidate(trial, each)]
    ):
        # The bound's constant is for the paper's ψ, and a subject that sorts may use another.
        return rejected(trial, rejection, verdict="warn" if sorts else "fail")
    share = max(
        float(np.mean(each.errors**2)) / each.integrand.variance_bound(each.d, each.sample.case.m)
        for each in measured
        if each.d
    )
    against = "" if sorts else "none above the exact one, and "
    message = f"{len(measured)} variances: {against}at most {share:.2g} of the paper's bound"
    return Finding(verdict="pass", message=message, method="sampled")


@dataclass(frozen=True)
class _Fit:
    points: list[_Measured]
    rate: Rate

    @property
    def promised(self) -> float:
        first = self.points[0]
        return first.integrand.promised_slope(first.d) if first.d else -1


def _fits(trial: Trial) -> Iterator[_Fit]:
    groups: dict[str, list[_Measured]] = {}
    for each in trial.shared(_ordinary):
        if each.errors.any():
            groups.setdefault(each.name, []).append(each)
    for points in (points for points in groups.values() if len(points) >= 3):
        exact = [each.exact for each in points if each.exact]
        sizes = [each.sample.case.n for each in points]
        errors = [each.errors for each in points]
        yield _Fit(points, fit_rate(sizes, errors, exact if len(exact) == len(points) else None))


def _figures(fits: list[_Fit]) -> Iterator[Figure]:
    for d in DIMENSIONS:
        chosen = [fit for fit in fits if max(fit.points[0].d, 1) == d]
        names = [fit.points[0].name.partition(",")[0] for fit in chosen]
        series = [
            s
            for fit, name in zip(chosen, names, strict=True)
            for s in fit.rate.series(name, fit.promised)
        ]
        if series:
            yield Figure(
                "curves",
                f"Variance against N, d = {d}",
                series,
                "N",
                "variance",
                [],
                True,
                True,
                LEGEND,
            )


@defines_check(
    "convergence.rate",
    cause="A sort that keeps too little locality, or no sort at all.",
    needs=[_require_stratified],
    after=["offspring.unbiased"],
)
def rate(trial: Trial) -> Finding:
    fits = list(require_answers(list(_fits(trial))))
    rows = [fit.rate.row(fit.points[0].name, fit.promised, len(fits)) for fit in fits]
    finding = Finding(
        verdict="pass",
        message=f"{len(fits)} slopes of log variance on log N are as steep as promised",
        method="sampled",
        figures=list(_figures(fits)),
        tables=[Table("Slopes", SLOPE_COLUMNS, rows)],
    )
    worst = max(fits, key=lambda fit: fit.rate.interval(len(fits))[0] - fit.promised)
    if worst.rate.interval(len(fits))[0] <= worst.promised + FINITE_SIZE_ALLOWANCE:
        return finding
    return replace(
        finding,
        verdict="warn",
        message=f"the variance falls too slowly with N ({worst.points[0].name})",
        details={
            "expected": f"slope {worst.promised:.2f} or steeper",
            "observed": f"{worst.rate.slope:.2f}",
        },
        reproduction=_rate_script(trial, worst),
    )


def _rate_script(trial: Trial, fit: _Fit) -> str:
    script, ends = SubjectScript(trial.subject), (fit.points[0], fit.points[-1])
    blocks = [script.seeding(trial.seeds.fresh(), 100) + "\nvariances = []"]
    for end in ends:
        blocks.append(
            f"{script.inputs(end.sample.case)}\nf = {script.expression(end.formula)}\n"
            f"variances.append(np.var([{script.counts} @ f / m for _ in range(100)]))"
        )
    growth = ends[1].sample.case.n // ends[0].sample.case.n
    slope = f"slope = np.log(variances[1] / variances[0]) / np.log({growth})"
    holds = f"slope {nearer(fit.promised, fit.rate.slope)}"
    return script.text(
        *blocks, slope, comparison(f"slope {fit.promised:.2f} or steeper", "slope", holds)
    )
