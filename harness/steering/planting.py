"""Plant the subject's uniforms, to reach faults that sampling never would."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...contract.case import Case, Floats
from ...contract.check import CannotCheckError
from ...contract.draws import Draws
from ..rules.each_call import violations_in
from ..rules.violations import Violation
from ..run import needs, supply
from ..run.calls import batch_size
from ..run.trial import Trial, shared

#: A Mersenne Twister holds 312 doubles; some are left random, so that a rejection loop ends.
MOST_PLANTED = 280
#: Planted calls are slow, so fewer are worth sharing among the workers.
CALLS_A_BATCH = 512


def planted_count(case: Case) -> int:
    """Enough uniforms for any scheme, with a few to spare."""
    return min(2 * case.size + 4, MOST_PLANTED)


def steered_counts(trial: Trial, case: Case, uniforms: Floats) -> NDArray[Any] | None:
    """The counts for each row of uniforms, or M·w for a skip. None if any call gave neither."""
    size, parts = min(batch_size(case), CALLS_A_BATCH), []
    batches = (uniforms[start : start + size] for start in range(0, len(uniforms), size))
    for draws in trial.calls.draw_all(
        [trial.calls.request(case, len(rows), rows) for rows in batches]
    ):
        sample = draws.sample
        if draws.batch.defect or not (sample.even | sample.skipped).all():
            return None
        parts.append(sample.mass.astype(float) if trial.promises.free_weights else sample.counts)
    return np.concatenate(parts)


def steered_violation(trial: Trial, case: Case, uniforms: Floats) -> Violation | None:
    """A violation that some row of uniforms brings about, as a request for that call alone."""
    return lone_violation(trial, trial.calls.fresh(case, len(uniforms), uniforms), uniforms)


def lone_violation(trial: Trial, draws: Draws, uniforms: Floats) -> Violation | None:
    case = draws.request.case
    for rule, violation in violations_in(trial.promises, draws):
        if violation.defect and violation.defect.fatal:
            return violation if len(uniforms) == 1 else None
        alone = trial.calls.fresh(case, 1, uniforms[violation.call][None])
        if rule != "unchanged" and (again := dict(violations_in(trial.promises, alone)).get(rule)):
            return again
    return None


@shared
def _obeys(trial: Trial) -> bool:
    """Whether the counts follow the planted uniforms, and move little when they move little."""
    case = supply.sharpened(trial, Case.of([3, 4, 6, 7]))
    random = np.random.default_rng(trial.seeds.fresh())
    uniforms = random.random((64, 64)) * (1 - 2**-14)
    first, nudged = (steered_counts(trial, case, uniforms + nudge) for nudge in (0, 2**-14))
    return first is not None and nudged is not None and (first == nudged).all(axis=1).mean() > 0.9


def steerable(trial: Trial) -> None:
    needs.counts(trial)
    if not trial.subject.profile.steerable or not _obeys(trial):
        raise CannotCheckError("The resampler's uniforms cannot be steered.")
