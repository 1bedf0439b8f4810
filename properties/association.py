"""Negative association, by sampling."""

import math
from contextlib import suppress

import numpy as np

from .. import reference
from ..contract.case import Case
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..harness.claims import Claim, Lead, doubt, settle
from ..harness.evidence import Null
from ..harness.findings import refuted
from ..harness.search import cases, simplest
from ..harness.trial import Sample, Trial, require_answers
from ..stats_tests.joint_law import observed_law

CALLS_AN_EXAMPLE = 200
#: The full decision takes seconds beyond four particles and a few outcomes; pairs are still tried.
MOST_PARTICLES, MOST_OUTCOMES = 4, 16


def require_association(trial: Trial) -> None:
    scheme = trial.promises.declared()
    trial.promises.require(scheme.negatively_associated, "negative association")
    if scheme.order_matters and trial.subject.conventions.order == "shuffled":
        raise CannotCheckError("A mixture over orders need not be negatively associated.")


def _indicator(event: reference.Event, counts: str) -> str:
    clauses = (" & ".join(f"({counts}[{i}] >= {c})" for i, c in each) for each in event.clauses)
    return f"1 * ({' | '.join(clauses)})"


def association_claim(
    trial: Trial, case: Case, first: reference.Event, second: reference.Event
) -> Claim:
    """Half the product of two independent calls' differences has the covariance as its mean."""
    factors = (f"({_indicator(e, 'counts')} - {_indicator(e, 'later')})" for e in (first, second))
    return Claim(
        case,
        " * ".join(factors) + " / 2",
        Null(0, 3 * trial.promises.band(case), -0.5, 0.5),
        f"not negatively associated: {first} makes it likelier that {second}",
        None,
        "for the covariance of the two events",
        lag=1,
        step=2,
    )


def _worst_pair(sample: Sample, noise: float) -> tuple[reference.Event, reference.Event] | None:
    case = sample.case
    particle, least = np.indices((case.n, case.m)).reshape(2, -1)
    happened = sample.counts[:, particle] > least
    joint = happened.T.astype(np.float32) @ happened / sample.calls
    covariance = joint - np.outer(joint.diagonal(), joint.diagonal())
    covariance[particle[:, None] == particle] = 0
    if covariance.max() <= noise:
        return None
    j, k = divmod(int(covariance.argmax()), len(particle))
    first, second = (reference.Event((((int(particle[i]), int(least[i]) + 1),),)) for i in (j, k))
    return first, second


def _leads(trial: Trial, sample: Sample, in_full: bool) -> list[Lead]:
    # Five standard errors of the covariance of two fair coins.
    noise = 1.25 / math.sqrt(sample.calls)
    events = _worst_pair(sample, noise)
    law = observed_law(sample) if in_full and not events else {}
    if law and (sample.case.n <= MOST_PARTICLES or len(law) <= MOST_OUTCOMES):
        with suppress(reference.TooLargeError):
            witness = reference.association_witness(law, tolerance=noise)
            events = (witness.first, witness.second) if witness else None
    return doubt(trial, association_claim(trial, sample.case, *events), sample, 3) if events else []


@defines_check(
    "law.association",
    "Slots that share a uniform, as in systematic resampling, which can then fail to converge.",
)
def negative_association(trial: Trial) -> Finding:
    require_association(trial)

    def plain_fault(case: Case) -> list[Lead] | None:
        sample = trial.sample(case, CALLS_AN_EXAMPLE)
        return (sample and _leads(trial, sample, in_full=False)) or None

    leads = simplest(trial, cases(trial, 6, whole=True), plain_fault, trial.effort.examples // 2)
    samples = require_answers(trial.small)
    leads = [
        *(leads or []),
        *(x for sample in samples for x in _leads(trial, sample, in_full=True)),
    ]
    if refutation := settle(trial, leads):
        return refuted(trial, refutation)
    message = "no two increasing events on separate particles favour each other"
    return Finding(verdict="pass", message=message, method="sampled")
