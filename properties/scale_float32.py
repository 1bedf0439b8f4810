"""How far a subject that works in float32 stays right."""

from dataclasses import replace

from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..harness import plan
from ..harness.families import family
from ..harness.findings import violated
from ..harness.rules import violations_in
from ..harness.single_calls import shrink_size
from ..harness.trial import Trial, require_answers


def judged_up_to(trial: Trial) -> int:
    """The largest N = M at which rounding is still allowed only a fraction of an offspring."""
    low, high = 1, 2**13
    while high - low > 1:
        n = (low + high) // 2
        low, high = (
            (n, high) if trial.promises.judges(family("log-normal weights", n)) else (low, n)
        )
    return low


@defines_check(
    "scale.float32",
    cause="Running sums in float32 run out of bits, or a uniform of exactly 0, which float32 gives "
    "once in 2^23 draws, is mishandled. Work in float64.",
)
def float32_limit(trial: Trial) -> Finding:
    if trial.subject.conventions.dtype != "float32":
        raise CannotCheckError("The resampler was not declared float32.")
    limit, reached = judged_up_to(trial), []
    entries = sorted(plan.large_cases(free_m=False), key=lambda entry: entry[0].size)
    for case, calls in entries:
        if trial.promises.judges(case) or not trial.affords(case) or trial.timeouts.exhausted:
            continue
        request = trial.request(case, min(trial.effort.calls(calls), trial.batch_size(case)))
        for rule, violation in violations_in(trial.promises, trial.draw(request)):
            smallest = shrink_size(trial, violation, rule, smallest=limit + 1)
            finding = violated(trial, smallest, "warn")
            opening = f"judged up to N = {limit:,}, and stops being right by N = "
            return replace(
                finding, message=f"{opening}{smallest.request.case.n:,}: {finding.message}"
            )
        reached.append(case.n)
    message = (
        f"judged up to N = {limit:,}; past that only single calls can be judged, and none was "
        f"wrong up to N = {require_answers(reached)[-1]:,}"
    )
    return Finding(verdict="pass", message=message, method="witnessed")
