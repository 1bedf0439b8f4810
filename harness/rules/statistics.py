"""Statistics of a call's counts that several checks use. Particles are on the first axis."""

from typing import Any

from ...contract.case import Floats, Integers
from ...contract.formula import Formula
from .promises import AS_GIVEN


def offspring_of(counts: Integers, particle: int) -> Any:
    return counts[particle]


def offspring_of_zeros(counts: Integers, weights: Floats) -> Any:
    return counts[weights == 0].sum(axis=0)


def _offspring_of_run(counts: Integers, start: int, stop: int) -> Any:
    return counts[start:stop].sum(axis=0)


def _offspring_of_sorted_run(counts: Integers, order: Integers, start: int, stop: int) -> Any:
    return counts[order[start:stop]].sum(axis=0)


def run_of_particles(order: Formula, start: int, stop: int) -> tuple[Formula, str]:
    """The offspring of particles that are visited in a row, and a name for them."""
    span = f"particles {start} to {stop - 1}" if stop - start > 1 else f"particle {start}"
    if order == AS_GIVEN:
        return Formula(_offspring_of_run, start=start, stop=stop), span
    total = Formula(_offspring_of_sorted_run, order=order, start=start, stop=stop)
    return total, f"{span} in sorted order"


def squared_error_of_sum(counts: Integers, expected: Floats, f: Floats) -> Any:
    return ((counts.T - expected) @ f) ** 2
