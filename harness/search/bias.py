"""The one test of unbiasedness: each parent's mean mass is M·w, on small inputs and on large."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from ...contract.case import Case
from ...contract.sample import Sample
from ..claims.confirm import Candidate, Rejection, first_rejection, is_affordable, shrunk
from ..findings.wording import LikelyBias
from ..judge.evidence import Null
from ..run import pools
from ..run.trial import Trial, shared
from .exploration import explore
from .main_inputs import small_in_full
from .means import bias_candidates, suspicions
from .new_weights import provable, visible
from .power import gauge_candidates, gauge_samples
from .revealed import law_candidates
from .sighting import SEEN, WORTH_A_LOOK, Suspect, pursued, standard_errors
from .simplest import CALLS_AN_EXAMPLE, cases, generated_samples, simplest

Bias = Rejection | LikelyBias

SECOND_LOOK = 1500


def _smallest_and_plainest(candidates: Sequence[Candidate]) -> Iterable[Sample]:
    """Their samples, taking in turn the cheapest that is left and the most suspect."""
    by_size = sorted(candidates, key=lambda each: each.claim.case.size)
    by_score = sorted(candidates, key=lambda each: -each.score)
    by_size_alone = dict.fromkeys(each.sample for each in by_size)
    by_score_alone = dict.fromkeys(each.sample for each in by_score)
    pairs = zip(by_size_alone, by_score_alone, strict=True)
    return dict.fromkeys(sample for pair in pairs for sample in pair)


def settled(
    trial: Trial,
    doubts: Sequence[Candidate],
    suspect: Suspect,
    others: Sequence[Candidate] = (),
    odd: Sequence[Case] = (),
) -> Bias | None:
    """Prove a bias where that is cheap, and else pursue it.

    ``doubts`` are groups whose mass strayed, ``others`` are further claims that are ready for a
    bet, and ``odd`` are inputs that went wrong in some other way, of which a bias may be the cause.
    """
    if rejection := first_rejection(trial, [*provable(trial, doubts, SEEN), *others]):
        return shrunk(trial, rejection, partial(bias_candidates, trial))
    plain = [
        each
        for each in visible(trial, doubts, SEEN)
        if standard_errors(trial, each.claim, each.sample) >= WORTH_A_LOOK
    ]
    samples = list(_smallest_and_plainest(plain))
    unsampled = [case for case in odd if all(case != each.case for each in samples[:2])]
    return pursued(trial, [*samples[:2], *unsampled[:2], *samples[2:], *unsampled[2:]], suspect)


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


def small_samples(trial: Trial) -> list[Sample]:
    return small_in_full(trial) + pools.medium(trial) + pools.families(trial)


@shared
def bias_on_small_inputs(trial: Trial) -> Bias | None:
    def bias_in(case: Case) -> list[Candidate] | None:
        return _plain_bias(trial, trial.sample(case, CALLS_AN_EXAMPLE)) or None

    generated = generated_samples(trial)
    doubts = [x for each in small_samples(trial) for x in suspicions(trial, each)]
    simple = next(filter(None, (_plain_bias(trial, each) for each in generated)), [])
    hopeful = (each for each in provable(trial, doubts, SEEN) if is_affordable(trial, each))
    if simple or any(hopeful):
        simple += simplest(trial, cases(trial), bias_in, trial.effort.examples) or []
    return settled(trial, doubts, partial(suspicions, trial), others=simple)


def large_samples(trial: Trial) -> list[Sample]:
    return [*pools.large(trial), *explore(trial).followed, *gauge_samples(trial)]


@shared
def bias_at_scale(trial: Trial) -> Bias | None:
    search = explore(trial)
    guided = search.guided(trial)

    def as_promised(candidates: list[Candidate]) -> list[Candidate]:
        """A scheme that it only resembles may pick out a group, but cannot bound its mass."""

        def unbounded(each: Candidate) -> Candidate:
            case, due = each.claim.case, each.claim.null.mean
            null = Null(due, trial.promises.group_slack(case), 0, case.m)
            return replace(each, claim=replace(each.claim, null=null))

        return list(map(unbounded, candidates)) if search.resembles else candidates

    def suspect(sample: Sample) -> list[Candidate]:
        doubts = as_promised(suspicions(guided, sample))
        return doubts + suspicions(trial, sample) if doubts and search.resembles else doubts

    doubts = [x for each in large_samples(trial) for x in suspect(each)]
    doubts += as_promised([x for y in gauge_samples(trial) for x in gauge_candidates(guided, y)])
    # Draws that favour one part of their strata are a bias too.
    positions = [x for each in search.followed for x in law_candidates(trial, each, "positions")]
    return settled(trial, doubts, suspect, others=positions, odd=search.odd)
