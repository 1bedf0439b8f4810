"""Proper weighting: the expected weight of each particle's offspring is w, times one scale.

No test can show that an unbounded mean is too low, so the bound comes from what a first sample
shows to be fixed: the sum of the new weights, or else each parent's new weight.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..contract.case import Booleans, Case, Floats
from ..contract.check import CannotCheckError, defines_check
from ..contract.formula import Formula
from ..contract.report import Finding
from ..contract.text import rounded_up
from ..harness.claims.confirm import Candidate, Claim, Rejection, first_rejection, screen
from ..harness.findings.wording import rejected
from ..harness.judge.evidence import Null
from ..harness.run import needs, pools
from ..harness.run.sample import Sample
from ..harness.run.trial import Trial, require_answers, shared
from ..harness.search.exploration import drawn_cases, explore

DRAWN_INPUTS = 300
#: The z-score that makes a claim worth testing, and the one that warns where none can be tested.
WORTH_TESTING, PLAIN = 4.5, 7
MOST_WATCHED = 48


def _precision(trial: Trial, case: Case) -> float:
    return 8 * (case.size + 4) * trial.subject.resolution(case)


def _sum_is_fixed(trial: Trial, sample: Sample) -> bool:
    totals = sample.extras["mass"].sum(axis=1)
    return bool(totals.min() > (1 - _precision(trial, sample.case)) * totals.max())


def _parents_weights(trial: Trial, sample: Sample, mass: Floats | None = None) -> Floats | None:
    """The new weight that each parent's offspring always get, 0 if unseen; None if it varies."""
    each = (sample.extras["mass"] if mass is None else mass) / np.maximum(sample.counts, 1)
    most = each.max(axis=0)
    steady = (each >= (1 - _precision(trial, sample.case)) * most) | (sample.counts == 0)
    return most if steady.all() else None


def _one(weights: Floats, i: int) -> Any:
    return np.arange(len(weights)) == i


def _lighter(weights: Floats, share: float) -> Any:
    return weights < np.sort(weights)[np.sort(weights).cumsum().searchsorted(share * weights.sum())]


def _earlier(weights: Floats, share: float) -> Any:
    return weights.cumsum() < share * weights.sum()


def _groups(case: Case) -> dict[str, Formula]:
    watched = np.argsort(-case.weights, kind="stable")[
        : MOST_WATCHED if case.n <= MOST_WATCHED else 4
    ]
    groups = {f"particle {i}": Formula(_one, i=i) for i in watched.tolist()}
    for share in (0.01, 0.1, 0.5, 0.9) if case.n > 6 else ():
        groups[f"the lightest particles, up to {share:.0%} of the weight,"] = Formula(
            _lighter, share=share
        )
        groups[f"the first particles, up to {share:.0%} of the weight,"] = Formula(
            _earlier, share=share
        )
    return groups


def _share_of_weight(mass: Floats, group: Booleans) -> Any:
    return mass[group].sum(axis=0) / mass.sum(axis=0)


def _excess_weight(mass: Floats, weights: Floats, group: Booleans) -> Any:
    return mass[group].sum(axis=0) - mass.sum(axis=0) * weights[group].sum() / weights.sum()


def _imbalance(mass: Floats, weights: Floats, i: int, j: int) -> Any:
    return (mass[i] / weights[i] - mass[j] / weights[j]) * weights.sum()


def _odd_groups(
    trial: Trial, sample: Sample, bar: float
) -> Iterator[tuple[str, Formula, float, float]]:
    """Groups whose offspring get more or less than their share: the share, and a z-score."""
    case, mass, groups = sample.case, sample.extras["mass"], _groups(sample.case)
    members = np.array([group(weights=case.weights) for group in groups.values()], float).T
    shares, totals = case.expected @ members / case.m, mass.sum(axis=1, keepdims=True)
    excess = (mass @ members - totals * shares) / max(totals.mean(), 1e-300)
    # A sample's variance leaves out a group that was never drawn, and events too rare for it.
    unseen = (sample.counts @ members == 0).all(axis=0) * shares / case.m
    error = np.sqrt((excess.var(axis=0) + unseen) / sample.calls) + 2 / (case.m * sample.calls)
    beyond = (
        np.abs(excess.mean(axis=0))
        - trial.promises.group_slack(case) / case.m
        - _precision(trial, case)
    )
    for (name, group), share, z in zip(groups.items(), shares, beyond / error, strict=True):
        if z > bar:
            yield name, group, float(share), float(z)


def _candidates(trial: Trial, sample: Sample) -> list[Candidate]:
    case, odd = sample.case, list(_odd_groups(trial, sample, WORTH_TESTING))
    slack = trial.promises.group_slack(case) / case.m + _precision(trial, case)
    if odd and _sum_is_fixed(trial, sample):
        name, group, share, z = max(odd, key=lambda each: each[3])
        claim = Claim(
            case,
            Formula(_share_of_weight, group=group),
            Null(share, slack, 0, 1),
            f"the offspring of {name} get too much weight",
            f"the offspring of {name} get too little weight",
            "of the new weight, on average",
            assumes=partial(_sum_is_fixed, trial),
        )
        return [Candidate(claim, sample, z)]
    if not odd or (own := _parents_weights(trial, sample)) is None:
        return []
    w, offspring = case.expected / case.m, sample.counts.sum(axis=1)
    watched = np.flatnonzero((sample.means * sample.calls >= 20) & (w > 0))
    if len(watched) < 2:
        return []
    ratios = sample.extras["mass"].mean(axis=0)[watched] / w[watched]
    noise = sample.extras["mass"].std(axis=0)[watched] / w[watched] / math.sqrt(sample.calls)
    i, j = int(watched[(ratios - 3 * noise).argmax()]), int(watched[(ratios + 3 * noise).argmin()])
    most = (
        int(offspring.max()) if offspring.min() == offspring.max() else 2 * int(offspring.max()) + 8
    )

    def as_before(fresh: Sample) -> bool:
        again = _parents_weights(trial, fresh)
        same = again is not None and bool((again[[i, j]] <= 1.001 * own[[i, j]]).all())
        return same and fresh.counts.sum(axis=1).max() <= most

    low, high = (1.001 * most * float(own[k] / w[k]) for k in (j, i))
    claim = Claim(
        case,
        Formula(_imbalance, i=i, j=j),
        Null(0, slack * (low + high), -low, high),
        f"for their old weights, particle {i}'s offspring get more weight than particle {j}'s",
        None,
        "for the difference of new weight over old",
        assumes=as_before,
    )
    return screen(trial, claim, sample, 3) if i != j else []


def _renormalises(trial: Trial, sample: Sample) -> bool:
    """Whether the new weights are proper ones, divided by their sum."""
    mass, counts = sample.extras["mass"], sample.counts
    if sample.case.n > MOST_WATCHED or _parents_weights(trial, sample) is not None:
        return False
    with np.errstate(all="ignore"):
        each = np.where(counts > 0, mass / counts, np.nan)
        own = each[(counts > 0).sum(axis=1).argmax()]
        # Each call that shares a parent with those known gives the weights of its other parents.
        for _ in range(sample.case.n):
            scales = np.fmax.reduce(own / each, axis=1, keepdims=True)
            own = np.where(np.isnan(own), np.fmax.reduce(each * scales, axis=0), own)
        unscaled = np.nan_to_num(mass * np.fmax.reduce(own / each, axis=1, keepdims=True))
    proper = replace(sample, extras={"mass": unscaled})
    steady = _parents_weights(trial, proper) is not None
    return steady and not any(_odd_groups(trial, proper, WORTH_TESTING))


def _samples(trial: Trial) -> Iterator[Sample]:
    yield from (
        each for each in pools.everything(trial) if not each.case.magnitude and each.calls >= 16
    )
    cases = [case for case, _ in drawn_cases(trial, trial.effort.calls(DRAWN_INPUTS, 40), 30_000)]
    cases += [each.case for each in explore(trial).followed]
    plain = (replace(case, magnitude=0) for case in cases)
    yield from trial.samples(
        (case, min(2**15 // case.size + 16, 200))
        for case in plain
        if trial.promises.within_precision(case)
    )


def _unbounded_warning(trial: Trial, case: Case, calls: int) -> Finding | None:
    if (fresh := trial.sample(case, 8 * calls)) is None:
        return None
    for name, group, _, z in _odd_groups(trial, fresh, PLAIN):
        claim = Claim(
            case,
            Formula(_excess_weight, group=group),
            Null(0, 0, -math.inf, math.inf),
            "",
            "",
            "for their weight beyond their share",
        )
        mean = float(claim.values(trial, fresh).mean())
        finding = rejected(
            trial,
            Rejection(claim, 1 if mean > 0 else -1, mean, fresh, fresh.calls, 0),
            verdict="warn",
        )
        return replace(
            finding,
            message=f"the offspring of {name} seem to get too "
            f"{'much' if mean > 0 else 'little'} weight; nothing bounds the new weights, "
            "so this cannot be proved",
            details={**finding.details, "observed": f"{mean:.6g}, {z:.0f} standard errors out"},
        )
    return None


@shared
def improper(trial: Trial) -> Finding:
    candidates, odd, inputs, limit = [], [], 0, 0.0
    for sample in _samples(trial):
        if np.isfinite(sample.extras["mass"]).all():
            inputs += 1
            candidates += _candidates(trial, sample)
            odd += [(sample.case, sample.calls)] * any(_odd_groups(trial, sample, WORTH_TESTING))
    if rejection := first_rejection(trial, candidates):
        longer = (
            trial.sample(rejection.claim.case, 8000)
            if rejection.claim.case.n <= MOST_WATCHED
            else None
        )
        if not (longer and _renormalises(trial, longer)):
            return rejected(trial, rejection)
        finding = rejected(trial, rejection, verdict="warn")
        cause = (
            "The new weights are proper ones divided by their sum, which is biased at any "
            "finite M. Leave them unnormalised where that matters."
        )
        return replace(finding, likely_cause=cause)
    warnings = (
        _unbounded_warning(trial, *each) for each in sorted(odd, key=lambda each: each[0].size)[:3]
    )
    if warning := next(filter(None, warnings), None):
        return warning
    for sample in require_answers(pools.main(trial) or pools.small(trial) or pools.medium(trial)):
        mass = sample.extras["mass"]
        limit = max(
            limit,
            (WORTH_TESTING + 3)
            * float(mass.std(axis=0).max() / mass.sum(axis=1).mean())
            / math.sqrt(sample.calls),
        )
    message = f"the new weights are proper on {inputs:,} inputs"
    if limit:
        message += (
            f"; on the main ones, an error of about {rounded_up(limit)} of the total would show"
        )
    return Finding(verdict="pass", message=message, method="sampled")


def _judged_by_weights(trial: Trial) -> None:
    if not trial.promises.weighted:
        raise CannotCheckError("With equal weights, that is the same as unbiased counts.")


@defines_check("weights.proper", needs=[needs.new_weights, _judged_by_weights])
def proper_weights(trial: Trial) -> Finding:
    return improper(trial)
