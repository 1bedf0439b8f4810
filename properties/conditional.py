"""A conditional step keeps the reference, in the slot that it promises."""

from itertools import product

import numpy as np

from ..contract.case import Case
from ..contract.check import defines_check
from ..contract.report import Finding
from ..contract.subject import EPSILON
from ..harness.run import needs
from ..harness.run.trial import Trial
from ..harness.search.single_calls import judge_rule

CALLS = 24
WEIGHTS: tuple[list[float], ...] = (
    [1, 2, 3],
    [1, 0, 999],
    [500, 1, 500, 0],
    [1, 1, 1, 1],
    [1],
    [*range(1, 50)],
)


def _with_specks(trial: Trial) -> list[list[float]]:
    """References that the weights would never draw: one that a sum blurs, and one that it loses."""
    epsilon = EPSILON[trial.subject.conventions.dtype]
    return [[speck, 1, speck, 2, speck] for speck in (epsilon**0.5, epsilon**2)]


@defines_check(
    "conditional.survives",
    needs=[needs.reference],
    stage="late",
)
def reference_survives(trial: Trial) -> Finding:
    for weights in [*trial.thinned(WEIGHTS, 2), *_with_specks(trial)]:
        n = len(weights)
        for m in dict.fromkeys((n, 2, 2 * n + 1) if trial.promises.free_m else (n,)):
            case = Case.of(weights, m)
            slots = (
                dict.fromkeys((0, m // 2, m - 1)) if needs.reference(trial).slot_is_ours else [None]
            )
            parents = np.flatnonzero(case.weights)[:: n // 8 + 1].tolist()
            for parent, slot in product(parents, slots) if trial.affords(case) else ():
                trial.calls.fresh(case.given(parent, slot), CALLS)
    return judge_rule(trial, "reference", "the reference always survived, where it was promised")
