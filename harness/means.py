"""Look for bias in single particles and in groups of them, and say how small a bias would show."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..contract.case import Floats, Integers
from ..contract.formula import Formula
from . import plan
from .claims import Candidate, Claim
from .evidence import Null, score, suspicious_score
from .promises import AS_GIVEN
from .statistics import offspring_of, run_of_particles
from .trial import Sample, Trial

#: With fewer calls, a sample's own variance is too noisy to go by.
ENOUGH_FOR_A_VARIANCE = 100
#: The search may miss a bias of the stated size this often; the confirmation, far less.
MISS = 0.005
FEWEST_TO_GROUP = 7


@dataclass(frozen=True)
class _Groups:
    """Sets of particles, an entry each in every array."""

    expected: Floats
    excess: Floats
    slack: Floats | float
    low: Floats
    high: Floats
    #: For an entry: its total, and a name.
    describe: Callable[[int], tuple[Formula, str]]
    sub_poisson: bool
    variance: Floats | None = None


def _offspring_of_light(counts: Integers, expected: Floats, power: int) -> Any:
    return counts[expected < 2.0**power].sum(axis=0)


def _offspring_by_fraction(counts: Integers, expected: Floats, below: float) -> Any:
    return counts[expected % 1 < below].sum(axis=0)


def _offspring_of_lane(counts: Integers, first: int, stride: int) -> Any:
    return counts[first::stride].sum(axis=0)


def threshold(trial: Trial, sample: Sample) -> float:
    n = sample.case.n
    if sample.case in dict(plan.main_cases(trial.promises.free_m)):
        return suspicious_score(n, wasted=1e-3)
    return suspicious_score(n if n < FEWEST_TO_GROUP else 2 * n + 100)


def _variances(trial: Trial, sample: Sample) -> Floats:
    """Each count's variance as observed, kept within what its mean allows."""
    e, (low, high) = sample.case.expected, trial.promises.count_range(sample.case)
    least = e % 1 * (1 - e % 1)
    return np.asarray(np.clip(sample.variances, least, np.maximum((e - low) * (high - e), least)))


def _groups(trial: Trial, sample: Sample) -> Iterator[_Groups]:
    case, promises, scheme = sample.case, trial.promises, trial.promises.scheme
    e, excess, slack = case.expected, sample.means - case.expected, 2 * promises.tolerance(case)
    low, high = promises.count_range(case)
    variance = _variances(trial, sample) if sample.calls >= ENOUGH_FOR_A_VARIANCE else None

    def single(i: int) -> tuple[Formula, str]:
        return Formula(offspring_of, particle=i), f"particle {i} gets"

    yield _Groups(e, excess, slack, low, high, single, scheme is not None, variance)
    if case.n < FEWEST_TO_GROUP:
        return
    associated = scheme is not None and scheme.negatively_associated

    def summed(
        total: Callable[[Floats], Floats], name: Callable[[int], tuple[Formula, str]]
    ) -> _Groups:
        sizes, most = total(np.ones(case.n)), np.minimum(total(high), case.m)
        return _Groups(total(e), total(excess), slack * sizes, total(low), most, name, associated)

    known = promises.order_formula(case) if scheme and scheme.tight_totals else None
    order = slice(None) if known in (None, AS_GIVEN) else promises.order(case)

    def leading(k: int) -> tuple[Formula, str]:
        total, name = run_of_particles(known or AS_GIVEN, 0, k + 1)
        return total, f"{name} get{'' if k else 's'}"

    if known:
        totals = e[order].cumsum()
        near = promises.nearest_counts(case, totals)
        yield _Groups(totals, excess[order].cumsum(), slack, *near, leading, sub_poisson=True)
    else:
        yield summed(np.cumsum, leading)

    def below(bins: Integers) -> Callable[[Floats], Floats]:
        return lambda values: np.bincount(bins, values).cumsum(dtype=np.float64)

    def lighter(k: int) -> tuple[Formula, str]:
        name = f"particles due under {2.0 ** (k - 64):.3g} offspring get"
        return Formula(_offspring_of_light, power=k - 64), name

    yield summed(below(np.frexp(np.maximum(e, 2.0**-65))[1] + 64), lighter)

    def fractional(k: int) -> tuple[Formula, str]:
        name = f"particles whose M·w has a fractional part under {(k + 1) / 8} get"
        return Formula(_offspring_by_fraction, below=(k + 1) / 8), name

    yield summed(below((e % 1 * 8).astype(np.intp)), fractional)
    for stride in (stride for stride in (2, 16, 256) if 4 * stride <= case.n):
        lanes = np.arange(case.n) & (stride - 1)

        def lane_totals(values: Floats, lanes: Integers = lanes) -> Floats:
            return np.asarray(np.bincount(lanes, values), np.float64)

        def lane(k: int, stride: int = stride) -> tuple[Formula, str]:
            name = f"particles {k}, {k + stride}, {k + 2 * stride}, ... get"
            return Formula(_offspring_of_lane, first=k, stride=stride), name

        yield summed(lane_totals, lane)


def bias_candidates(trial: Trial, sample: Sample) -> list[Candidate]:
    """For each kind of group, the one furthest above its mean and the one furthest below."""
    case, candidates, bar = sample.case, [], threshold(trial, sample)
    for groups in _groups(trial, sample):
        e, variance = groups.expected, groups.variance
        if variance is None:
            above = e - groups.low
            variance = np.minimum(e * (1 - e / case.m), above * np.minimum(groups.high - e, 1))
        variance = np.maximum(variance, 0) + groups.slack
        beyond = np.abs(groups.excess) - groups.slack
        # A cheap upper bound on the score spares most logarithms.
        suspects = np.flatnonzero((beyond > 0) & (beyond**2 * sample.calls >= bar**2 * variance))
        for side in (groups.excess[suspects] > 0, groups.excess[suspects] < 0):
            scores = score(beyond[suspects[side]], variance[suspects[side]], sample.calls)
            if scores.max(initial=0) >= bar:
                claim = _claim(sample, groups, int(suspects[side][scores.argmax()]))
                candidates.append(Candidate(claim, sample, float(scores.max())))
    return candidates


def _claim(sample: Sample, groups: _Groups, k: int) -> Claim:
    total, name = groups.describe(k)
    slack = np.broadcast_to(groups.slack, groups.expected.shape)[k]
    low, high = float(groups.low[k]), float(groups.high[k])
    null = Null(float(groups.expected[k]), float(slack), low, high, groups.sub_poisson)
    return Claim(
        sample.case, total, null, f"{name} too many offspring", f"{name} too few offspring"
    )


def _bernstein(exponent: float, variance: float, spread: float, calls: int) -> float:
    """The deviation of a mean whose Bernstein bound is exp(−exponent)."""
    linear = spread * exponent / (3 * calls)
    return linear + math.sqrt(linear**2 + 2 * exponent * variance / calls)


def detectable_bias(trial: Trial, sample: Sample) -> float:
    """The bias in any one count that would be caught here with probability 0.99.

    It must pass the search's threshold after the worst luck that is allowed. A count that is
    not confined to two values is taken to keep its observed variance, give or take a tenth.
    """
    case, scheme = sample.case, trial.promises.scheme
    variance, spread = 0.25, 1
    if not (scheme and scheme.count_bound == "floor-or-ceiling"):
        variance, spread = max(1.1 * float(sample.variances.max()), 0.25), case.m
    flagged = _bernstein(threshold(trial, sample) ** 2 / 2, variance, 1, sample.calls)
    unlucky = _bernstein(-math.log(MISS), variance, spread, sample.calls)
    return flagged + unlucky + 2 * trial.promises.tolerance(case)


def band_about_means(trial: Trial, sample: Sample) -> Floats:
    """How far each mean count may stray before the search picks it out."""
    return threshold(trial, sample) * np.sqrt(_variances(trial, sample) / sample.calls)


def stated_power(trial: Trial) -> float | None:
    """The smallest bias that would have been caught on every main case."""
    return max((detectable_bias(trial, sample) for sample in trial.main), default=None)
