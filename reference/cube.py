"""The map ψ from the real line onto (0, 1), applied to each coordinate, and its inverse."""

from fractions import Fraction
from typing import Any

from ..contract.errors import InputError
from .exact import Number, exact


def _real(value: Any) -> Any:
    # Slow to import, and no check needs it.
    import mpmath

    if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
        return value
    x = exact(value, "A coordinate")
    return mpmath.mpf(x.numerator) / x.denominator


def to_cube(x: Number) -> Any:
    """ψ(x), at mpmath's working precision.

    >>> print(to_cube(1.5))
    0.666666666666667
    """
    value = _real(x)
    # Equal to 1/2 + (√(4 + x²) − 2) / 2x, but with no cancellation at 0 or in the left tail.
    root = value.context.hypot(2, value)
    return 2 / (root - value + 2) if value < 0 else 1 - 2 / (root + value + 2)


def from_cube(u: Number) -> Any:
    """The x at which ψ(x) = u, for u in (0, 1)."""
    if not 0 < (value := _real(u)) < 1:
        raise InputError(f"A coordinate in the cube must lie in (0, 1), not {u!r}.")
    return (2 * value - 1) / (value * (1 - value))


def cut_on_the_line(u: Fraction) -> Fraction:
    """``from_cube`` is rational, so comparing ψ(x) with a cell's face needs no rounding."""
    return (2 * u - 1) / (u * (1 - u))
