"""Checks for schemes that sort the particles themselves. Any valid curve must pass them."""

from typing import Any

import numpy as np

from ..contract.case import Case, Floats, Integers
from ..contract.check import CannotCheckError, defines_check
from ..contract.formula import Formula
from ..contract.report import Finding
from ..harness import needs
from ..harness.families import family, in_a_line
from ..harness.findings import violated
from ..harness.promises import AS_GIVEN
from ..harness.rules import Quantity, Violation, outside
from ..harness.statistics import run_of_particles
from ..harness.trial import Trial, require_answers

OFFSET_STEPS = 100
SITE_POINTS = 1200
MOST_DIMENSIONS_AT_SCALE = 5
#: A map to the cube may put a cell's face through a cluster. This allows for three more pieces.
CUT_CLUSTER = 6


def _corners(d: int, copies: int) -> Floats:
    corners = np.kron([[1], [-1]], 2 * np.eye(d + 1, d) - 1)
    return np.random.RandomState(0).permutation(np.tile(corners, (copies, 1))).astype(float)


def _jittered(sites: Floats, jitter: float) -> Floats:
    return sites + jitter * np.random.RandomState(1).rand(*sites.shape)


def _uneven(n: int) -> Floats:
    return np.random.RandomState(2).uniform(0.2, 1.8, n)


def _offspring_at_site(counts: Integers, points: Floats, member: int) -> Any:
    return counts[(np.sign(points) == np.sign(points[member])).all(axis=1)].sum()


def _finely_cut(steps: int) -> Floats:
    return np.append(np.ones(steps), steps * steps)


def _sites(d: int, jitter: float, size: int) -> Case:
    """Interleaved copies of corners of [-1, 1]^d that differ in one coordinate.

    Each corner comes with its opposite, so that every coordinate is as often low as high, and a
    map to the cube by mean, range or rank puts each corner in an orthant of its own.
    """
    copies = max(size // (2 * d + 2), 30)
    n = 2 * (d + 1) * copies
    points = Formula(_corners, d=d, copies=copies)
    if jitter:
        points = Formula(_jittered, sites=points, jitter=jitter)
    label = f"{'tight clusters at' if jitter else 'copies of'} a few sites in d = {d}"
    return Case(Formula(_uneven, n=n), n, points=points, label=label)


def _scattered_site(trial: Trial, case: Case, slack: int) -> Violation | None:
    draws = trial.draw(trial.request(case, min(trial.effort.calls(8, 3), trial.batch_size(case))))
    signs = np.sign(trial.subject.points(case)())
    orthants = (signs > 0) @ (np.uint64(1) << np.arange(signs.shape[1], dtype=np.uint64))
    _, first, site = np.unique(orthants, return_index=True, return_inverse=True)
    due = np.bincount(site, case.expected).astype(np.float64)
    floor, ceiling = trial.promises.nearest_counts(case, due)
    low, high = floor - 1 - slack, ceiling + 1 + slack
    for call, counts in enumerate(draws.counts):
        totals = np.bincount(site, counts)
        beyond = np.maximum(low - totals, totals - high)
        if beyond[k := int(beyond.argmax())] > 0:
            total = Formula(_offspring_at_site, member=int(first[k]))
            limit = Quantity(total, int(low[k]), int(high[k]), "the particles at one site")
            return outside(draws, call, int(totals[k]), limit)
    return None


@defines_check(
    "order.sorted",
    cause="No sort, a sort on one coordinate, or a key that overflows as d grows.",
    needs=[needs.promise("to sort the particles", lambda scheme: scheme.takes_points)],
)
def sorted_along_a_curve(trial: Trial) -> Finding:
    dimensions, tried = sorted(trial.subject.conventions.dimensions), []
    inputs = [(d, jitter, SITE_POINTS) for d in dimensions for jitter in (0, 1e-3)]
    # A sort that works in tiles may never merge them, which shows only at large N.
    for d in [d for d in dimensions if d <= MOST_DIMENSIONS_AT_SCALE][:2]:
        inputs += [(d, 0, size) for size in (2**16, 2**20) if size <= trial.largest]
    for d, jitter, size in inputs:
        if not trial.allows(case := _sites(d, jitter, size)):
            continue
        if violation := _scattered_site(trial, case, CUT_CLUSTER if jitter else 0):
            return violated(trial, violation, aside=", so they were not visited together")
        if d not in tried and trial.sample(case, 1):
            tried.append(d)
    listed = ", ".join(map(str, require_answers(tried)))
    message = f"particles at one site are visited together, for d = {listed}"
    return Finding(verdict="pass", message=message, method="witnessed")


@defines_check(
    "order.kitagawa",
    cause="An offset that is random, or that changes with N or the weights.",
    needs=[needs.promise("a fixed offset", lambda scheme: scheme.draws == "none")],
)
def fixed_offset(trial: Trial) -> Finding:
    promises = trial.promises
    # The first stratum, cut finely: whichever slice gets its offspring gives α away.
    n = OFFSET_STEPS + 1
    slices, line = Formula(_finely_cut, steps=OFFSET_STEPS), Formula(in_a_line, n=n)
    probe = Case(slices, n, points=line, label="a finely cut stratum")
    if 1 not in trial.subject.conventions.dimensions or not trial.allows(probe):
        raise CannotCheckError(f"Finding the offset needs d = 1 and N = {n}.")
    (first,) = require_answers(trial.draw(trial.request(probe, 1)).counts.tolist())
    least = int(np.argmax(np.array(first) > 0)) / OFFSET_STEPS
    most, worst = least + 1 / OFFSET_STEPS, 0.0
    for case in [probe, *(family("log-normal weights", size) for size in range(1, n, 3))]:
        draws, order = trial.draw(trial.request(case, 4)), promises.order(case)
        totals, slack = case.expected[order].cumsum(), promises.tolerance(case)
        low, high = np.ceil(totals - most - slack), np.ceil(totals - least + slack)
        found = draws.counts[:, order].cumsum(axis=1)
        worst = max(worst, np.abs(found - totals).max(initial=0))
        for call, k in np.argwhere((found < low) | (found > high)).tolist():
            total, name = run_of_particles(promises.order_formula(case) or AS_GIVEN, 0, k + 1)
            limit = Quantity(total, max(int(low[k]), 0), int(high[k]), name)
            violation = outside(draws, call, int(found[call, k]), limit)
            return violated(
                trial, violation, aside=f" for the offset seen earlier, about {least:.2f}"
            )
    message = (
        f"the offset is fixed, from {least:.2f} to {most:.2f}; the two CDFs were within "
        f"{worst:.3f}/M, against a bound of {max(most, 1 - least):.2f}/M"
    )
    return Finding(verdict="pass", message=message, method="witnessed")
