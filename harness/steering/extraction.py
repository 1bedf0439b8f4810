"""Read a subject's law off its answers to planted uniforms.

The guess is that each uniform's interval is cut at a few points, and that the counts are constant
on each box of the resulting grid. That holds for inverse-CDF schemes and for SSP, and not for alias
tables or spacings, so the grid is kept only if it predicts fresh calls.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby, pairwise, product

import numpy as np

from ...contract.case import Case, Floats, Integers
from ..rules.promises import Law
from ..run.trial import Trial
from .planting import planted_count, steered_counts

#: Cuts are found to within this. Some twenty cuts, times counts up to 5, err by under 1e-10.
RESOLUTION = 2.0**-41
#: The ends are left to the check of extreme uniforms.
FIRST_GRID = np.r_[RESOLUTION, np.array([0.2, 0.4, 0.6, 0.8]) + 2**-7 * math.pi, 1 - RESOLUTION]
MOST_CUTS, MOST_BOXES, MOST_LINES = 30, 1500, 8
VALIDATION_CALLS = 150
#: How near to a box's faces its counts are tried: well clear of the cuts' own error.
MARGIN = 256 * RESOLUTION


@dataclass(frozen=True)
class Grid:
    case: Case
    #: For each uniform, the points at which the counts may change.
    cuts: list[Floats]
    #: One row a box, in C order.
    centres: Floats
    volumes: Floats
    counts: Integers

    def law(self) -> Law:
        law: Law = defaultdict(float)
        for counts, volume in zip(self.counts.tolist(), self.volumes.tolist(), strict=True):
            law[tuple(counts)] += volume
        return dict(law)

    @property
    def folded(self) -> bool:
        """Whether an outcome comes back along some uniform, so that a narrow one could hide."""
        boxes = self.counts.reshape(*(len(each) + 1 for each in self.cuts if len(each)), -1)
        for axis in range(boxes.ndim - 1):
            for line in np.moveaxis(boxes, axis, -2).reshape(
                -1, *(boxes.shape[k] for k in (axis, -1))
            ):
                runs = [outcome for outcome, _ in groupby(map(bytes, line))]
                if len(set(runs)) < len(runs):
                    return True
        return False

    def predict(self, uniforms: Floats) -> Integers:
        box = np.zeros(len(uniforms), np.intp)
        for cuts, column in zip(self.cuts, uniforms.T, strict=True):
            box = box * (len(cuts) + 1) + np.searchsorted(cuts, column)
        return self.counts[box]


class NoGridError(Exception):
    """The subject's counts are not constant on a small grid."""


def _answers(trial: Trial, case: Case, uniforms: Floats) -> Integers:
    counts = steered_counts(trial, case, uniforms)
    if counts is None:
        raise NoGridError
    return counts


def _along(base: Floats, axes: Integers, values: Floats) -> Floats:
    rows = np.tile(base, (len(axes), 1))
    rows[np.arange(len(axes)), axes] = values
    return rows


def inverse_cdf_cuts(case: Case) -> Floats:
    """Where a uniform changes the counts, under any scheme that inverts a CDF from either end."""
    rest = case.expected % 1
    totals = np.r_[case.running_totals % 1, case.running_totals / case.m]
    totals = np.r_[totals, rest.cumsum() / max(rest.sum(), RESOLUTION)]
    return np.asarray(np.unique(np.round(np.r_[totals, 1 - totals] / RESOLUTION)) * RESOLUTION)


def _likely_cuts(case: Case) -> Floats:
    """Either side of where an inverse CDF has its cuts. Trying these first saves bisecting."""
    cuts = inverse_cdf_cuts(case)
    return np.sort(np.r_[cuts - 2 * RESOLUTION, cuts + 2 * RESOLUTION])


def _cuts_through(trial: Trial, case: Case, base: Floats, known: list[Floats]) -> list[Floats]:
    """Add the cuts on each axis-parallel line through ``base``, by bisection."""
    lines = [
        np.sort(np.r_[FIRST_GRID, cuts - 2 * RESOLUTION, cuts + 2 * RESOLUTION]) for cuts in known
    ]
    axes = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    values = np.concatenate(lines).clip(RESOLUTION, 1 - RESOLUTION)
    counts = _answers(trial, case, _along(base, axes, values))
    hunches = _likely_cuts(case)
    while True:
        change = (axes[1:] == axes[:-1]) & (counts[1:] != counts[:-1]).any(axis=1)
        if change.sum() > MOST_CUTS:
            raise NoGridError
        wide = np.flatnonzero(change & (np.diff(values) > 4.5 * RESOLUTION))
        middles = (values[:-1] + values[1:]) / 2
        if not len(wide):
            break
        gap, hunch = np.nonzero((values[wide, None] < hunches) & (hunches < values[wide + 1, None]))
        wide, tried = (wide[gap], hunches[hunch]) if len(gap) else (wide, middles[wide])
        found = _answers(trial, case, _along(base, axes[wide], tried))
        counts = np.insert(counts, wide + 1, found, axis=0)
        values, axes = np.insert(values, wide + 1, tried), np.insert(axes, wide + 1, axes[wide])
    merged = [
        np.sort(np.r_[cuts, middles[change & (axes[1:] == k)]]) for k, cuts in enumerate(known)
    ]
    return [cuts[np.diff(cuts, prepend=-1) > 16 * RESOLUTION] for cuts in merged]


def _fill(trial: Trial, case: Case, cuts: list[Floats]) -> Grid:
    if math.prod(len(each) + 1 for each in cuts) > MOST_BOXES:
        raise NoGridError
    edges = [np.r_[0, each, 1] for each in cuts]
    # Not the exact middles, which for simple weights are often cuts that are still unknown.
    centres = np.array(list(product(*(each[:-1] + np.diff(each) * 0.4711 for each in edges))))
    volumes = np.array([math.prod(sides) for sides in product(*map(np.diff, edges))])
    return Grid(case, cuts, centres, volumes, _answers(trial, case, centres))


def mispredicted(trial: Trial, grid: Grid, calls: int) -> Floats:
    """Those of some fresh uniforms whose counts the grid gets wrong."""
    uniforms = np.random.default_rng(trial.seeds.fresh(grid.case)).random((calls, len(grid.cuts)))
    wrong = (grid.predict(uniforms) != _answers(trial, grid.case, uniforms)).any(axis=1)
    return uniforms[np.flatnonzero(wrong)]


def extract(trial: Trial, case: Case) -> Grid:
    """Raises ``NoGridError`` unless a grid is found that predicts every fresh call."""
    base = np.random.default_rng(trial.seeds.fresh(case)).random(planted_count(case))
    cuts = [np.empty(0)] * len(base)
    for _ in range(MOST_LINES):
        cuts = _cuts_through(trial, case, base, cuts)
        grid = _fill(trial, case, cuts)
        misses = mispredicted(trial, grid, VALIDATION_CALLS)
        if not len(misses):
            return grid
        # A cut was hidden from this line, as a redraw is from a particle that survives.
        base = misses[0]
    raise NoGridError


def _near_faces(trial: Trial, grid: Grid, least: int) -> Floats:
    """Random points on every face of every box, and at least this many in all.

    Random calls would miss a small box, and a sliver that matters only together with another
    uniform. One try would miss a face that is blurred because the subject reads raw bits.
    """
    sides = [list(pairwise(np.r_[0, cuts, 1])) for cuts in grid.cuts]
    low, high = np.moveaxis(np.array(list(product(*sides))), -1, 0)
    inset = np.minimum(MARGIN, (high - low) / 2)
    boxes, axes = low.shape
    turn = np.arange(max(least, 2 * boxes * axes))
    box, axis, side = turn % boxes, turn // boxes % axes, turn // (boxes * axes) % 2
    shares = np.random.default_rng(trial.seeds.fresh(grid.case)).random((len(turn), axes))
    shares[turn, axis] = side
    return np.asarray((low + inset)[box] + shares * (high - low - 2 * inset)[box])


def validated(trial: Trial, grid: Grid, calls: int) -> bool:
    """Whether the grid holds up to each box's faces, and on this many random calls."""
    try:
        faces = _near_faces(trial, grid, calls)
        sharp = np.array_equal(_answers(trial, grid.case, faces), grid.predict(faces))
        return sharp and not len(mispredicted(trial, grid, calls))
    except NoGridError:
        return False
