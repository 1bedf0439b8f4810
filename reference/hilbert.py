"""The Hilbert curve in any dimension: between cells and keys, and between rationals.

A cube splits into 2^d sub-cubes, visited in Gray-code order. Each holds a copy of the curve,
reflected so that it starts at the corner where the last copy ended (``entry``) and rotated so that
it ends next to the following one (``turn``). Bit j of a corner is its side along axis j.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from ..contract.errors import InputError
from .exact import Number, exact, whole

#: The longest period of a rational's digits that is followed.
LONGEST_PERIOD = 100_000


def _gray(step: int) -> int:
    return step ^ step >> 1


class Frame(NamedTuple):
    """How the curve lies in one cube."""

    d: int
    entry: int = 0
    turn: int = 0

    def _rotated(self, corner: int, places: int) -> int:
        places %= self.d
        return (corner << places | corner >> self.d - places) & (1 << self.d) - 1

    def corner(self, step: int) -> int:
        """The sub-cube that is visited ``step``-th."""
        return self._rotated(_gray(step), self.turn + 1) ^ self.entry

    def step(self, corner: int) -> int:
        code, step = self._rotated(corner ^ self.entry, -self.turn - 1), 0
        while code:
            step, code = step ^ code, code >> 1
        return step

    def inside(self, step: int) -> "Frame":
        """How the curve lies in the sub-cube that is visited ``step``-th."""
        entry, axis = 0, 0
        if step:
            odd = (step - 1) | 1
            # The axis along which the Gray code moves on from ``odd``: its count of trailing ones.
            entry, axis = _gray(odd - 1), (odd ^ odd + 1).bit_length() - 1
        return Frame(
            self.d,
            self.entry ^ self._rotated(entry, self.turn + 1),
            (self.turn + axis + 1) % self.d,
        )


def _corner(sides: Iterable[int]) -> int:
    return sum(side << axis for axis, side in enumerate(sides))


def hilbert_index(cell: Sequence[int], bits: int) -> int:
    """The position along the curve of a cell of the grid with ``2**bits`` cells a side.

    >>> [hilbert_index(cell, 1) for cell in [(0, 0), (0, 1), (1, 1), (1, 0)]]
    [0, 1, 2, 3]
    """
    bits = whole(bits, "The depth", 0)
    coordinates = [whole(x, "A coordinate", 0, 1 << bits) for x in cell]
    frame, index = Frame(whole(len(coordinates), "The dimension", 1)), 0
    for level in reversed(range(bits)):
        step = frame.step(_corner(x >> level & 1 for x in coordinates))
        frame, index = frame.inside(step), index << frame.d | step
    return index


def hilbert_cell(index: int, d: int, bits: int) -> tuple[int, ...]:
    """The inverse of ``hilbert_index``.

    >>> hilbert_cell(2, 2, 1)
    (1, 1)
    """
    d, bits = whole(d, "The dimension", 1), whole(bits, "The depth", 0)
    index = whole(index, "The index", 0, 1 << d * bits)
    frame, cell = Frame(d), [0] * d
    for level in reversed(range(bits)):
        step = index >> level * d & (1 << d) - 1
        corner, frame = frame.corner(step), frame.inside(step)
        cell = [x << 1 | corner >> axis & 1 for axis, x in enumerate(cell)]
    return tuple(cell)


def _in_unit_interval(value: Number) -> Fraction:
    if not 0 <= (x := exact(value, "A coordinate")) <= 1:
        raise InputError(f"A coordinate must lie in [0, 1], not {value!r}.")
    return x


def _shifted(x: Fraction, base: int) -> tuple[int, Fraction]:
    """The first digit of x and the rest; 1 is read as 0.111..."""
    digit = min(x * base // 1, base - 1)
    return digit, x * base - digit


def _until_repeat(stream: Iterator[tuple[Any, int]]) -> tuple[list[int], int]:
    """A rational's digits repeat once the state does: the digits, and where the cycle starts."""
    seen: dict[Any, int] = {}
    digits: list[int] = []
    for state, digit in stream:
        if state in seen or len(digits) == LONGEST_PERIOD:
            break
        seen[state] = len(digits)
        digits.append(digit)
    if state not in seen:
        raise InputError(f"The digits do not repeat within {LONGEST_PERIOD:,} levels of the curve.")
    return digits, seen[state]


def _value(digits: Sequence[int], cycle: int, base: int) -> Fraction:
    head = total = 0
    for place, digit in enumerate(digits):
        head = total if place == cycle else head
        total = total * base + digit
    return Fraction(total - head, base ** len(digits) - base**cycle)


def hilbert_point(t: Number, d: int) -> tuple[Fraction, ...]:
    """H(t): the point of [0, 1]^d that the curve reaches at t in [0, 1].

    >>> hilbert_point(Fraction(1, 3), 2)
    (Fraction(0, 1), Fraction(1, 1))
    """

    def corners(frame: Frame, rest: Fraction) -> Iterator[tuple[Any, int]]:
        while True:
            step, after = _shifted(rest, 1 << d)
            yield (frame, rest), frame.corner(step)
            frame, rest = frame.inside(step), after

    d = whole(d, "The dimension", 1)
    digits, cycle = _until_repeat(corners(Frame(d), _in_unit_interval(t)))
    return tuple(_value([corner >> axis & 1 for corner in digits], cycle, 2) for axis in range(d))


def hilbert_position(point: Sequence[Number]) -> Fraction:
    """h(x): a t at which H(t) = x. A point on a cell's face counts as in the upper cell.

    >>> hilbert_position([0, 1])
    Fraction(1, 3)
    """

    def steps(frame: Frame, rest: tuple[Fraction, ...]) -> Iterator[tuple[Any, int]]:
        while True:
            sides, after = zip(*(_shifted(x, 2) for x in rest), strict=True)
            step = frame.step(_corner(sides))
            yield (frame, rest), step
            frame, rest = frame.inside(step), after

    d = whole(len(point), "The dimension", 1)
    return _value(*_until_repeat(steps(Frame(d), tuple(map(_in_unit_interval, point)))), 1 << d)
