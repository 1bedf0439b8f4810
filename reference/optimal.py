"""Fearnhead and Clifford's scheme: who may survive, and with what weight."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from ..contract.validation import valid_m
from .exact import Number, normalised


class Survival(NamedTuple):
    chances: list[Fraction]
    #: What each particle weighs if it survives. The survivors' weights always sum to 1.
    new_weights: list[Fraction]


def survival(weights: Iterable[Number], m: int | None = None) -> Survival:
    """Chances min(1, t·w) and new weights max(w, 1/t), where t makes the chances sum to M.

    With M or fewer positive weights, just those survive. A zero weight stays zero.

    >>> print(*survival([1, 2, 3, 4, 10], 3).chances)
    1/5 2/5 3/5 4/5 1
    """
    given = normalised(weights)
    slots, left = valid_m(m, len(given)), Fraction(1)
    if sum(map(bool, given)) <= slots:
        return Survival([Fraction(bool(w)) for w in given], given)
    for weight in sorted(given, reverse=True):
        if weight * slots < left:
            break
        slots, left = slots - 1, left - weight
    level = left / slots
    return Survival(
        [min(w / level, Fraction(1)) for w in given], [max(w, level) if w else w for w in given]
    )
