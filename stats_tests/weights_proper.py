"""Proper weighting: the expected weight of each particle's offspring is w, times one scale.

That is unbiasedness of the mass, and the test is the one behind ``offspring.unbiased`` and
``scale.unbiased``. It is reported here for a subject whose new weights are free. Two things can
then be seen, and yet only warn: the bias that comes of dividing proper weights by their sum, and
a bias in weights that nothing bounds.
"""

import math
from dataclasses import replace

from ..contract.case import Booleans
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..contract.sample import Sample
from ..contract.text import rounded_up
from ..harness.claims.confirm import Candidate, Rejection, first_rejection, screen
from ..harness.findings.wording import biased, rejected
from ..harness.judge.budget import Proof
from ..harness.run import needs, pools
from ..harness.run.trial import Trial, require_answers
from ..harness.search.bias import bias_at_scale, bias_on_small_inputs, large_samples, small_samples
from ..harness.search.exploration import explore
from ..harness.search.means import bias_candidates, bias_deviations
from ..harness.search.new_weights import at_any_scale, in_words_of_weight, on_one_scale

#: In standard errors: a bias that cannot be proved warns if two samples show it this plainly.
#: Weights with heavy tails make the usual bars too low, so this one is a guess.
PLAIN = 7
#: The second sample is this many times as long, and is taken on this many inputs.
SECOND_LOOK, MOST_LOOKS = 8, 3
#: A parent with fewer offspring than this in a sample says little of its mean weight.
SELDOM_SEEN = 20
#: A parent that holds this share of the weight and is never drawn in this many calls has no such
#: excuse. Drawing in proportion to w² would give it 50 offspring or more.
HEAVY, STARVED_CALLS = 0.05, 20_000
NEVER_DRAWN = (
    "A heavy particle was never drawn. That is a bias, unless its offspring are so rare and so "
    "heavy that we met none."
)
NOT_WEIGHTS = "If what it returns beside its offspring is no weight, say so with --no-new-weights."


def _divided_by_their_sum(trial: Trial, samples: list[Sample]) -> Finding | None:
    candidates = [x for each in samples for x in bias_candidates(trial, each, excusing=False)]
    if not (rejection := first_rejection(trial, candidates)):
        return None
    cause = (
        "The new weights may be proper ones divided by their sum, which is biased at any "
        "finite M. Leave them unnormalised where that matters."
    )
    return replace(rejected(trial, rejection, only_warns=True), likely_cause=cause)


def _starved(sample: Sample) -> Booleans:
    return ~sample.counts.any(axis=0) & (sample.case.expected > HEAVY * sample.case.m)


def _plainly_biased(trial: Trial, sample: Sample, starving: bool) -> list[Candidate]:
    """Groups whose mean weight is off by more than their seldom seen parents could make up."""
    if not sample.new_sum.any():
        return []
    case, offspring, found = sample.case, sample.counts.sum(axis=0), []
    starved = starving & _starved(sample)
    # Doubled, since a sound subject that never draws them is off by just this much, in every call.
    excused = 2 * float(case.expected[(offspring < SELDOM_SEEN) & ~starved].sum())
    for deviations in bias_deviations(trial, on_one_scale(trial, sample)):
        for each in deviations.candidates(sample, PLAIN):
            claim = at_any_scale(in_words_of_weight(each.claim), sample)
            null = replace(claim.null, slack=claim.null.slack + excused)
            found += screen(trial, replace(claim, null=null), sample, PLAIN)
    return found


def _seen_but_not_proved(trial: Trial, samples: list[Sample]) -> Finding | None:
    listed = pools.small(trial)
    odd = [each for each in samples if _plainly_biased(trial, each, starving=each in listed)]
    for first in sorted(odd, key=lambda each: each.case.size)[:MOST_LOOKS]:
        starving = first in listed
        fresh = trial.sample(first.case, max(SECOND_LOOK * first.calls, STARVED_CALLS * starving))
        if not fresh or not (candidates := _plainly_biased(trial, fresh, starving)):
            continue
        worst = max(candidates, key=lambda each: each.score)
        mean = float(worst.claim.values(trial, fresh).mean())
        unproved = Proof(binding=False, evidence=0)
        seen = Rejection(worst.claim, 1 if mean > 0 else -1, mean, fresh, fresh.calls, unproved)
        finding = rejected(trial, seen)
        observed = f"{mean:.6g}, {worst.score:.0f} standard errors out"
        return replace(
            finding,
            message=f"{finding.message}, it seems; no bound on the new weights allows a proof",
            details={**finding.details, "observed": observed},
            likely_cause=NEVER_DRAWN if _starved(fresh).any() else NOT_WEIGHTS,
        )
    return None


def _smallest_error(trial: Trial, sample: Sample) -> float:
    """As a share of the total: the bar for a warning, and three standard errors more."""
    spread = math.sqrt(on_one_scale(trial, sample).variances.max() / sample.calls)
    return (PLAIN + 3) * spread / sample.case.m


def _free_weights(trial: Trial) -> None:
    if not trial.promises.free_weights:
        raise CannotCheckError("With equal weights, that is the same as unbiased counts.")


@defines_check("weights.proper", needs=[needs.new_weights, _free_weights, needs.known_mass])
def proper_weights(trial: Trial) -> Finding:
    if rejection := bias_on_small_inputs(trial) or bias_at_scale(trial):
        return biased(trial, rejection)
    samples = [*require_answers(small_samples(trial)), *large_samples(trial)]
    fixed = pools.assumption(trial).fixed
    if fixed != "counts":
        look = _divided_by_their_sum if fixed == "sum" else _seen_but_not_proved
        if warning := look(trial, samples):
            return warning
    inputs = len(samples) + len(explore(trial).visits)
    message = f"no bias found in the new weights on {inputs:,} inputs"
    if limit := max((_smallest_error(trial, each) for each in pools.main(trial)), default=0):
        message += (
            f"; on the main ones, an error of about {rounded_up(limit)} of the total would show"
        )
    return Finding(verdict="pass", message=message, method="sampled")
