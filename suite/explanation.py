"""One fault makes one headline, which says what the counts show and where."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..contract.case import Case
from ..contract.conventions import flag_words
from ..contract.report import Finding
from ..harness.claims.confirm import first_rejection
from ..harness.explain.symptoms import cause_in_counts, extent
from ..harness.findings.wording import biased
from ..harness.run import pools
from ..harness.run.trial import Trial
from ..harness.search.means import bias_candidates

#: Groups whose failures may all come of one wrong law. The earlier names a fault more plainly.
OF_THE_LAW = (
    "conditional.law",
    "trigger.",
    "weights.",
    "offspring.unbiased",
    "scale.unbiased",
    "law.joint",
    "order.",
    "output.zero_weights",
    "offspring.",
    "law.",
    "steered.",
    "scale.",
    "calls.repeats",
    "calls.independent",
    "convergence.",
    "conditional.gibbs",
    "filter.",
)
ABOUT_MEANS = ("weights.proper", "offspring.unbiased", "scale.unbiased")
#: What it shows that a failure goes away under one of these options.
CAUSES = {
    "m_equals_n": "It is wrong only when M ≠ N.",
    "no_new_weights": "Its offspring are right. What it returns beside them was read as their "
    "weights, and those are wrong.",
}
#: A fault that shows only past this size is not the one that shows below it.
SMALL = 64


def _rank(finding: Finding) -> int | None:
    return next((k for k, start in enumerate(OF_THE_LAW) if finding.id.startswith(start)), None)


def _as_a_bias(trial: Trial, finding: Finding, case: Case) -> Finding | None:
    """A wrong mean upsets every other statistic, so it is named in their place."""
    scheme = trial.promises.scheme
    if case.reference is not None or not trial.allows(case) or (scheme and not scheme.unbiased):
        return None
    sample = trial.sample(case, min(max(2**20 // case.size, 16), 2000))
    rejection = sample and first_rejection(trial, bias_candidates(trial, sample))
    return (
        replace(biased(trial, rejection), id=finding.id, expected_failure=finding.expected_failure)
        if rejection
        else None
    )


def _described(trial: Trial, finding: Finding) -> Finding:
    trial = trial.for_purpose(f"describing {finding.id}")
    case = trial.history.accused.get(finding.details.get("weights", ""))
    if case is None or trial.history.timeouts.fatal:
        return finding
    if finding.id == "output.valid":
        return replace(finding, details=finding.details | extent(trial, case, answers=True))
    # The patterns that we can name are patterns of counts.
    if pools.assumption(trial).fixed != "counts":
        return finding
    about_means = finding.id in ABOUT_MEANS
    if not about_means and finding.id.startswith(("scale.", "calls.", "law.co")):
        bias = _as_a_bias(trial, finding, case)
        finding, about_means = bias or finding, bias is not None
    if not about_means and not (
        finding.method == "witnessed" and finding.id.startswith(("offspring.", "output."))
    ):
        return finding
    cause = finding.likely_cause or cause_in_counts(trial, case)
    return replace(
        finding, details=finding.details | extent(trial, case, answers=False), likely_cause=cause
    )


def explained(trial: Trial, findings: Mapping[str, Finding]) -> dict[str, Finding]:
    """The failures, each either described as a headline or marked as following from one."""
    failures = [each for each in findings.values() if each.verdict == "fail"]
    result = {each.id: _described(trial, each) for each in failures if each.id == "output.valid"}

    def small(finding: Finding) -> bool:
        case = trial.history.accused.get(finding.details.get("weights", ""))
        return case is None or case.size <= SMALL

    heads: list[Finding] = []
    for finding in sorted(
        (f for f in failures if _rank(f) is not None), key=lambda f: _rank(f) or 0
    ):
        # An expected failure must not head one that is not.
        known = finding.expected_failure is not None
        fitting = (
            h
            for h in heads
            if (small(h) or not small(finding)) and (known or h.expected_failure is None)
        )
        if head := next(fitting, None):
            result[finding.id] = replace(finding, same_fault_as=head.id)
        else:
            heads.append(finding)
            result[finding.id] = _described(trial, finding)
    return result


def with_offer(findings: Mapping[str, Finding], option: tuple[str, Any]) -> dict[str, Finding]:
    """One failure that offers the option under which all of them would go away."""
    failures = [
        f
        for f in findings.values()
        if f.verdict == "fail" and not f.id.startswith(("input.", "seed."))
    ]
    if not failures:
        return {}
    head, *others = sorted(failures, key=lambda f: (f.expected_failure is not None, _rank(f) or 0))
    offer = (
        f"If that is by design, declare it with {' '.join(flag_words(*option))} "
        f"(in Python, {option[0]}={option[1]!r}), under which it fits."
    )
    cause = CAUSES.get(option[0], "A convention that was not declared.")
    repeat = f"It would only repeat the failure of {head.id}."
    return {
        head.id: replace(
            head,
            message=f"{head.message}. {offer}",
            likely_cause=cause,
        ),
        **{each.id: Finding(id=each.id, verdict="skip", message=repeat) for each in others},
    }
