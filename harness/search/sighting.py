"""A bias that is seen need not be cheap to prove. Find where it is cheapest, or say what was seen.

With no scheme named, a group's mass may be anything from 0 to M. A bet then gains only log(1 + δ)
in a call, where δ is the group's relative excess, though a few calls may show that excess plainly.
So we take a long look at each suspect input, move to the neighbouring input and the group on which
the bet would win soonest, and spend the calls there. If the effort does not allow that many, a
second look on fresh calls gives a warning.

Only the bet can fail a subject, so no number here bears on the false-alarm bound.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ...contract.case import Case
from ...contract.effort import EFFORTS, Effort
from ...contract.sample import Sample
from ...contract.schemes import SCHEMES
from ..claims.confirm import Candidate, Claim, Rejection, confirm, prospect
from ..findings.wording import LikelyBias
from ..rules.variances import exact_variance
from ..run import supply
from ..run.trial import Trial
from .means import most_overdrawn
from .new_weights import provable, visible
from .power import gauge_samples

#: Work is counted in cells: a call costs the larger of N and M, and this many besides. Calls in
#: a history are made one at a time, which costs the second number.
CELLS_A_CALL, CELLS_A_LONE_CALL = 200, 5_000
#: What a proof may cost at standard effort, and at quick. The first is about five whole runs of a
#: Python loop, and is spent only on a subject that has shown a bias.
PROOF_CELLS, FEWEST_PROOF_CELLS = 2**28, 2**25
#: A bet is given this many times the calls that it is expected to take.
SPARE = 2
#: A long look costs this much, or half as much at quick effort, within these numbers of calls.
LOOK_CELLS, FEWEST_CALLS, MOST_CALLS = 2**22, 16, 20_000
MOST_LOOKS = 4
#: Weights with an ESS below this count as degenerate.
FEW_PARTICLES = 8
#: In standard errors: what a short sample must show, to earn a long look.
WORTH_A_LOOK = 3
#: In standard errors: what the first look must show, and what the second must. The second is this
#: many times as long, so it is expected to show 6.9 where the first showed 4.
SEEN, SEEN_AGAIN, SECOND_LOOK = 4, 5, 3
#: We move to a neighbouring input only if that cuts the cost of a proof by this factor.
WORTH_MOVING = 1.5

#: Gives the groups whose mean mass a sample calls into doubt.
Suspect = Callable[[Sample], list[Candidate]]


@dataclass(frozen=True)
class _Sighting:
    """What a long look at one input showed."""

    #: The group whose bias stands out most.
    plainest: Candidate
    #: The group on which a bet would win soonest, if any could, and the calls that it would take.
    soonest: Candidate | None
    calls_to_prove: float

    @property
    def case(self) -> Case:
        return self.plainest.claim.case

    @property
    def cost(self) -> float:
        return SPARE * self.calls_to_prove * _cells_a_call(self.case)


def _cells_a_call(case: Case) -> int:
    overhead = CELLS_A_LONE_CALL if case.earlier else CELLS_A_CALL
    return (case.size + overhead) * (1 + len(case.earlier))


def _proof_cells(effort: Effort) -> int:
    return effort.calls(PROOF_CELLS, FEWEST_PROOF_CELLS)


def _look_calls(trial: Trial, case: Case) -> int:
    cells = min(trial.effort.calls(LOOK_CELLS, LOOK_CELLS // 2), LOOK_CELLS)
    return min(max(cells // _cells_a_call(case), FEWEST_CALLS), MOST_CALLS)


def _lump_share(sample: Sample) -> float:
    """If the mass varies far more than multinomial's: the share of it that moves in one piece."""
    dispersion = float(sample.variances.sum()) / sample.case.m
    return dispersion / sample.case.m if dispersion > 2 else 0


def standard_errors(trial: Trial, claim: Claim, sample: Sample) -> float:
    """How far the group's mean is out, against noise that the sample may have been too short for.

    Rare calls can put a mean right. Under one shared offset a whole group may gain together, and
    a subject that gives many offspring to one parent may give them to this group.
    """
    case, values = claim.case, claim.values(trial, sample)
    excess = abs(float(values.mean()) - claim.null.mean) - claim.null.slack
    if excess <= 0:
        return 0
    in_group = np.zeros(case.n)
    in_group[claim.members] = 1
    one_offset = case.m**2 * exact_variance(SCHEMES["systematic"], case.expected, in_group)
    variance = max(float(values.var()), one_offset)
    # This may take further calls, so it is left out where it could not change the answer.
    if excess**2 * len(values) >= WORTH_A_LOOK**2 * variance:
        lump = case.m * max(map(_lump_share, [sample, *gauge_samples(trial)]))
        variance = max(variance, lump * excess)
    return excess * math.sqrt(len(values) / variance) if variance else math.inf


def _look(trial: Trial, case: Case, suspect: Suspect, known: Sample | None) -> _Sighting | None:
    calls = _look_calls(trial, case)
    if not (trial.allows(case) and trial.affords(case, calls // 8)):
        return None
    sample = known if known and known.calls >= calls else trial.sample(case, calls)
    if sample is None:
        return None
    groups = suspect(sample) + most_overdrawn(trial, sample)
    seen = [
        replace(each, score=standard_errors(trial, each.claim, each.sample))
        for each in visible(trial, groups, SEEN)
    ]
    if not any(each.score >= SEEN for each in seen):
        return None
    bets = [(prospect(trial, each)[1], each) for each in provable(trial, groups, SEEN)]
    needed, soonest = min(bets, key=lambda pair: pair[0], default=(math.inf, None))
    return _Sighting(max(seen, key=lambda each: each.score), soonest, needed)


def _neighbours(trial: Trial, case: Case) -> Iterator[Case]:
    """Smaller and larger, flatter and sharper, and with fewer and more offspring."""
    if not case.resizable:
        return
    yield from (supply.resized(trial, case, n) for n in (max(case.n // 2, 2), 2 * case.n))
    yield from (supply.raised(case, power) for power in (0.5, 2))
    if trial.promises.free_m:
        yield from (replace(case, m=m) for m in (max(case.m // 4, 1), 4 * case.m))


def _cheapest_nearby(trial: Trial, best: _Sighting, suspect: Suspect) -> _Sighting:
    """Move to any cheaper neighbour, until the search has cost half of what a proof may."""
    spent, tried, waiting = 0, {best.case}, list(_neighbours(trial, best.case))
    while waiting and best.soonest:
        case = waiting.pop(0)
        if case in tried or not trial.allows(case):
            continue
        tried.add(case)
        price = _look_calls(trial, case) * _cells_a_call(case)
        if spent + price > min(best.cost, _proof_cells(trial.effort)) / 2:
            continue
        spent += price
        found = _look(trial, case, suspect, None)
        if found and WORTH_MOVING * found.cost < best.cost:
            best, waiting = found, list(_neighbours(trial, case))
    return best


def _proof(trial: Trial, sighting: _Sighting) -> Rejection | None:
    if not sighting.soonest or sighting.cost > _proof_cells(trial.effort):
        return None
    calls = SPARE * sighting.calls_to_prove
    if not trial.affords(sighting.case, int(calls) // 64):
        return None
    direction, _ = prospect(trial, sighting.soonest)
    return confirm(trial, sighting.soonest.claim, direction, sighting.soonest.sample.calls, calls)


def _seen_again(trial: Trial, sighting: _Sighting, cheapest: _Sighting) -> LikelyBias | None:
    claim, first = sighting.plainest.claim, sighting.plainest.sample
    # A plain bias needs no more calls than before to show again.
    longer = SECOND_LOOK if sighting.plainest.score < 2 * SEEN_AGAIN else 1
    fresh = trial.sample(claim.case, max(longer * first.calls, _look_calls(trial, claim.case)))
    if fresh is None or (errors := standard_errors(trial, claim, fresh)) < SEEN_AGAIN:
        return None
    greater = (each for each in EFFORTS.values() if each.scale > trial.effort.scale)
    enough = next((each.name for each in greater if cheapest.cost <= _proof_cells(each)), None)
    observed = float(claim.values(trial, fresh).mean())
    return LikelyBias(claim, observed, fresh, errors, cheapest.calls_to_prove, enough)


def _degenerate(case: Case) -> Case | None:
    """The same input with nearly all of its weight on a few particles, if a power gives that."""
    sharper = (supply.raised(case, 2**k) for k in range(1, 8)) if case.resizable else ()
    return next((each for each in sharper if each.ess < FEW_PARTICLES < case.ess), None)


def _sightings(
    trial: Trial, suspects: Iterable[Case | Sample], suspect: Suspect
) -> list[_Sighting]:
    found = []
    for each in islice(suspects, MOST_LOOKS):
        case, known = (each.case, each) if isinstance(each, Sample) else (each, None)
        if sighting := _look(trial, case, suspect, known):
            found.append(sighting)
            # Another look would cost more than this proof.
            if sighting.cost < LOOK_CELLS:
                break
    return found


def pursued(
    trial: Trial, suspects: Sequence[Case | Sample], suspect: Suspect
) -> Rejection | LikelyBias | None:
    """A proof of a bias on one of these inputs or near it, or else a bias that was seen twice."""
    # Where the law is wrong and no bias shows, the weights may have been too even to show it.
    sharper = (_degenerate(each) for each in suspects if isinstance(each, Case))
    sightings = _sightings(trial, suspects, suspect)
    sightings = sightings or _sightings(trial, filter(None, sharper), suspect)
    if not sightings:
        return None
    cheapest = _cheapest_nearby(trial, min(sightings, key=lambda each: each.cost), suspect)
    if rejection := _proof(trial, cheapest):
        return rejection
    plainest_first = sorted(sightings, key=lambda each: -each.plainest.score)
    return next(filter(None, (_seen_again(trial, x, cheapest) for x in plainest_first)), None)
