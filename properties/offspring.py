"""Limits on the counts that every single call must keep."""

from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..harness.run import needs, pools
from ..harness.run.trial import Trial, require_answers
from ..harness.search.single_calls import judge_rule

BOUNDS = {
    "floor-or-ceiling": "the floor or the ceiling of",
    "within-two": "within 2 of",
    "at-least-floor": "at least the floor of",
}


@defines_check(
    "offspring.bounds",
    needs=[needs.promise("a bound on each count", lambda scheme: scheme.count_bound)],
    stage="late",
)
def count_bounds(trial: Trial) -> Finding:
    bound = BOUNDS[trial.promises.declared().count_bound or ""]
    return judge_rule(trial, "bounds", f"every count was {bound} M·w, give or take rounding")


@defines_check(
    "offspring.running_totals",
    needs=[needs.promise("tight running totals", lambda scheme: scheme.tight_totals)],
    stage="late",
)
def running_totals(trial: Trial) -> Finding:
    if not any(
        trial.promises.order_formula(each.case) for each in require_answers(pools.small(trial))
    ):
        raise CannotCheckError("The order in which the particles are visited is unknown.")
    kept = "wherever the order visited is known, the two distributions were within 1/M"
    return judge_rule(trial, "running_totals", kept)


@defines_check(
    "offspring.outliers",
    needs=[needs.random_law],
    stage="late",
)
def no_outliers(trial: Trial) -> Finding:
    return judge_rule(trial, "outliers", "no count in any call was wildly far from its mean")
