"""Each scheme as the exact law of its offspring counts.

Nothing here calls the maps in ``paths``, so that each route can vouch for the other.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, combinations, pairwise
from math import ceil, comb, prod
from operator import add
from typing import Any

from .exact import HALF, Number
from .limits import multisets, require_listable, ssp_outcomes
from .problem import Problem, pose, split_sure_copies

Counts = tuple[int, ...]
Law = dict[Counts, Fraction]


def offspring_law(
    scheme: str,
    weights: Iterable[Number],
    m: int | None = None,
    *,
    points: Any = None,
    alpha: Number = HALF,
) -> Law:
    """Every possible vector of offspring counts, in increasing order, with its probability.

    Raises ``TooLargeError``, before listing anything, if there may be too many.

    >>> offspring_law("systematic", [1, 1, 1, 5])
    {(0, 1, 0, 3): Fraction(1, 2), (1, 0, 1, 2): Fraction(1, 2)}
    """
    problem = pose(scheme, weights, m, points, alpha)
    sure, remainders = split_sure_copies(problem)
    drawn = _LAWS[problem.scheme.draws](problem, remainders)
    if any(sure):
        drawn = {tuple(map(add, sure, counts)): chance for counts, chance in drawn.items()}
    if problem.scheme.takes_points:
        drawn = {tuple(problem.as_given(counts)): chance for counts, chance in drawn.items()}
    return dict(sorted(drawn.items()))


def _plus_one(counts: Counts, particle: int) -> Counts:
    return (*counts[:particle], counts[particle] + 1, *counts[particle + 1 :])


def _convolve(start: Counts, slots: Iterable[dict[int, Fraction]]) -> Law:
    """The counts after each slot picks a particle from its own distribution, independently."""
    law = {start: Fraction(1)}
    for slot in slots:
        after: Law = defaultdict(Fraction)
        for counts, chance in law.items():
            for particle, share in slot.items():
                after[_plus_one(counts, particle)] += chance * share
        law = after
    return law


def _compositions(total: int, parts: int) -> Iterator[list[int]]:
    if parts == 1:
        yield [total]
        return
    for bars in combinations(range(total + parts - 1), parts - 1):
        yield [right - left - 1 for left, right in pairwise((-1, *bars, total + parts - 1))]


def _independent(_: Problem, expected: list[Fraction]) -> Law:
    slots = int(sum(expected))
    live = [i for i, e in enumerate(expected) if e]
    if len(live) < 2:
        return {tuple(map(int, expected)): Fraction(1)}
    require_listable(multisets(slots, len(live)), expected, factors=slots)
    law = {}
    for parts in _compositions(slots, len(live)):
        counts, chance, left = [0] * len(expected), Fraction(1), slots
        for i, count in zip(live, parts, strict=True):
            if count:
                counts[i] = count
                chance *= comb(left, count) * (expected[i] / slots) ** count
                left -= count
        law[tuple(counts)] = chance
    return law


def _strata(_: Problem, expected: list[Fraction]) -> Law:
    whole = []
    shared: dict[int, dict[int, Fraction]] = defaultdict(dict)
    for i, (low, high) in enumerate(pairwise(accumulate(expected, initial=Fraction(0)))):
        whole.append(max(high // 1 - ceil(low), 0))
        for k in {low // 1, high // 1}:
            overlap = min(high, Fraction(k + 1)) - max(low, Fraction(k))
            if 0 < overlap < 1:
                shared[k][i] = overlap
    require_listable(prod(map(len, shared.values())), expected, factors=len(shared))
    return _convolve(tuple(whole), shared.values())


def _counts_at_offset(totals: Sequence[Fraction], u: Fraction) -> Counts:
    below = [ceil(total - u) for total in totals]
    return tuple(high - low for low, high in pairwise((0, *below)))


def _one_offset(_: Problem, expected: list[Fraction]) -> Law:
    totals = list(accumulate(expected))
    # As the offset reaches a running total's fractional part, an offspring moves past that total.
    ends: dict[Fraction, list[int]] = defaultdict(list)
    for i, total in enumerate(totals):
        ends[total % 1].append(i)
    require_listable(len(ends), expected, factors=1)
    law, counts = {}, list(_counts_at_offset(totals, Fraction(0)))
    for u, v in pairwise((*sorted(ends), Fraction(1))):
        law[tuple(counts)] = v - u
        for i in ends.get(v, ()):
            counts[i] -= 1
            counts[i + 1] += 1
    return law


def _fixed_offset(problem: Problem, expected: list[Fraction]) -> Law:
    return {_counts_at_offset(list(accumulate(expected)), problem.alpha): Fraction(1)}


def _pairings(_: Problem, expected: list[Fraction]) -> Law:
    parts = {i: e % 1 for i, e in enumerate(expected) if e % 1}
    require_listable(ssp_outcomes(parts.values()), expected, factors=len(parts))
    # A state is the settled counts and the one particle that still holds a fraction. How much it
    # holds is not random.
    states = {(tuple(e // 1 for e in expected), -1): Fraction(1)}
    held = Fraction(0)
    for new, part in parts.items():
        after: dict[tuple[Counts, int], Fraction] = defaultdict(Fraction)
        pot = held + part
        for (counts, holder), chance in states.items():
            if pot < 1:
                after[counts, holder] += chance * held / pot
                after[counts, new] += chance * part / pot
            else:
                after[_plus_one(counts, holder), new] += chance * (1 - part) / (2 - pot)
                after[_plus_one(counts, new), holder] += chance * (1 - held) / (2 - pot)
        states = {state: chance for state, chance in after.items() if chance}
        held = pot % 1
    law: Law = defaultdict(Fraction)
    for (counts, _holder), chance in states.items():
        law[counts] += chance
    return law


def _survival(problem: Problem, expected: list[Fraction]) -> Law:
    live = {i: weight for i, weight in enumerate(problem.weights) if weight}
    heaviest = max(problem.weights)
    survival = [weight / heaviest for weight in problem.weights]
    at_risk = [slot for slot, chance in enumerate(survival) if chance < 1]
    require_listable(multisets(len(at_risk), len(live)), expected, factors=2 * len(at_risk))
    slots = (
        {i: (1 - survival[slot]) * w + survival[slot] * (i == slot) for i, w in live.items()}
        for slot in at_risk
    )
    return _convolve(tuple(int(chance == 1) for chance in survival), slots)


_LAWS = {
    "independent": _independent,
    "strata": _strata,
    "one-offset": _one_offset,
    "none": _fixed_offset,
    "pairings": _pairings,
    "survival": _survival,
}
