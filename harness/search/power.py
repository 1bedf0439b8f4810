"""The smallest distortion of the weights that a run would have caught, at three sizes.

The distortion is w → w^(1−ε), renormalised. It moves weight to the light particles, so the test is
on their total, in sorted log-normal weights.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...contract.case import Case, Floats
from ...contract.formula import Formula
from ...contract.sample import Sample
from ..claims.confirm import Candidate, Claim, most_calls
from ..judge.evidence import STAKES, Null
from ..rules.promises import AS_GIVEN
from ..rules.statistics import run_of_particles
from ..run.trial import Trial, shared
from .means import MISS, bernstein
from .new_weights import provable

#: N, and the calls at standard effort.
SIZES = ((10, 8_000), (1_000, 600), (100_000, 16))
FEWEST_CALLS = 8
#: The search's threshold, in standard errors.
THRESHOLD = 4.0


def _sorted_log_normal(n: int) -> Floats:
    return np.sort(np.random.RandomState(n).lognormal(size=n))


@dataclass(frozen=True)
class Gauge:
    """The light particles' total on one input, with a bound on its variance."""

    sample: Sample
    claim: Claim
    light: int
    values: Floats
    variance: float

    @property
    def margin(self) -> float:
        """How far the mean must stray for the claim to be tested."""
        spread = bernstein(THRESHOLD**2 / 2, self.variance, 1, self.sample.calls)
        return spread + self.claim.null.slack


def _gauge(trial: Trial, sample: Sample) -> Gauge:
    case, promises, scheme = sample.case, trial.promises, trial.promises.scheme
    totals = case.expected.cumsum()
    light = max(int(totals.searchsorted(0.4 * case.m)), 1)
    mean, slack = float(totals[light - 1]), promises.group_slack(case)
    statistic, name = run_of_particles(AS_GIVEN, 0, light)
    values = statistic(**sample.named(statistic.free))
    low, high = (float(each[:light].sum()) for each in promises.count_range(case))
    associated = scheme is not None and scheme.negatively_associated
    variance = mean - low if associated else max(1.5 * float(values.var()), 0.25)
    # These weights are sorted, so a subject that sorts by weight visits them in the same order.
    if scheme and scheme.tight_totals and not scheme.takes_points and promises.order_formula(case):
        slack = 2 * promises.tolerance(case)
        # Only the floor: cut off at the ceiling, a large excess would count for little.
        low = float(promises.nearest_counts(case, totals[light - 1])[0])
        associated, variance = True, max(mean - low, 0.25)
    null = Null(mean, slack, low, min(high, case.m), associated)
    words = f"the lightest {name} get too"
    claim = Claim(case, statistic, null, f"{words} many offspring", f"{words} few offspring")
    return Gauge(sample, claim, light, values, variance)


@shared
def gauge_samples(trial: Trial) -> list[Sample]:
    sizes = {min(n, trial.largest): calls for n, calls in reversed(SIZES) if n < 4 * trial.largest}
    cases = {
        Case(
            Formula(_sorted_log_normal, n=n), n, label="sorted log-normal weights", resizable=True
        ): calls
        for n, calls in sorted(sizes.items())
    }
    wanted = [(case, trial.effort.calls(calls, FEWEST_CALLS)) for case, calls in cases.items()]
    return list(
        trial.samples(each for each in wanted if trial.allows(each[0]) and trial.affords(*each))
    )


def gauge_candidates(trial: Trial, sample: Sample) -> list[Candidate]:
    gauge = _gauge(trial, sample)
    gap = abs(gauge.values.mean() - gauge.claim.null.mean)
    if gap <= gauge.margin:
        return []
    candidate = Candidate(gauge.claim, sample, THRESHOLD * gap / gauge.margin)
    return provable(trial, [candidate], THRESHOLD)


def detectable_distortion(trial: Trial, sample: Sample) -> float | None:
    """The ε that is caught with probability 0.99, or None if not even equal weights would be."""
    gauge, case = _gauge(trial, sample), sample.case
    null = gauge.claim.null
    shift = gauge.margin + bernstein(-math.log(MISS), gauge.variance, 1, sample.calls) + null.slack
    if not null.sub_poisson:
        # Nothing bounds the tails, so a bet gains at most the relative shift in each call. The
        # confirmation must reach its level three times over.
        to_win = trial.history.budget.evidence_needed + math.log(len(STAKES))
        gain = 3 * to_win / most_calls(trial, case, sample.calls)
        room = null.mean - null.low + null.slack
        shift = max(
            shift, room * math.expm1(gain) + math.sqrt(2 * gain * gauge.variance) + 2 * null.slack
        )

    def short_by(epsilon: float) -> float:
        distorted = case.weights ** (1 - epsilon)
        return float(shift + null.mean - case.m * distorted[: gauge.light].sum() / distorted.sum())

    if short_by(1) > 0:
        return None
    missed, caught = 1e-9, 1.0
    while caught > 1.01 * missed:
        middle = math.sqrt(missed * caught)
        missed, caught = (middle, caught) if short_by(middle) > 0 else (missed, middle)
    return caught
