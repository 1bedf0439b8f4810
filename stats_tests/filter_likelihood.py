"""End to end: a particle filter's likelihood estimate is unbiased, if its resampler is."""

import math

import numpy as np

from ..contract.case import Case, Floats
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..filtering.finite import TwoStates
from ..harness import needs
from ..harness.evidence import Direction, Null, log_e_value, suspicious_score
from ..harness.findings import chance_in_words, expected_beside_observed
from ..harness.scripts import SubjectScript, comparison, nearer
from ..harness.trial import Trial

MODEL = TwoStates()
PARTICLES = 4
RUNS = 10_000


def _estimates(trial: Trial, runs: int) -> Floats:
    """Many filters at once. Weights take few values, so runs that share them share a batch."""
    random = np.random.default_rng(trial.seeds.fresh())
    states, estimates = random.integers(2, size=(runs, PARTICLES)), np.ones(runs)
    for t, potential in enumerate(map(np.array, MODEL.potentials)):
        estimates *= potential[states].mean(axis=1)
        if t == MODEL.steps:
            break
        patterns = states @ (1 << np.arange(PARTICLES))
        for pattern in np.unique(patterns):
            rows = np.flatnonzero(patterns == pattern)
            own = states[rows[0]].copy()
            sample = trial.sample(Case.of(potential[own]), len(rows))
            if sample is None or sample.calls < len(rows):
                raise CannotCheckError("The resampler gave no usable answer inside the filter.")
            children = np.repeat(np.tile(own, len(rows)), sample.counts.ravel())
            states[rows] = children.reshape(-1, PARTICLES)
        states ^= random.random(states.shape) < float(MODEL.switch)
    return estimates


@defines_check(
    "filter.likelihood",
    cause="Biased counts. See offspring.unbiased for the smallest example.",
    needs=[needs.unbiasedness],
)
def unbiased_likelihood(trial: Trial) -> Finding:
    exact, most = float(MODEL.likelihood()), MODEL.largest_estimate
    rounding = MODEL.steps * trial.promises.band(Case.of(range(1, PARTICLES + 1)))
    null, runs = Null(exact, rounding * most, 0, most), trial.effort.calls(RUNS, 2000)
    estimates = _estimates(trial, runs)
    excess, error = estimates.mean() - exact, estimates.std() / math.sqrt(runs)
    if abs(excess) - null.slack > suspicious_score(1, 1e-3) * error:
        direction: Direction = 1 if excess > 0 else -1
        fresh = _estimates(trial, 8 * runs)
        if (evidence := log_e_value(null.log_wealth(fresh, direction))) >= -math.log(trial.level):
            return _failure(trial, fresh, evidence)
    message = (
        f"a filter's likelihood is unbiased: off by {excess / exact:+.1%}, "
        f"with a standard error of {error / exact:.1%}"
    )
    return Finding(verdict="pass", message=message, method="sampled")


def _failure(trial: Trial, estimates: Floats, evidence: float) -> Finding:
    subject, seed, runs = trial.subject, trial.seeds.fresh(), len(estimates)
    exact, found = float(MODEL.likelihood()), float(estimates.mean())
    case, script = Case.of([1] * PARTICLES), SubjectScript(subject)
    loop = f"""\
random_model, estimates = np.random.default_rng(0), []
for _ in range({runs}):
    states, estimate = random_model.integers(2, size=m), 1.0
    for potential in np.array({[list(each) for each in MODEL.potentials]}, float):
        weights = potential[states]
        estimate *= weights.mean()
        given = {script.expression(subject.given(case))}
        states = np.repeat(states, {script.counts})
        states ^= random_model.random(m) < {float(MODEL.switch)}
    estimates.append(estimate)
mean = np.mean(estimates)"""
    verdict = comparison(f"{exact:.5g}", "mean", f"mean {nearer(exact, found)}")
    side = "high" if found > exact else "low"
    return Finding(
        verdict="fail",
        message=f"a particle filter's likelihood comes out {abs(found / exact - 1):.1%} too {side}",
        method="sampled",
        details={
            "model": f"two states, {MODEL.steps + 1} observations, N = {PARTICLES}",
            "expected": f"{exact:.5g} on average",
            "observed": f"{found:.5g} over {runs:,} fresh runs ({chance_in_words(evidence)})",
        },
        reproduction=script.text(script.inputs(case), script.seeding(seed, 1), loop, verdict),
        figures=[
            expected_beside_observed("The filter's answer", ["likelihood"], [exact], [found], "")
        ],
    )
