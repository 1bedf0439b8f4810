"""Put a rejection or a violation into words."""

import math

from ...contract.case import LISTED_IN_FULL
from ...contract.figures import Figure, Series
from ...contract.report import Finding
from ...contract.sample import Sample
from ..claims.confirm import Claim, Rejection
from ..judge.budget import Proof, impossible_call, judged
from ..rules.violations import Violation
from ..run.trial import Trial
from . import scripts

NOT_INDICES = (
    "It returns something other than the ancestors' indices. If that is by design, check a wrapper "
    "that returns only those."
)


def chance_in_words(proof: Proof) -> str:
    """An e-value of E or more has probability at most 1/E under the null hypothesis.

    >>> chance_in_words(Proof(binding=True, evidence=25.0))
    'chance if correct: below 1e-10'
    """
    return f"chance if correct: below 1e-{min(int(proof.evidence / math.log(10)), 300)}"


def expected_beside_observed(
    title: str, categories: list[str], expected: list[float], observed: list[float], y_label: str
) -> Figure:
    series = [Series("expected", expected), Series("observed", observed)]
    return Figure("bars", title, series, y_label=y_label, categories=categories)


def mean_counts_figure(sample: Sample) -> Figure:
    case = sample.case
    return expected_beside_observed(
        "Mean offspring of each particle",
        [f"particle {i}" if case.n < 7 else str(i) for i in range(case.n)],
        case.expected.tolist(),
        sample.means.tolist(),
        "offspring",
    )


def stated_mean(claim: Claim, digits: int = 6) -> str:
    bound = "at most " if claim.too_low is None else "at least " if claim.too_high is None else ""
    bound = "" if claim.null.mean == claim.null.low else bound
    return f"{bound}{claim.null.mean:.{digits}g} {claim.unit}"


def rejected(
    trial: Trial, rejection: Rejection, figure: Figure | None = None, *, only_warns: bool = False
) -> Finding:
    """``only_warns`` is for a claim that some sound subjects may break."""
    claim, calls = rejection.claim, rejection.calls
    trial.history.accused[str(claim.case)] = claim.case
    message = (claim.too_high if rejection.direction > 0 else claim.too_low) or ""
    expected, chance = stated_mean(claim), chance_in_words(rejection.proof)
    figure = figure or expected_beside_observed(
        "Expected and observed", [claim.unit], [claim.null.mean], [rejection.observed], ""
    )
    seed = trial.seeds.fresh(claim.case)
    warning = Finding(
        verdict="warn",
        message=message,
        method="sampled",
        details={
            "weights": str(claim.case),
            "expected": expected,
            "observed": f"{rejection.observed:.6g} over {calls:,} fresh calls ({chance})",
        },
        reproduction=scripts.for_rejection(trial.subject, rejection, expected, seed),
        figures=[figure],
    )
    return warning if only_warns else judged(rejection.proof, warning)


def biased(trial: Trial, rejection: Rejection) -> Finding:
    small = rejection.claim.case.n <= LISTED_IN_FULL
    return rejected(trial, rejection, mean_counts_figure(rejection.sample) if small else None)


def violated(
    trial: Trial,
    violation: Violation,
    aside: str = "",
    *,
    recurs: Proof | None = None,
    only_warns: bool = False,
) -> Finding:
    """One that rounding could explain fails only with a proof that it ``recurs`` too often."""
    request, figures = violation.request, []
    trial.history.accused[str(request.case)] = request.case
    details = {"weights": str(request.case), "expected": violation.expected}
    details["observed"] = violation.observed
    if (limit := violation.quantity) and limit.name:
        bars: dict[str, float] = {"fewest allowed": limit.low, "most allowed": limit.high}
        bars["observed"] = float(violation.observed)
        series = [Series(label, [float(value)]) for label, value in bars.items()]
        title = "Offspring in the faulty call"
        figures = [Figure("bars", title, series, y_label="offspring", categories=[limit.name])]
    wrong_kind = violation.defect and violation.defect.kind == "type"
    tries = max(
        10 * trial.history.tally.by_case[hash(request.case)],
        request.calls,
        1000 * violation.loses_reference,
    )
    warning = Finding(
        verdict="warn",
        message=violation.message + aside,
        method="witnessed",
        details=details,
        likely_cause=NOT_INDICES if wrong_kind else None,
        reproduction=scripts.for_violation(trial.subject, violation, tries),
        figures=figures,
    )
    proof = recurs or impossible_call(binding=not (violation.marginal or violation.supposed))
    return warning if only_warns else judged(proof, warning)
