"""What each call on any weights gives away about its uniforms, and the claims that follow."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from ...contract.case import Booleans, Case, Floats, Integers, fraction_of
from ...contract.formula import Formula
from ...contract.sample import Sample
from ..claims.confirm import Candidate, Claim
from ..claims.scatter import scatter_claim
from ..judge.evidence import Null
from ..rules.promises import AS_GIVEN, Promises
from ..run.trial import Trial
from .deviations import Deviations
from .pairings import strongest_pairings

#: A stratum is cut into this many parts, to see where its draw falls.
PARTS = 8
#: In offspring. Past this tolerance, rounding hides where in its stratum a boundary lies.
LOOSEST_BOUNDARY = 0.01
MOST_CORRELATED, MOST_CALLS_PAIRED = 2**17, 8
#: An input has one of these deviations if its calls reveal anything.
REVEALED = {"positions", "scatter"}


def _left_to_draw(expected: Floats, order: Integers, sure: int) -> Any:
    """The running totals that the strata cut, after any sure copies."""
    return (expected - sure * np.floor(expected))[order].cumsum()


def _drawn_before(counts: Integers, expected: Floats, order: Integers, sure: int) -> Any:
    """For each boundary between particles: whether its stratum's draw fell before it."""
    drawn = (counts.T - sure * np.floor(expected))[..., order].cumsum(axis=-1)
    return (drawn > np.floor(_left_to_draw(expected, order, sure))).T


def _in_part(totals: Floats, part: int, most: int) -> Any:
    """The first boundary that each stratum has in this part of it."""
    cells = (totals * PARTS).astype(int)
    return np.flatnonzero((np.diff(cells, prepend=-1) > 0) & (cells % PARTS == part))[:most]


def _one_a_stratum(totals: Floats) -> Any:
    """The first boundary in each stratum that is well clear of its ends."""
    inner = np.flatnonzero(abs(totals - np.floor(totals) - 0.5) < 0.4)
    return inner[np.diff(totals[inner].astype(int), prepend=-1) > 0]


def _successive(members: Integers) -> Any:
    return members[: len(members) // 2 * 2].reshape(-1, 2).T


def _partnered(members: Integers, totals: Floats, offset: int, sign: int) -> Any:
    """Disjoint pairs of these boundaries, in the strata k and offset + sign·k."""
    strata = totals[members].astype(int)
    partner = np.searchsorted(strata, offset + sign * strata).clip(0, len(strata) - 1)
    first = strata // offset % 2 == 0 if sign > 0 else 2 * strata < offset
    first &= strata[partner] == offset + sign * strata
    return np.array([members[first], members[partner[first]]])


def _number_set(bits: Booleans, members: Integers) -> Any:
    return bits[members].sum(axis=0)


def _pairs_set(bits: Booleans, pairs: Integers) -> Any:
    return bits[pairs].all(axis=0).sum(axis=0)


def _pairs_claim(
    case: Case, bits: Formula, pairs: Formula, chances: Floats, slack: float, words: str
) -> Claim:
    return Claim(
        case,
        Formula(_pairs_set, bits=bits, pairs=pairs),
        Null(float(chances.sum()), 2 * slack * len(chances), 0, len(chances), sub_poisson=True),
        f"{words} are not independent: they agree too often",
        f"{words} are not independent: they agree too seldom",
        f"coincidences in {len(chances):,} pairs",
    )


def _strata(promises: Promises, sample: Sample, visiting: Formula) -> Iterator[Deviations]:
    case, scheme, slack = sample.case, promises.declared(), 2 * promises.tolerance(sample.case)
    sure, independent = int(scheme.sure_copies), scheme.draws == "strata"
    due, bits = (Formula(f, order=visiting, sure=sure) for f in (_left_to_draw, _drawn_before))
    names = promises.names(case, bits)
    order = slice(None) if visiting == AS_GIVEN else visiting(**names)
    totals = case.running_totals
    if sure or visiting != AS_GIVEN:
        totals = (fraction_of(case.expected) if sure else case.expected)[order].cumsum()
    if not independent:
        # All strata may share one draw, so the first few say all that there is to say.
        totals = totals[: totals.searchsorted(totals[:512][-1] + 64) + 1]
    seen = slice(len(totals)) if isinstance(order, slice) else order[: len(totals)]
    excess = (sample.counts[:, seen].mean(axis=0) - case.expected[seen]).cumsum()
    chances = fraction_of(totals)
    cells = (totals * PARTS).astype(np.intp)
    firsts = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1]]))
    if not independent:
        # And a single boundary speaks for each part.
        firsts = firsts[np.unique(cells[firsts[:512]] % PARTS, return_index=True)[1]]
    parts, p = cells[firsts] % PARTS, chances[firsts]

    def position_claim(part: int) -> Claim:
        members = Formula(_in_part, totals=due, part=part, most=case.n if independent else 1)
        own = fraction_of(due(**names))[members(**names)]
        words = f"the draws fall in the first {(part + 0.5) / PARTS:.0%} or so of their strata too"
        return Claim(
            case,
            Formula(_number_set, bits=bits, members=members),
            Null(float(own.sum()), slack * len(own), 0, len(own), sub_poisson=True),
            f"{words} often",
            f"{words} seldom",
            f"of {len(own):,} strata watched",
        )

    sums = (np.bincount(parts, each, PARTS) for each in (excess[firsts], p * (1 - p), None))
    gaps, variance, watched = (each.astype(float) for each in sums)
    yield Deviations("positions", gaps, variance, slack * watched, position_claim, poolable=True)
    if not independent or len(members := _one_a_stratum(totals)) < 8:
        return
    rows = sample.counts[: 2**20 // case.size + 1, order].cumsum(axis=1, dtype=np.int64)
    rows = rows[:, members] - (case.expected[order].cumsum() if sure else totals)[members]
    boundaries = Formula(_one_a_stratum, totals=due)

    def pairs_claim(pairs: Formula, words: str, _: int) -> Claim:
        return _pairs_claim(case, bits, pairs, chances[pairs(**names)].prod(axis=0), slack, words)

    spread, scale = (chances * (1 - chances))[members], sample.calls / len(rows)
    agreement = (rows[:, 1::2] * rows[:, :-1:2]).sum() / len(rows)
    claim = partial(pairs_claim, Formula(_successive, members=boundaries), "neighbouring draws")
    noise = spread[1::2] @ spread[:-1:2] * scale
    yield _single("neighbours", agreement, noise, slack * len(members), claim, poolable=True)
    if 8 * len(members) > totals[-1] and totals[-1] < MOST_CORRELATED:
        strata = totals[members].astype(np.intp)
        centred = np.zeros((len(rows[:MOST_CALLS_PAIRED]), strata[-1] + 1), np.float32)
        centred[:, strata] = rows[:MOST_CALLS_PAIRED]
        for words, offset, sign, z in strongest_pairings(centred):
            pairs = Formula(_partnered, members=boundaries, totals=due, offset=offset, sign=sign)
            # In units in which the variance is large, so that the score is z itself.
            claim = partial(pairs_claim, pairs, words)
            yield _single(words, 100 * z, 1e4 * sample.calls, 0, claim, tried=2 * case.m)


def _single(
    name: str,
    excess: float,
    variance: float,
    slack: float,
    claim: Callable[[int], Claim],
    **more: Any,
) -> Deviations:
    return Deviations(name, np.array([excess]), np.array([variance]), slack, claim, **more)


def _rounded_up(counts: Integers, expected: Floats) -> Any:
    return (np.floor(expected) < counts.T).T


def _astride_a_middle(expected: Floats) -> Any:
    """Particles that one offset of 1/2 would all round up."""
    fractions = expected - np.floor(expected)
    crossing = np.diff(np.floor(fractions.cumsum() + 0.5), prepend=0) > 0
    return np.flatnonzero(crossing & (abs(fractions - 0.5) < 0.4))


def _pairings(promises: Promises, sample: Sample) -> Iterator[Deviations]:
    """Under negative association, two particles are rounded up together no more than by chance."""
    case, pairs = sample.case, Formula(_successive, members=Formula(_astride_a_middle))
    members = pairs(expected=case.expected)
    both = fraction_of(case.expected[members]).prod(axis=0)
    slack, bits = 2 * promises.tolerance(case), Formula(_rounded_up)
    claim = _pairs_claim(case, bits, pairs, both, slack, "the roundings of separate particles")
    rows = sample.counts[:, members] > np.floor(case.expected[members])
    excess = max(rows.all(axis=1).sum() / sample.calls - both.sum(), 0)
    yield _single(
        "roundings",
        excess,
        both @ (1 - both),
        claim.null.slack,
        partial(_given, replace(claim, too_low=None)),
    )


def _high_marks(expected: Floats, sure: int) -> Any:
    copies = sure * np.floor(expected)
    return copies + np.floor(expected - copies + 0.8 * np.sqrt(expected - copies))


def _number_above(counts: Integers, marks: Floats) -> Any:
    return (marks < counts.T).sum(axis=-1)


def _total_within(counts: Integers, stop: int, low: int, high: int) -> Any:
    return abs(counts[:stop].sum(axis=0) - (low + high) / 2) <= (high - low) / 2


def _given(claim: Claim, _: int) -> Claim:
    return claim


def _scatter(
    sample: Sample, variances: Floats, claim: Callable[[int], Claim], slack: float
) -> Deviations:
    squares, scale = (
        sample.variances + (sample.means - sample.case.expected) ** 2,
        1 / (variances + 0.3),
    )
    excess, noise = (squares - variances) @ scale, (2 * variances**2 + variances) @ scale**2
    return Deviations("scatter", np.array([excess]), np.array([noise]), slack, claim, poolable=True)


def _independent(promises: Promises, sample: Sample) -> Iterator[Deviations]:
    case, sure, slack = (
        sample.case,
        int(promises.declared().sure_copies),
        promises.group_slack(sample.case),
    )
    copies = sure * np.floor(case.expected)
    rest, slots = case.expected - copies, case.m - round(copies.sum())
    if slots < 8:
        return
    shares = np.minimum(rest / slots, 1)

    def marks_claim(_: int) -> Claim:
        marks = Formula(_high_marks, sure=sure)
        above = scipy.special.bdtrc(
            np.minimum(marks(expected=case.expected) - copies, slots), slots, shares
        )
        unlike = "the counts scatter unlike those of independent draws"
        return Claim(
            case,
            Formula(_number_above, marks=marks),
            Null(float(above.sum()), 2 * slack, 0, case.n, sub_poisson=True),
            unlike,
            unlike,
            "particles well above their means",
        )

    yield _scatter(sample, rest * (1 - shares), marks_claim, 4 * slack * (1 + slack))
    totals = shares.cumsum()
    middles = {
        "half of the particles": case.n // 2,
        "half of the weight": int(totals.searchsorted(0.5)),
    }
    for words, stop in middles.items():
        share = float(totals[stop - 1]) if stop else 0
        if (variance := slots * share * (1 - share)) < 4:
            continue
        # Drawing block by block, with each block's share fixed, keeps such totals too steady.
        low, high = (round(slots * share + side * 0.6 * math.sqrt(variance)) for side in (-1, 1))
        chance, given = (
            scipy.special.bdtr(high, slots, share) - scipy.special.bdtr(low - 1, slots, share),
            round(copies[:stop].sum()),
        )
        statistic = Formula(_total_within, stop=stop, low=low + given, high=high + given)
        claim = Claim(
            case,
            statistic,
            Null(float(chance), slack / math.sqrt(variance), 0, 1),
            f"the first {words} gets its share too exactly for independent draws",
            f"the first {words} strays from its share too far for independent draws",
            f"as a share of calls with a total from {low + given:,} to {high + given:,}",
        )
        excess = statistic(counts=sample.counts.T).mean() - chance
        yield _single(
            words,
            excess,
            chance * (1 - chance),
            claim.null.slack,
            partial(_given, claim),
            poolable=True,
        )


def _survival(trial: Trial, sample: Sample) -> Iterator[Deviations]:
    case = sample.case
    w, dies = case.expected / case.m, 1 - case.expected / case.expected.max()
    # Each slot picks a particle independently, so its count's variance is Σ p (1 − p) over slots.
    squares = w**2 * (dies @ dies - dies**2) + (dies * w + 1 - dies) ** 2
    variances, slack = np.maximum(case.expected - squares, 0), trial.promises.group_slack(case)

    def claim(_: int) -> Claim:
        return scatter_claim(trial, sample, float(variances.sum()), exact=True)

    yield _scatter(sample, variances, claim, 4 * slack * (1 + slack))


def law_deviations(trial: Trial, sample: Sample) -> Iterator[Deviations]:
    promises, scheme, case = trial.promises, trial.promises.scheme, sample.case
    if scheme is None or not scheme.unbiased or promises.floors_are_open(case):
        return
    if not promises.is_about_counts(sample):
        return
    if scheme.draws == "independent":
        yield from _independent(promises, sample)
    elif scheme.draws == "survival":
        yield from _survival(trial, sample)
    elif promises.tolerance(case) < LOOSEST_BOUNDARY and (visiting := promises.order_formula(case)):
        yield from _strata(promises, sample, visiting)
        if scheme.draws == "pairings":
            yield from _pairings(promises, sample)


def law_candidates(trial: Trial, sample: Sample, kind: str | None = None) -> list[Candidate]:
    """The claims, of one kind or of all, that the sample strays from."""
    chosen = (each for each in law_deviations(trial, sample) if kind in (None, each.name))
    return [x for each in chosen for x in each.candidates(sample, each.bar(1e-4))]
