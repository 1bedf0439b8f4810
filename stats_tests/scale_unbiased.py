"""Bias on large inputs, in single particles and in groups of them."""

from ..contract.check import defines_check
from ..contract.report import Finding
from ..harness import needs
from ..harness.claims import first_rejection
from ..harness.findings import biased
from ..harness.means import bias_candidates
from ..harness.trial import Trial, require_answers


@defines_check(
    "scale.unbiased",
    cause="A branch taken only past some size, an integer or a float32 sum that runs out of "
    "bits, or "
    "uniforms with too few bits.",
    needs=[needs.unbiasedness],
    after=["offspring.unbiased"],
)
def unbiased_at_scale(trial: Trial) -> Finding:
    samples = require_answers(trial.large)
    candidates = [candidate for sample in samples for candidate in bias_candidates(trial, sample)]
    if rejection := first_rejection(trial, candidates):
        return biased(trial, rejection)
    n, m = max(s.case.n for s in samples), max(s.case.m for s in samples)
    message = f"no bias in {len(samples)} large inputs, up to N = {n:,} and M = {m:,}"
    return Finding(verdict="pass", message=message, method="sampled")
