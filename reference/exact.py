"""Users' numbers, checked and taken at their exact value."""

import operator
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

from ..contract.errors import InputError
from ..contract.validation import valid_weights

Number = int | float | Fraction | Decimal
HALF = Fraction(1, 2)


def exact(value: Any, name: str) -> Fraction:
    """The exact value of a number; a float is the binary fraction that it holds.

    >>> exact(0.1, "A weight") == Fraction(1, 10)
    False
    """
    if isinstance(value, Rational):
        # int() sheds NumPy's integer types, which would overflow.
        return Fraction(int(value.numerator), int(value.denominator))
    try:
        return Fraction(*value.as_integer_ratio())
    except (AttributeError, OverflowError, ValueError):
        raise InputError(f"{name} must be a finite number, not {value!r}.") from None


def exact_uniform(value: Any, name: str = "A uniform") -> Fraction:
    u = exact(value, name)
    if not 0 <= u < 1:
        raise InputError(f"{name} must lie in [0, 1), not {value!r}.")
    return u


def normalised(weights: Iterable[Number]) -> list[Fraction]:
    values = [exact(weight, "A weight") for weight in valid_weights(weights)]
    total = sum(values)
    return [value / total for value in values]


def whole(value: Any, name: str, least: int, below: int | None = None) -> int:
    if not hasattr(value, "__index__") or value < least or (below and int(value) >= below):
        span = f"from {least} to {below - 1}" if below else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return operator.index(value)


def exact_points(points: Iterable[Any]) -> list[tuple[Fraction, ...]]:
    """Rows of one length; a flat list of numbers is read as points on a line."""
    rows = [tuple(point) if isinstance(point, Iterable) else (point,) for point in points]
    if len({len(row) for row in rows}) > 1 or not all(rows):
        raise InputError("The points must all have the same number of coordinates, at least one.")
    return [tuple(exact(x, "A coordinate") for x in row) for row in rows]
