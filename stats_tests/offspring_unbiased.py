"""Each particle's mean count is M·w."""

import math
from dataclasses import replace

from ..contract.case import Case
from ..contract.check import defines_check
from ..contract.figures import Figure, Row, Series, Table
from ..contract.report import Finding
from ..harness import needs
from ..harness.claims import Candidate, first_rejection
from ..harness.findings import biased
from ..harness.means import band_about_means, bias_candidates, detectable_bias
from ..harness.search import cases, simplest
from ..harness.trial import Sample, Trial, require_answers

FIRST_LOOK, SECOND_LOOK = 100, 1500


def _plain_bias(trial: Trial, case: Case) -> list[Candidate] | None:
    if (sample := trial.sample(case, FIRST_LOOK)) is None:
        return None
    candidates = bias_candidates(trial, sample)
    # Three standard errors of a fair coin: worth a longer look.
    if not candidates and abs(sample.means - case.expected).max() > 1.5 / FIRST_LOOK**0.5:
        gaps = abs(sample.means - case.expected) ** 2 * FIRST_LOOK
        if (gaps > 9 * sample.variances).any() and (sample := trial.sample(case, SECOND_LOOK)):
            candidates = bias_candidates(trial, sample)
    return candidates or None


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
    cause="Remainders or offsets on the wrong scale, or an offset that misses part of its "
    "interval.",
    needs=[needs.unbiasedness],
)
def unbiased(trial: Trial) -> Finding:
    candidates = simplest(
        trial, cases(trial), lambda c: _plain_bias(trial, c), trial.effort.examples
    )
    samples = trial.small + trial.medium + trial.families
    candidates = [
        *(candidates or []),
        *(candidate for sample in samples for candidate in bias_candidates(trial, sample)),
    ]
    if rejection := first_rejection(trial, candidates):
        return biased(trial, rejection)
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
