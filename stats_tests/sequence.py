"""Calls as a sequence: each should be a fresh draw."""

import math

import numpy as np
from scipy import fft
from scipy.special import kl_div

from ..contract.case import Case, literal
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..harness import scripts
from ..harness.claims import Claim, doubt, settle
from ..harness.evidence import Null, suspicious_score
from ..harness.families import halves
from ..harness.findings import chance_in_words, refuted
from ..harness.trial import Trial, require_answers

#: Seeding an inner generator with 31 bits a call is common and harmless, so it must pass.
LIKELIEST_OUTCOME = 2.0**-30


@defines_check(
    "calls.independent",
    "A uniform that is kept from one call to the next, stepped, or taken from a table in turn.",
)
def independent_calls(trial: Trial) -> Finding:
    trial.promises.require_unbiased()
    case = Case(literal([3, 4, 6, 7]), 4)
    drawn = trial.sample(case, trial.effort.calls(24_000), consecutive=True)
    (sample,) = require_answers([drawn] if drawn else [])
    reach = sample.calls // 2
    spectrum = fft.rfft(sample.counts - sample.means, 2 * sample.calls, axis=0)
    sums = fft.irfft(np.abs(spectrum) ** 2, axis=0)[1 : reach + 1]
    pairs = sample.calls - np.arange(1, reach + 1)
    scores = np.abs(sums) / np.sqrt(pairs)[:, None] / np.maximum(sample.variances, 1e-9)
    bar, leads = suspicious_score(scores.size, 1e-3), []
    if scores.max() >= bar:
        # The shortest strong lag, since a period also shows at each of its multiples.
        lag, i = divmod(int((scores >= max(bar, 0.8 * scores.max())).argmax()), case.n)
        lag += 1
        # Centred on the observed mean, so that bias alone does not look like dependence.
        spread = case.m**2
        claim = Claim(
            case,
            f"(counts[{i}] - {sample.means[i]:.4f}) * (later[{i}] - expected[{i}])",
            Null(0, 2 * trial.promises.tolerance(case) * case.m, -spread, spread),
            f"calls {lag} apart are not independent: they agree too often",
            f"calls {lag} apart are not independent: they agree too seldom",
            f"for the covariance of particle {i}'s counts",
            lag=lag,
        )
        leads = doubt(trial, claim, sample, bar)
    if refutation := settle(trial, leads):
        return refuted(trial, refutation)
    message = f"no correlation between calls up to {reach:,} apart"
    return Finding(verdict="pass", message=message, method="sampled")


@defines_check("calls.repeats", "A generator that is seeded afresh in each call from too few bits.")
def no_repeats(trial: Trial) -> Finding:
    scheme = trial.promises.declared()
    trial.promises.require(scheme.negatively_associated, "many different outcomes")
    # Under every such scheme no outcome of this case has a chance above 2^-48.
    case = halves(96)
    if not trial.allows(case):
        raise CannotCheckError(f"This check needs N = {case.n}.")
    drawn = trial.sample(case, min(trial.effort.calls(8192, 1024), 2**15))
    (sample,) = require_answers([drawn] if drawn else [])
    calls = sample.calls
    repeats = calls - len({row.tobytes() for row in sample.counts})
    due = calls * (calls - 1) / 2 * LIKELIEST_OUTCOME
    # One test, fixed in advance: Chernoff's bound on the calls that repeat an earlier one.
    evidence = float(kl_div(repeats, due)) if repeats > due else 0
    if evidence < -math.log(trial.level):
        message = f"{calls - repeats:,} different outcomes in {calls:,} calls"
        return Finding(verdict="pass", message=message, method="sampled")
    subject, seed = trial.subject, trial.ledger.fresh_seed()
    expected = f"at most {due:.2g} repeats in {calls:,} calls, on average"
    return Finding(
        verdict="fail",
        message="whole outcomes repeat, so each call uses too little randomness",
        method="sampled",
        details={
            "weights": str(case),
            "expected": expected,
            "observed": f"{repeats:,} repeats ({chance_in_words(evidence)})",
        },
        reproduction=scripts.script(
            subject,
            scripts.inputs(subject, case),
            f"{subject.driver.seeding(seed, seed, calls)}\n"
            f"seen = {{tuple({scripts.counts_of_a_call(subject)}) for _ in range({calls})}}",
            f'print("expected", {expected!r})\nprint("observed", {calls} - len(seen))',
        ),
    )
