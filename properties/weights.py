"""What every call's new weights must be."""

from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..harness.run import needs
from ..harness.run.trial import Trial
from ..harness.search.single_calls import judge_rule


@defines_check(
    "weights.valid",
    needs=[needs.new_weights],
    stage="late",
)
def valid_weights(trial: Trial) -> Finding:
    return judge_rule(trial, "new_weights", "every offspring had a finite weight of at least 0")


@defines_check(
    "weights.equal",
    needs=[needs.new_weights, needs.promise("equal weights", lambda scheme: True)],
    stage="late",
)
def equal_weights(trial: Trial) -> Finding:
    return judge_rule(trial, "equal_weights", "the weights after resampling were always equal")


def _optimal(trial: Trial) -> None:
    if not trial.promises.optimal:
        raise CannotCheckError("The scheme was not named as optimal.")


@defines_check("weights.optimal", needs=[needs.new_weights, _optimal], stage="late")
def optimal_weights(trial: Trial) -> Finding:
    return judge_rule(trial, "optimal", "survivors were distinct, each with the weight max(w, 1/t)")
