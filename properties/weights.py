"""What every call's new weights must be."""

from ..contract.case import Case
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..harness.findings.scripts import SubjectScript, comparison
from ..harness.run import needs, supply
from ..harness.run.trial import Trial
from ..harness.search.single_calls import judge_rule


@defines_check(
    "weights.valid",
    needs=[needs.new_weights],
    stage="late",
)
def valid_weights(trial: Trial) -> Finding:
    return judge_rule(trial, "new_weights", "every offspring had a finite weight of at least 0")


def _left_to_the_caller(trial: Trial) -> Finding:
    script, case = SubjectScript(trial.subject), supply.sharpened(trial, Case.of([3, 4, 6, 7]))
    call = trial.subject.driver.call_with_weights("given.copy()")
    lines = [*script.any_reference(case), f"_, left = {call}"]
    expected = "equal weights"
    return Finding(
        verdict="warn",
        message="it changes the particles in place and leaves the old weights beside them, so the "
        "caller must reset those",
        method="witnessed",
        details={"weights": str(case), "expected": expected, "observed": "the old ones"},
        likely_cause="If the caller does reset them, say so with --no-new-weights.",
        reproduction=script.text(
            script.inputs(case),
            script.seeding(1, 1),
            "\n".join(lines),
            comparison(expected, "left", "left.min() == left.max()"),
        ),
    )


@defines_check("weights.equal", stage="late")
def equal_weights(trial: Trial) -> Finding:
    if trial.subject.profile.leaves_old_weights:
        return _left_to_the_caller(trial)
    needs.new_weights(trial)
    trial.promises.declared()
    return judge_rule(trial, "equal_weights", "the weights after resampling were always equal")


def _optimal(trial: Trial) -> None:
    if not trial.promises.optimal:
        raise CannotCheckError("The scheme was not named as optimal.")


@defines_check("weights.optimal", needs=[needs.new_weights, _optimal], stage="late")
def optimal_weights(trial: Trial) -> Finding:
    return judge_rule(trial, "optimal", "survivors were distinct, each with the weight max(w, 1/t)")
