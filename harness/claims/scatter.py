"""Claims about how widely the counts scatter about their means."""

from typing import Any

import numpy as np

from ...contract.case import Floats, Integers
from ...contract.formula import Formula
from ...contract.sample import Sample
from ..judge.evidence import Null
from ..run.trial import Trial
from .confirm import Claim


def _summed_squared_error(counts: Integers, expected: Floats) -> Any:
    return ((counts.T - expected) ** 2).sum(axis=-1)


def deviation_range(trial: Trial, sample: Sample) -> Floats:
    return np.array(trial.promises.count_range(sample.case)) - sample.case.expected


def scatter_claim(trial: Trial, sample: Sample, mean: float, exact: bool) -> Claim:
    case = sample.case
    most = min(float((deviation_range(trial, sample) ** 2).max(axis=0).sum()), 2.0 * case.m**2)
    # The best that any counts can do is to round up the largest fractional parts.
    parts = np.sort(case.expected % 1)[::-1]
    least = float(parts @ parts + (1 - 2 * parts[: round(parts.sum())]).sum())
    # Moving one offspring changes the sum by a few times the deviations involved. Those are about
    # √(M·w), whose mean over the particles is at most √(M/N).
    slack = 4 * trial.promises.band(case) * (1 + np.sqrt(case.m / case.n))
    slack += 4 * trial.promises.group_slack(case) ** 2
    return Claim(
        case,
        Formula(_summed_squared_error),
        Null(mean, float(slack), min(least * (1 - 1e-9), mean), most),
        "the counts scatter too widely about their means",
        "the counts scatter too little about their means" if exact else None,
        "for the summed squared error",
    )
