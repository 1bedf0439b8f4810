"""Search, then confirm: old draws suggest which claim about a mean to test on fresh ones."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...contract.case import Case, Floats
from ...contract.formula import Formula
from ...contract.sample import Sample
from ..judge.budget import Proof
from ..judge.evidence import Direction, Null, score
from ..run import supply
from ..run.trial import Trial

#: The most candidates that one search has tested. It limits the time, and the budget the risk.
CONFIRMATIONS = 8
#: A confirmation is given up if, after as many calls as the search made, its score is below this.
HOPELESS_SCORE = 1.5
#: A rejection is reported once the mean is this many standard errors out. If the bet relies on
#: light tails, that must be over this many calls, as far as this many cells allow: an outcome of
#: chance 1/16 is then missed 3 times in 10,000. These only ever withhold a failure.
PLAIN_ERRORS, FAIR_LOOK, FAIR_LOOK_CELLS = 4, 128, 2**23
#: The most that one round of a bet holds in memory: calls times the larger of N and M.
CELLS_A_ROUND = 2**24


@dataclass(frozen=True)
class Claim:
    """What a correct resampler makes of the mean of a statistic of one call.

    The statistic names what it wants of ``Sample.named`` and ``Promises.names``. It indexes
    particles on the first axis, so that it serves for many calls at once.
    """

    case: Case
    statistic: Formula
    null: Null
    #: What to say if the mean is too high or too low; None where that would be no fault.
    too_high: str | None
    too_low: str | None
    #: Completes "expected 0.5 ...".
    unit: str = "on average"
    #: If not 0, the statistic may also use ``later`` and ``latest``: the mass that many calls
    #: on, and twice as many.
    lag: int = 0
    #: 2 keeps successive pairs of calls disjoint.
    step: int = 1
    #: If the statistic is the mass of a group of particles: an index that picks them out.
    members: Any = field(default=None, compare=False)

    @property
    def lags(self) -> dict[str, int]:
        named = {"mass": 0, "later": self.lag, "latest": 2 * self.lag}
        return {k: lag for k, lag in named.items() if k == "mass" or k in self.statistic.free}

    @property
    def span(self) -> int:
        """The further calls that one value takes."""
        return max(self.lags.values())

    def values(self, trial: Trial, sample: Sample) -> Floats:
        names = trial.promises.names(self.case, self.statistic)
        parts, last = [], sample.calls - self.span
        rows = max(2**21 // self.case.n, 1)
        for start in range(0, last, rows):
            stop = min(start + rows, last)
            names |= sample[start:stop].named(self.statistic.free)
            for name in self.lags.keys() - {"mass"}:
                lag = self.lags[name]
                names[name] = sample[start + lag : stop + lag].named(["mass"])["mass"]
            parts.append(self.statistic(**names))
        return np.concatenate([*parts, []])[:: self.step]


@dataclass(frozen=True)
class Candidate:
    """A claim that the search suggests testing."""

    claim: Claim
    sample: Sample
    score: float


@dataclass(frozen=True)
class Rejection:
    claim: Claim
    direction: Direction
    observed: float
    #: The fresh draws, or the last of them.
    sample: Sample
    calls: int
    proof: Proof


def screen(trial: Trial, claim: Claim, sample: Sample, threshold: float) -> list[Candidate]:
    """The claim as a candidate, if the sample strays from it by a score of ``threshold``."""
    values = claim.values(trial, sample)
    found = _score(claim.null, values, _direction(claim.null, values)) if len(values) else 0
    return [Candidate(claim, sample, found)] if found >= threshold else []


def _direction(null: Null, values: Floats) -> Direction:
    return 1 if values.mean() > null.mean else -1


def _score(null: Null, values: Floats, direction: Direction) -> float:
    excess = direction * (values.mean() - null.mean) - null.slack
    if null.high - null.low == 1 and np.isin(values, (null.low, null.high)).all():
        variance = (null.mean - null.low) * (null.high - null.mean) + null.slack
    elif len(values) >= 8:
        # Scaled by the typical step, for which Bennett's bound assumes 1.
        unit = max(values.std(), abs(excess) / 4, 1e-150)
        return float(score(excess / unit, 1, len(values)))
    else:
        variance = null.mean - null.low + null.slack
    return float(score(excess, variance, len(values)))


def prospect(trial: Trial, candidate: Candidate) -> tuple[Direction, float]:
    """Which way to bet, and about how many calls the best bet would take to win."""
    claim, values = candidate.claim, candidate.claim.values(trial, candidate.sample)
    direction = _direction(claim.null, values)
    if (claim.too_high if direction > 0 else claim.too_low) is None:
        return direction, math.inf
    wealth = claim.null.log_wealth(values, direction)
    to_win = trial.history.budget.evidence_needed + math.log(len(wealth))
    return direction, candidate.sample.calls * to_win / max(wealth.max(), 1e-9)


def is_affordable(trial: Trial, candidate: Candidate) -> bool:
    """Whether a bet is expected to win within the calls that an ordinary confirmation gets."""
    _, needed = prospect(trial, candidate)
    return needed <= most_calls(trial, candidate.claim.case, candidate.sample.calls)


def first_rejection(
    trial: Trial, candidates: Iterable[Candidate], limit: int = CONFIRMATIONS
) -> Rejection | None:
    """Test the candidates on fresh draws, smallest case first, until one is rejected."""
    started = 0
    for candidate in sorted(
        candidates, key=lambda candidate: (candidate.claim.case.size, -candidate.score)
    ):
        claim, searched = candidate.claim, candidate.sample.calls
        if not is_affordable(trial, candidate):
            continue
        direction, needed = prospect(trial, candidate)
        if rejection := confirm(trial, claim, direction, searched, needed):
            if not claim.case.magnitude or claim.case.earlier:
                return rejection
            # An odd scale should appear in a finding only if the fault needs it.
            plain = replace(claim, case=claim.case.but(magnitude=0))
            return confirm(trial, plain, direction, searched, needed) or rejection
        if (started := started + 1) == limit:
            break
    return None


def shrunk(
    trial: Trial, rejection: Rejection, find: Callable[[Sample], list[Candidate]]
) -> Rejection:
    """A rejection on the same kind of weights at as small an N as ``find`` still shows one."""
    case, best = rejection.claim.case, []
    sound, faulty = 1, case.n
    while (
        case.resizable
        and faulty > max(1.1 * sound, sound + 1)
        and not trial.history.timeouts.exhausted
    ):
        n = round(math.sqrt(sound * faulty) + 0.3)
        smaller = supply.resized(trial, case, n)
        calls = min(max(2**19 // smaller.size, rejection.calls // 4), 2000)
        sample = trial.sample(smaller, calls) if trial.allows(smaller) else None
        if candidates := sample and find(sample):
            best, faulty = candidates, n
        else:
            sound = n
    return first_rejection(trial, best) or rejection


def most_calls(trial: Trial, case: Case, searched: int) -> int:
    spare = min(trial.effort.calls(40_000, 8_000), trial.effort.calls(2**25, 2**23) // case.size)
    return max(5 * searched, spare)


def _mean_is_wrong(trial: Trial, claim: Claim, direction: Direction, seen: Floats) -> bool:
    """A subject that breaks the null's range or tails can win a bet with the right mean.

    That is another check's finding, so the mean must also stand out from its own noise. The noise
    may lie in rare calls that have not come yet, so tails are trusted only after a fair look.
    """
    excess, variance = direction * (seen.mean() - claim.null.mean), seen.var()
    if claim.null.sub_poisson:
        fair_look = min(FAIR_LOOK, FAIR_LOOK_CELLS // claim.case.size)
        if len(seen) * claim.step < fair_look and not trial.history.costs.superlinear:
            return False
        if direction < 0 and any(not each.marginal for each in trial.violations["outliers"]):
            # It makes wild counts, and one rare call with all M could make up the shortfall.
            variance = max(variance, excess * claim.case.m)
    return bool(excess * math.sqrt(len(seen)) > PLAIN_ERRORS * math.sqrt(variance))


def confirm(
    trial: Trial, claim: Claim, direction: Direction, searched: int, needed: float
) -> Rejection | None:
    """One bet, on fresh calls. ``needed`` estimates the calls that it will take."""
    most = most_calls(trial, claim.case, max(searched, math.ceil(needed / 5)))
    # At least enough calls for the observed mean to be worth printing, where they are cheap.
    cheap = 0 if claim.case.earlier else min(2000, 2**16 // claim.case.size)
    calls = math.ceil(max(min(needed / 2, searched), cheap, 6))
    bet, seen, made = trial.bet(claim.null, direction), np.empty(0), 0
    while made < most:
        calls = min(calls, max(CELLS_A_ROUND // claim.case.size, 3 * claim.span))
        sample = trial.sample(claim.case, calls + claim.span, consecutive=bool(claim.lag))
        if sample is None:
            return None
        values = claim.values(trial, sample)
        proof = bet.observe(values)
        seen, made = np.r_[seen, values], made + calls
        if proof and _mean_is_wrong(trial, claim, direction, seen):
            return Rejection(claim, direction, float(seen.mean()), sample, made, proof)
        enough_calls = made >= max(searched, needed / 4)
        if enough_calls and _score(claim.null, seen, direction) < HOPELESS_SCORE:
            return None
        calls = min(made, most - made)
    return None
