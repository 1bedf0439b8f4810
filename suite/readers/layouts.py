"""Tell one vector from several: in a matrix, or in a column that runs through many steps."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...contract.errors import InputError
from . import names
from .cells import Vector, rough_values, sum_to_one

_STEP = re.compile(
    r"(t|time ?(step|stamp)?|step|iter(ation)?|frame|gen(eration)?|epoch|stage|run|chain|"
    r"rep(licate)?|trial)( id| idx| index| no| number)?"
)
_PARTICLE = re.compile(r"(particle ?)?(|i|id|idx|index|no|number)|unnamed 0")


@dataclass(frozen=True)
class Found:
    """The weights in a file, not yet known to be numbers."""

    vectors: NDArray[Any] | Sequence[Vector]
    #: What the file calls them, which may say that they are logarithms.
    name: str = ""
    #: Phrases for the user, such as "column 'w'" and "a vector a row".
    where: tuple[str, ...] = ()


def no_such_column(asked: str) -> InputError:
    return InputError(f"it has no column, key or variable {asked!r}, but only unnamed numbers")


def from_matrix(rows: Any, asked: str | None, *, rows_are_vectors: bool = True) -> Found | None:
    """``None`` if nothing shows which way it runs, and ``rows_are_vectors`` cannot be assumed."""
    is_array = isinstance(rows, np.ndarray)
    widths = {rows.shape[1]} if is_array else set(map(len, rows))
    if len(widths) > 1:
        if asked is not None:
            raise no_such_column(asked)
        plausible = rows_are_vectors or all(sum_to_one(rough_values(row)) for row in rows)
        return Found(rows, where=("a vector a row",)) if plausible else None
    (width,) = widths

    def columns() -> Any:
        return rows.T if is_array else list(zip(*rows, strict=True))

    if asked is not None:
        if not (asked.isascii() and asked.isdigit() and len(asked) < 9 and int(asked) < width):
            raise no_such_column(asked)
        return Found([columns()[int(asked)]], where=(f"column {asked}, counting from 0",))
    if len(rows) == 1 or width == 1:
        return Found(rows if len(rows) == 1 else columns())
    values = rough_values(rows) if is_array else np.array([rough_values(row) for row in rows])
    across, down = sum_to_one(values), sum_to_one(values, 0)
    if down.all() and not across.all():
        return Found(columns(), where=("a vector a column, since those sum to 1",))
    if down.any() and not across.any() and rows_are_vectors:
        raise InputError(
            f"column {down.argmax()} of this matrix sums to 1 and no row does; choose a column, "
            "counting from 0, with --weights-column"
        )
    return Found(rows, where=("a vector a row",)) if across.all() or rows_are_vectors else None


def _groups(keys: Iterable[Hashable]) -> list[list[int]]:
    """The places that share each key, if the keys divide them into several vectors."""
    places: dict[Hashable, list[int]] = {}
    for k, key in enumerate(keys):
        places.setdefault(key, []).append(k)
    groups = list(places.values())
    return groups if len(groups) > 1 and min(map(len, groups)) > 1 else []


def _keys(column: Vector) -> list[Any]:
    return column.tolist() if isinstance(column, np.ndarray) else [cell.text for cell in column]


def steps_in(
    weights: Vector, others: Sequence[tuple[str, Vector]], blocks: Sequence[int] = ()
) -> Found:
    """``others`` are the columns beside the weights; ``blocks`` numbers runs of adjacent lines."""

    def split(groups: list[list[int]], how: str) -> Found:
        if isinstance(weights, np.ndarray):
            return Found([weights[group] for group in groups], where=(how,))
        return Found([[weights[k] for k in group] for group in groups], where=(how,))

    if not others and len(set(blocks)) < 2:
        return Found([weights])
    values = rough_values(weights)
    if sum_to_one(values):
        return Found([weights])
    columns = [(name, _keys(column)) for name, column in others]
    clocks = [(n, keys) for n, keys in columns if _STEP.fullmatch(names.words(n)) and _groups(keys)]
    if groups := _groups(zip(*(keys for _, keys in clocks), strict=True)):
        return split(groups, f"a vector for each {names.listing([name for name, _ in clocks])}")
    for name, keys in columns:
        if _PARTICLE.fullmatch(names.words(name)) and (n := len(set(keys))) > 1:
            groups = _groups(k // n for k in range(len(keys)))
            if groups and keys == keys[:n] * len(groups):
                return split(groups, "a new vector wherever the particles' numbers start again")
    candidates = [(f"a vector for each {names.listing([n])}", keys) for n, keys in columns]
    for how, labels in [*candidates, ("a vector for each block of lines", list(blocks))]:
        groups = _groups(labels)
        if groups and all(sum_to_one(values[group]) for group in groups):
            return split(groups, how)
    return Found([weights])
