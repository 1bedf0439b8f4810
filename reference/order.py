"""The exact order of a point set along the Hilbert curve."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from ..contract.errors import InputError
from .cube import cut_on_the_line
from .exact import Number, exact_points
from .hilbert import Frame

Point = tuple[Fraction, ...]
#: For an axis, and a coordinate in the cube: the same place in the points' own coordinates.
Cut = Callable[[int, Fraction], Fraction]


def hilbert_order(
    points: Iterable[Any], *, box: Sequence[tuple[Number, Number]] | None = None
) -> list[int]:
    """The indices of ``points`` in the order in which the curve visits them.

    Points of R^d reach the cube through ψ. With ``box``, a (low, high) for each axis, they are
    scaled instead; the cube itself is ``[(0, 1)] * d``. Cells are split until distinct points
    part, and equal points keep their order.

    >>> hilbert_order([(1, -1), (-1, -1), (1, 1), (-1, 1)])
    [1, 3, 2, 0]
    """
    rows = exact_points(points)
    if not rows:
        return []
    d = len(rows[0])
    cut = (lambda _, u: cut_on_the_line(u)) if box is None else _scaling(rows, exact_points(box))

    @cache
    def middle(axis: int, cell: int, depth: int) -> Fraction:
        return cut(axis, Fraction(2 * cell + 1, 2 << depth))

    order: list[int] = []
    cells = [(list(range(len(rows))), Frame(d), [0] * d, 0)]
    while cells:
        members, frame, cell, depth = cells.pop()
        if d == 1 or all(rows[i] == rows[members[0]] for i in members[1:]):
            order += sorted(members, key=rows.__getitem__)
            continue
        faces = [middle(axis, x, depth) for axis, x in enumerate(cell)]
        by_step = defaultdict(list)
        for i in members:
            corner = sum((rows[i][axis] >= face) << axis for axis, face in enumerate(faces))
            by_step[frame.step(corner)].append(i)
        for step in sorted(by_step, reverse=True):
            corner = frame.corner(step)
            inner = [x << 1 | corner >> axis & 1 for axis, x in enumerate(cell)]
            cells.append((by_step[step], frame.inside(step), inner, depth + 1))
    return order


def _scaling(rows: list[Point], box: list[Point]) -> Cut:
    if len(box) != len(rows[0]) or not all(len(side) == 2 and side[0] < side[1] for side in box):
        raise InputError(
            f"The box needs a (low, high) with low < high for each of {len(rows[0])} axes."
        )
    for index, row in enumerate(rows):
        if not all(low <= x <= high for x, (low, high) in zip(row, box, strict=True)):
            raise InputError(f"Point {index} lies outside the box.")
    return lambda axis, u: box[axis][0] + u * (box[axis][1] - box[axis][0])
