"""Judge a function from cells to keys by its properties, since valid curves differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from random import Random

import numpy as np

from ..contract.case import Integers, evaluate
from ..contract.check import CannotCheckError, defines_check
from ..contract.curve import Curve
from ..contract.driver import Defect
from ..contract.report import Finding
from ..harness.trial import require_answers
from ..stats_tests.curve_sort import curve_failure

#: Whole grids are listed up to this many bits of key.
LISTED_BITS = 12
DEEP_DIMENSIONS = (1, 2, 3, 4, 5, 8, 16, 33, 64)
#: Key widths at which a common type runs out.
WIDTHS = (16, 24, 31, 32, 53, 63, 64, 128)
#: Coordinates are passed as int64.
DEEPEST = 62


@dataclass(frozen=True)
class Grid:
    d: int
    bits: int
    cells: Integers
    keys: list[int] | Defect

    def __str__(self) -> str:
        return f"d = {self.d}, bits = {self.bits}"


def _grid_source(d: int, bits: int) -> str:
    return f"np.indices([{2**bits}] * {d}).reshape({d}, -1).T"


@dataclass(frozen=True)
class KeyTrial:
    curve: Curve
    seed: int

    @cached_property
    def grids(self) -> list[Grid]:
        """Smallest first. A function may refuse a dimension or a depth by raising an error."""
        shapes = [(d, b) for d in range(1, 9) for b in range(1, LISTED_BITS // d + 1)]
        found = []
        for d, bits in sorted(shapes, key=lambda shape: shape[0] * shape[1]):
            cells = evaluate(_grid_source(d, bits))
            found.append(Grid(d, bits, cells, self.curve.answer(cells, bits)))
        accepted = [
            g for g in found if not (isinstance(g.keys, Defect) and g.keys.kind == "exception")
        ]
        return accepted or found[3:4]

    def walks(self) -> Iterator[tuple[Grid, Integers]]:
        """Each grid's cells, in the order of their keys."""
        for grid in require_answers([g for g in self.grids if not isinstance(g.keys, Defect)]):
            yield grid, grid.cells[np.argsort(np.array(grid.keys, object), kind="stable")]


def _grid_failure(
    trial: KeyTrial, grid: Grid, message: str, expected: str, observed: str
) -> Finding:
    lines = f"cells = {_grid_source(grid.d, grid.bits)}\nkeys = answer(cells, {grid.bits})"
    if "walk" in observed:
        lines += "\nwalk = cells[np.argsort(keys, kind='stable')]"
    seen = grid.keys.text if isinstance(grid.keys, Defect) else None
    if seen is None:
        walk = grid.cells[np.argsort(np.array(grid.keys, object), kind="stable")]
        seen = str(evaluate(observed, keys=grid.keys, walk=walk))
    return curve_failure(trial.curve, message, str(grid), expected, seen, lines, observed)


def _held(trial: KeyTrial, words: str) -> Finding:
    dimensions = ", ".join(map(str, sorted({grid.d for grid in trial.grids})))
    message = f"{words}, on {len(trial.grids)} whole grids with d = {dimensions}"
    return Finding(verdict="pass", message=message, method="witnessed")


@defines_check("curve.bijection", "Bits that are dropped or counted twice when interleaving.")
def bijection(trial: KeyTrial) -> Finding:
    for grid in trial.grids:
        size = len(grid.cells)
        if isinstance(grid.keys, Defect):
            return _grid_failure(
                trial, grid, f"the function {grid.keys.text}", f"{size} keys", "keys"
            )
        if sorted(grid.keys) != list(range(size)):
            message = f"the keys are not 0 to {size - 1}, once each"
            missing = f"sorted(set(range({size})) - set(keys))[:8]"
            return _grid_failure(trial, grid, message, "no key missing: []", missing)
    return _held(trial, "each cell has a key of its own")


@defines_check(
    "curve.unit_steps", "Sub-cubes that are not rotated or reflected, as in Morton order."
)
def unit_steps(trial: KeyTrial) -> Finding:
    for grid, walk in trial.walks():
        if len(jumps := np.flatnonzero(np.abs(np.diff(walk, axis=0)).sum(axis=1) != 1)):
            step = f"walk[{jumps[0]}:{jumps[0] + 2}].tolist()"
            message = "successive keys belong to cells that do not share a face"
            return _grid_failure(trial, grid, message, "two neighbouring cells", step)
    return _held(trial, "successive keys are always neighbours")


@defines_check("curve.nesting", "A curve that sweeps whole rows, and so loses locality.")
def nesting(trial: KeyTrial) -> Finding:
    for grid, walk in trial.walks():
        for level in range(1, grid.bits):
            entries = f"1 + int(np.diff(walk >> {level}, axis=0).any(axis=1).sum())"
            if evaluate(entries, walk=walk) != (cubes := 2 ** (grid.d * (grid.bits - level))):
                message = f"the curve leaves a sub-cube of side {2**level} before filling it"
                return _grid_failure(trial, grid, message, f"{cubes} visits to sub-cubes", entries)
    return _held(trial, "each aligned sub-cube holds one run of keys")


# A cell and its neighbours, as source, since a reproduction needs them too.
_AROUND = (
    "np.clip({cell} + np.r_[[[0] * {d}], np.eye({d}, dtype=int), "
    "-np.eye({d}, dtype=int)], 0, {top})"
)


def _deep_fault(trial: KeyTrial, d: int, bits: int, random: Random) -> Finding | bool:
    """A failure, or else whether the depth is accepted."""
    top, last = 2**bits - 1, 2 ** (d * bits) - 1
    sides = [[top * (axis == k) for axis in range(d)] for k in sorted({-1, 0, d - 1})]
    inner = [[random.getrandbits(bits) for _ in range(d)] for _ in range(2 if d > 8 else 6)]
    orthants: dict[int, tuple[list[int], list[int]]] = {}

    def failure(message: str, cells: str, expected: str, observed: str, seen: object) -> Finding:
        lines = f"keys = answer({cells}, {bits})"
        return curve_failure(
            trial.curve, message, f"d = {d}, bits = {bits}", expected, str(seen), lines, observed
        )

    for cell in sides + inner:
        cells = _AROUND.format(cell=cell, d=d, top=top)
        keys = trial.curve.answer(evaluate(cells), bits)
        if isinstance(keys, Defect):
            return keys.kind != "exception" and failure(
                f"the function {keys.text}", cells, "keys", "keys", keys.text
            )
        key = keys[0]
        if not 0 <= key <= last:
            return failure("a key is out of range", cells, f"0 to {last}", "keys[0]", key)
        if not {max(key - 1, 0), min(key + 1, last)} <= set(keys):
            nearest = "sorted((key - keys[0] for key in keys[1:]), key=abs)[:4]"
            message, expected = (
                "no neighbour of a cell has the next key",
                "gaps of -1 and 1 among its neighbours",
            )
            return failure(message, cells, expected, nearest, evaluate(nearest, keys=keys))
        orthant = [x >> bits - 1 for x in cell]
        other, own = orthants.setdefault(key >> d * (bits - 1), (cell, orthant))
        if own != orthant:
            digits = f"[key >> {d * (bits - 1)} for key in keys]"
            message, same = "the keys have lost their leading bits", [key >> d * (bits - 1)] * 2
            return failure(
                message, f"np.array([{cell}, {other}])", "different leading digits", digits, same
            )
    return True


@defines_check(
    "curve.depth", "Keys built in a type too narrow for d times bits. Refuse such depths."
)
def no_overflow(trial: KeyTrial) -> Finding:
    if any(each.run(trial).verdict == "fail" for each in (bijection, unit_steps, nesting)):
        raise CannotCheckError("It would only repeat the failure on small grids.")
    random, deepest = Random(trial.seed), {}
    shapes = {
        (d, min(w // d + more, DEEPEST)) for d in DEEP_DIMENSIONS for w in WIDTHS for more in (0, 1)
    }
    shapes |= {(d, bits) for d in DEEP_DIMENSIONS[:5] for bits in (31, 32, 33, 54, DEEPEST)}
    for d, bits in sorted((shape for shape in shapes if shape[1]), key=lambda s: (s[0] * s[1], s)):
        outcome = _deep_fault(trial, d, bits, random)
        if isinstance(outcome, Finding):
            return outcome
        if outcome:
            deepest[d] = bits
    reached = ", ".join(
        f"{bits} at d = {d}" for d, bits in require_answers(sorted(deepest.items()))
    )
    return Finding(
        verdict="pass", message=f"no overflow up to these bits: {reached}", method="witnessed"
    )


KEY_CHECKS = (bijection, unit_steps, nesting, no_overflow)
