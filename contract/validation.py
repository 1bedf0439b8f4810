"""What counts as valid weights and a valid M, and the sentence that says why not."""

import math
import operator
from collections.abc import Iterable
from decimal import Decimal
from numbers import Rational, Real
from typing import Any

from .errors import InputError


def valid_weights(weights: Iterable[Any]) -> list[Any]:
    """The weights as a list, if they are finite, non-negative numbers and not all zero."""
    try:
        if isinstance(weights, str | bytes):
            raise TypeError
        values = list(weights)
    except TypeError:
        raise InputError(
            f"The weights must be a sequence of numbers, not {type(weights).__name__}."
        ) from None
    if not values:
        raise InputError("The weights are empty; at least one is needed.")
    for index, value in enumerate(values):
        if problem := _problem(value):
            raise InputError(f"Weight {index} is {problem}.")
    if not any(values):
        raise InputError("The weights are all zero; at least one must be positive.")
    return values


def _problem(value: Any) -> str | None:
    if not isinstance(value, Real | Decimal):
        return f"of type {type(value).__name__}, but the weights must be a flat list of numbers"
    if not isinstance(value, Rational):
        if value.is_nan() if isinstance(value, Decimal) else math.isnan(value):
            return "NaN, but every weight must be a number"
        if abs(value) == math.inf:
            return "infinite, but every weight must be finite"
    return f"negative ({value}), but no weight may be below zero" if value < 0 else None


def valid_m(m: Any, n: int) -> int:
    """The number of offspring: ``m``, or ``n`` where it is None."""
    if m is None:
        return n
    if (count := _whole(m)) < 1:
        raise InputError(f"M must be a whole number of at least 1, not {m!r}.")
    return count


def _whole(value: Any) -> int:
    """The value of an integer of any type, and −1 for anything else."""
    try:
        return -1 if isinstance(value, bool) else operator.index(value)
    except TypeError:
        return -1


def require_m_equals_n(scheme: str, m: int, n: int) -> None:
    if m != n:
        raise InputError(f"{scheme.capitalize()} resampling needs M = N, but M = {m} and N = {n}.")


def valid_reference(reference: Any, n: int) -> int:
    """The index of the reference's parent, among ``n`` particles."""
    if not 0 <= (index := _whole(reference)) < n:
        raise InputError(
            f"The reference must be a particle's index, from 0 to {n - 1}, not {reference!r}."
        )
    return index


def zero_reference(index: int) -> InputError:
    return InputError(f"The reference, particle {index}, has zero weight, so it has no offspring.")
