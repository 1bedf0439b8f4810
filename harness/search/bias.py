"""The one test of unbiasedness: each parent's mean mass is M·w, on small inputs and on large."""

import math
from functools import partial

from ...contract.case import Case
from ...contract.sample import Sample
from ..claims.confirm import Candidate, Rejection, first_rejection, shrunk
from ..run import pools
from ..run.trial import Trial, shared
from .exploration import explore, plainly_odd
from .main_inputs import longer_samples
from .means import bias_candidates
from .power import gauge_candidates, gauge_samples
from .revealed import position_candidates
from .simplest import CALLS_AN_EXAMPLE, cases, generated_samples, simplest
from .single_calls import shrink_size

SECOND_LOOK = 1500
MOST_DEPARTURES = 3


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
    return pools.small(trial) + pools.medium(trial) + pools.families(trial)


@shared
def bias_on_small_inputs(trial: Trial) -> Rejection | None:
    def bias_in(case: Case) -> list[Candidate] | None:
        return _plain_bias(trial, trial.sample(case, CALLS_AN_EXAMPLE)) or None

    generated = generated_samples(trial)
    samples = small_samples(trial) + longer_samples(trial)
    candidates = [x for each in samples for x in bias_candidates(trial, each)]
    candidates += next(filter(None, (_plain_bias(trial, each) for each in generated)), [])
    if candidates:
        candidates += simplest(trial, cases(trial), bias_in, trial.effort.examples) or []
    rejection = first_rejection(trial, candidates)
    return rejection and shrunk(trial, rejection, partial(bias_candidates, trial))


def _where_it_departs(trial: Trial) -> list[Sample]:
    """Long samples of the inputs on which it stops being the scheme that it resembles.

    That scheme points to a fault in a call or two. Showing a bias without it takes longer.
    """
    search = explore(trial)
    if not search.resembles:
        return []
    aimed, seen, samples = search.aimed(trial), search.departures, []
    for rule, violation in seen[:: len(seen) // MOST_DEPARTURES + 1]:
        # Well inside the faulty region too, since a fault may be slight where it begins.
        smallest = shrink_size(aimed, violation, rule)
        for case in dict.fromkeys([smallest.request.case, violation.request.case]):
            samples.append(trial.sample(case, min(max(2**20 // case.size, 16), 2000)))
    odd = [each.case for each in search.followed if plainly_odd(aimed, each)][:MOST_DEPARTURES]
    samples += trial.samples((case, min(2**22 // case.size, 2000) + 16) for case in odd)
    return [sample for sample in samples if sample]


@shared
def large_samples(trial: Trial) -> list[Sample]:
    followed = explore(trial).followed
    return [*pools.large(trial), *followed, *gauge_samples(trial), *_where_it_departs(trial)]


@shared
def bias_at_scale(trial: Trial) -> Rejection | None:
    candidates = [x for each in large_samples(trial) for x in bias_candidates(trial, each)]
    candidates += [x for each in gauge_samples(trial) for x in gauge_candidates(trial, each)]
    # Draws that favour one part of their strata are a bias too.
    candidates += [x for each in explore(trial).followed for x in position_candidates(trial, each)]
    rejection = first_rejection(trial, candidates)
    return rejection and shrunk(trial, rejection, partial(bias_candidates, trial))
