"""Rules of single calls for the rest of the step: the reference, the new weights, and skipping.

Each formula counts what is wrong in a call, so a reproduction asserts that it gives 0.
"""

from typing import Any

import numpy as np

from ...contract.case import LISTED_IN_FULL, Case, Floats, Integers
from ...contract.conditional import promised_slot
from ...contract.draws import Draws
from ...contract.formula import Formula
from .promises import Promises
from .violations import Quantity, Violation


def _first_wrong(
    promises: Promises,
    draws: Draws,
    wrong: Formula,
    message: str,
    expected: str,
    marginal: bool = False,
) -> Violation | None:
    names = promises.names(draws.request.case, wrong) | {k: v.T for k, v in draws.extras.items()}
    if not (found := wrong(**names, counts=draws.counts.T)).any():
        return None
    call = int((found > 0).argmax())
    observed = f"counts {_shown(draws.counts[call])}"
    if "new_weights" in draws.extras:
        offspring = draws.counts[call].sum()
        observed += f", new weights {_shown(draws.extras['new_weights'][call, :offspring])}"
    limit = Quantity(wrong, 0, 0, "")
    return Violation(draws.request, call, message, expected, observed, limit, marginal=marginal)


def _shown(values: Any) -> str:
    words = [f"{value:.6g}" for value in values[:LISTED_IN_FULL]]
    return f"[{', '.join(words)}{', ...' * (len(values) > LISTED_IN_FULL)}]"


def _precision(promises: Promises, case: Case) -> float:
    """The relative error that a new weight may have, after a few sums over all particles."""
    return 8 * (case.size + 4) * promises.subject.resolution(case)


def reference_survives(promises: Promises, draws: Draws) -> Violation | None:
    if draws.lost is None:
        return None
    request, call = draws.lost
    slot = promised_slot(request.case, promises.subject.conventions.conditional)
    where = (
        "among the offspring"
        if slot is None or promises.subject.conventions.output == "counts"
        else f"in slot {slot}"
    )
    # Rounding moves the reference's own interval, which may be a sliver.
    return Violation(
        request,
        call,
        f"the reference is not {where}",
        f"particle {request.case.reference} {where}",
        "another",
        loses_reference=True,
        marginal=True,
    )


def _invalid(new_weights: Floats) -> Any:
    return (~(np.isfinite(new_weights) & (new_weights >= 0))).sum(axis=0)


def valid_weights(promises: Promises, draws: Draws) -> Violation | None:
    if "new_weights" not in draws.extras:
        return None
    message = "a new weight is NaN, infinite or negative"
    return _first_wrong(promises, draws, Formula(_invalid), message, "valid weights", marginal=True)


def _revived(mass: Floats, weights: Floats) -> Any:
    return (mass[weights == 0] > 0).sum(axis=0)


def zero_weights(promises: Promises, draws: Draws) -> Violation | None:
    message = "the offspring of a particle of weight zero have weight"
    return _first_wrong(promises, draws, Formula(_revived), message, "none", marginal=True)


def _unequal(new_weights: Floats, precision: float) -> Any:
    return (~(new_weights > (1 - precision) * new_weights.max(axis=0))).sum(axis=0)


def equal_weights(promises: Promises, draws: Draws) -> Violation | None:
    if "new_weights" not in draws.extras or not np.isfinite(draws.extras["new_weights"]).all():
        return None
    wrong = Formula(_unequal, precision=min(_precision(promises, draws.request.case), 0.01))
    message = "the new weights are not equal, though the counts already follow the old ones"
    return _first_wrong(promises, draws, wrong, message, "equal, positive weights")


def _optimal_weights(weights: Floats, m: int) -> Any:
    """The weight that each particle has if it survives: max(w, 1/t), where Σ min(1, t·w) = M."""
    floors = (
        np.sort(weights / weights.sum()).cumsum()[::-1][:m] / np.arange(m, 0, -1)[: len(weights)]
    )
    return np.maximum(weights / weights.sum(), floors.min() if len(weights) > m else 0)


def _not_optimal(counts: Integers, mass: Floats, weights: Floats, m: int, precision: float) -> Any:
    due = _optimal_weights(weights, m)
    misweighted = ~(abs(mass / mass.sum(axis=0) - (counts.T * due).T) <= precision)
    wrong_number = (counts.sum(axis=0) > m) | (
        counts.sum(axis=0) < min(m, (weights > precision * weights.sum()).sum())
    )
    return (misweighted | ((counts > 1) & (mass > 0))).sum(axis=0) + wrong_number


def optimal(promises: Promises, draws: Draws) -> Violation | None:
    if not promises.optimal:
        return None
    case = draws.request.case
    wrong = Formula(_not_optimal, precision=_precision(promises, case))
    message = "the survivors, or their weights, are not those of Fearnhead and Clifford's scheme"
    due = _shown(_optimal_weights(case.weights, case.m))
    expected = (
        f"{min(case.m, np.count_nonzero(case.weights))} distinct particles, with weights from {due}"
    )
    return _first_wrong(promises, draws, wrong, message, expected, marginal=True)


def _not_kept(counts: Integers) -> Any:
    return (counts != 1).sum(axis=0)


def _not_kept_as_it_was(counts: Integers, mass: Floats, weights: Floats, precision: float) -> Any:
    changed = ~(abs((mass / mass.sum(axis=0)).T - weights / weights.sum()) <= precision).T
    return (changed | (counts != 1)).sum(axis=0)


def departures_from_a_skip(promises: Promises, case: Case) -> Formula:
    """A skip returns every particle once, with weights in proportion to the old ones."""
    if not promises.subject.profile.returns_weights:
        return Formula(_not_kept)
    largest = float(case.expected.max()) / case.m
    return Formula(_not_kept_as_it_was, precision=largest * min(_precision(promises, case), 0.01))


def skipped_above_threshold(promises: Promises, draws: Draws) -> Violation | None:
    if not promises.must_skip(case := draws.request.case):
        return None
    message = "its weights after a skipped step are not in proportion to the old ones"
    if (draws.counts != 1).any():
        message = f"it resampled at an ESS of {case.ess / case.n:.4g}·N, above its threshold"
    wrong = departures_from_a_skip(promises, case)
    return _first_wrong(promises, draws, wrong, message, "every particle once, weighted as before")
