"""Each particle's mean count is M·w."""

import math
from dataclasses import replace
from functools import partial

from ..contract.case import Case
from ..contract.check import defines_check
from ..contract.figures import Figure, Row, Series, Table
from ..contract.report import Finding
from ..contract.text import rounded_up
from ..harness.claims.confirm import Candidate, first_rejection, shrunk
from ..harness.findings.wording import biased
from ..harness.run import needs, pools
from ..harness.run.sample import Sample
from ..harness.run.trial import Trial, require_answers
from ..harness.search.main_inputs import detectable_bias, longer_samples, stated_power
from ..harness.search.means import band_about_means, bias_candidates
from ..harness.search.simplest import CALLS_AN_EXAMPLE, cases, generated_samples, simplest

SECOND_LOOK = 1500


def _plain_bias(trial: Trial, sample: Sample | None) -> list[Candidate]:
    if sample is None:
        return []
    gaps = abs(sample.means - sample.case.expected) * math.sqrt(sample.calls)
    candidates = bias_candidates(trial, sample)
    # Three standard errors, its own and a fair coin's: worth a longer look.
    if not candidates and gaps.max() > 1.5 and (gaps**2 > 9 * sample.variances).any():
        longer = trial.sample(sample.case, SECOND_LOOK)
        return bias_candidates(trial, longer) if longer else []
    return candidates


def _figure(trial: Trial, sample: Sample) -> Figure:
    band, particles = band_about_means(trial, sample), list(map(float, range(sample.case.n)))
    errors = (sample.means - sample.case.expected).tolist()
    return Figure(
        "curves",
        "Mean count minus its expectation",
        [
            Series(
                "allowed band",
                [0.0] * len(band),
                particles,
                (-band).tolist(),
                band.tolist(),
                "dashed",
            ),
            Series("observed", errors, particles),
        ],
        "particle",
        "offspring",
        caption=f"Weights {sample.case}; {sample.calls:,} calls.",
    )


@defines_check(
    "offspring.unbiased",
    needs=[needs.unbiasedness],
)
def unbiased(trial: Trial) -> Finding:
    def bias_in(case: Case) -> list[Candidate] | None:
        return _plain_bias(trial, trial.sample(case, CALLS_AN_EXAMPLE)) or None

    generated, samples = (
        generated_samples(trial),
        pools.small(trial) + pools.medium(trial) + pools.families(trial),
    )
    candidates = [x for each in samples for x in bias_candidates(trial, each)]
    candidates += [x for each in longer_samples(trial) for x in bias_candidates(trial, each)]
    candidates += next(filter(None, (_plain_bias(trial, each) for each in generated)), [])
    if candidates:
        candidates += simplest(trial, cases(trial), bias_in, trial.effort.examples) or []
    if rejection := first_rejection(trial, candidates):
        return biased(trial, shrunk(trial, rejection, partial(bias_candidates, trial)))
    first = require_answers(samples)[0]
    rows: list[Row] = [
        [
            str(sample.case),
            sample.calls,
            math.ceil(1e4 * detectable_bias(trial, sample, sample.calls)) / 1e4,
        ]
        for sample in pools.small(trial)[len(pools.main(trial)) :] + pools.medium(trial)
    ]
    columns = ["weights", "calls", "smallest bias caught, in offspring"]
    power = stated_power(trial)
    limit = f"; {rounded_up(power)} offspring would show on the main ones" if power else ""
    finding = Finding(
        verdict="pass",
        message=f"no bias found in {len(samples):,} small inputs and those Hypothesis tried{limit}",
        method="sampled",
        tables=[Table("What a pass means, input by input", columns, rows)],
    )
    return replace(finding, figures=[_figure(trial, first)]) if pools.main(trial) else finding
