"""Each particle's mean count is M·w."""

import math
from dataclasses import replace

from ..contract.case import Case
from ..contract.check import defines_check
from ..contract.figures import Figure, Row, Series, Table
from ..contract.report import Finding
from ..harness.claims import Lead, settle
from ..harness.findings import biased
from ..harness.search import cases, simplest
from ..harness.trial import Sample, Trial, require_answers
from ..stats_tests.means import band_about_means, bias_leads, detectable_bias

FIRST_LOOK, SECOND_LOOK = 100, 1500


def _plain_bias(trial: Trial, case: Case) -> list[Lead] | None:
    if (sample := trial.sample(case, FIRST_LOOK)) is None:
        return None
    leads = bias_leads(trial, sample)
    # Three standard errors of a fair coin: worth a longer look.
    if not leads and abs(sample.means - case.expected).max() > 1.5 / FIRST_LOOK**0.5:
        gaps = abs(sample.means - case.expected) ** 2 * FIRST_LOOK
        if (gaps > 9 * sample.variances).any() and (sample := trial.sample(case, SECOND_LOOK)):
            leads = bias_leads(trial, sample)
    return leads or None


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


def stated_power(trial: Trial) -> float | None:
    """The smallest bias that would have been caught on every main case."""
    return max((detectable_bias(trial, sample) for sample in trial.main), default=None)


@defines_check(
    "offspring.unbiased",
    "Remainders or offsets on the wrong scale, or an offset that misses part of its interval.",
)
def unbiased(trial: Trial) -> Finding:
    trial.promises.require_unbiased()
    leads = simplest(trial, cases(trial), lambda c: _plain_bias(trial, c), trial.effort.examples)
    samples = trial.small + trial.medium + trial.families
    leads = [*(leads or []), *(lead for sample in samples for lead in bias_leads(trial, sample))]
    if refutation := settle(trial, leads):
        return biased(trial, refutation)
    first = require_answers(samples)[0]
    rows: list[Row] = [
        [str(sample.case), sample.calls, math.ceil(1e4 * detectable_bias(trial, sample)) / 1e4]
        for sample in trial.small + trial.medium
    ]
    columns = ["weights", "calls", "smallest bias caught, in offspring"]
    finding = Finding(
        verdict="pass",
        message=f"mean counts are right on {len(samples):,} inputs and on those Hypothesis tried",
        method="sampled",
        tables=[Table("What a pass means, input by input", columns, rows)],
    )
    return replace(finding, figures=[_figure(trial, first)]) if trial.main else finding
