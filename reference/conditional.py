"""The law of the counts, given that one chosen offspring has a certain parent."""

from collections.abc import Iterable
from typing import Any

from ..contract.errors import InputError
from ..contract.schemes import scheme_named
from ..contract.validation import valid_reference, valid_weights, zero_reference
from .exact import Number
from .laws import Law, offspring_law


def conditional_law(
    scheme: str, weights: Iterable[Number], parent: int, m: int | None = None, *, points: Any = None
) -> Law:
    """The law that particle Gibbs needs of the counts, the reference's own copy included.

    An outcome offers the reference one place for each copy of ``parent``, so its probability is
    weighted by that count. For ``optimal``, this is the law given that ``parent`` survives.

    >>> conditional_law("systematic", [1, 2, 3], 2)
    {(0, 1, 2): Fraction(2, 3), (1, 1, 1): Fraction(1, 3)}
    """
    if (found := scheme_named(scheme)).draws == "none":
        raise InputError(f"The {found.name} scheme is biased, so it has no conditional law.")
    given = valid_weights(weights)
    i = valid_reference(parent, len(given))
    if not given[i]:
        raise zero_reference(i)
    law = offspring_law(scheme, given, m, points=points)
    mean = sum(counts[i] * chance for counts, chance in law.items())
    return {counts: counts[i] * chance / mean for counts, chance in law.items() if counts[i]}
