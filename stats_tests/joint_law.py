"""The whole law of the counts against the oracle's, and which schemes' laws the subject fits."""

from dataclasses import replace

import numpy as np

from ..contract.case import Case
from ..contract.check import CannotCheckError, defines_check
from ..contract.figures import Figure
from ..contract.report import Finding
from ..contract.schemes import SCHEMES
from ..harness.claims import Claim, Lead, settle
from ..harness.evidence import Null, score, suspicious_score
from ..harness.findings import expected_beside_observed, refuted
from ..harness.promises import Law, Promises
from ..harness.trial import Sample, Trial, require_answers

OUTCOMES_DRAWN = 12


def observed_law(sample: Sample) -> Law:
    shape = (sample.case.m + 1,) * sample.case.n
    codes, times = np.unique(
        np.ravel_multi_index(tuple(sample.counts.T), shape), return_counts=True
    )
    outcomes = np.transpose(np.unravel_index(codes, shape)).tolist()
    return dict(zip(map(tuple, outcomes), (times / sample.calls).tolist(), strict=True))


def outcome_claim(promises: Promises, case: Case, outcome: tuple[int, ...], chance: float) -> Claim:
    name = f"the counts {list(outcome)}"
    scheme = promises.declared().name
    return Claim(
        case,
        f"(counts.T == {list(outcome)}).all(axis=-1)",
        Null(chance, promises.band(case), 0, 1),
        f"{name} occur too often" if chance else f"{name} occur, but {scheme} never gives them",
        f"{name} occur too seldom",
        "as a share of calls",
    )


def _misfits(promises: Promises, sample: Sample, law: Law, seen: Law, wasted: float) -> list[Lead]:
    outcomes = sorted({*law, *seen})
    due, found = (np.array([each.get(o, 0.0) for o in outcomes]) for each in (law, seen))
    band = promises.band(sample.case)
    scores = score(np.abs(found - due) - band, due * (1 - due) + band, sample.calls)
    k = int(scores.argmax())
    if scores[k] < suspicious_score(len(outcomes), wasted):
        return []
    claim = outcome_claim(promises, sample.case, outcomes[k], float(due[k]))
    return [Lead(claim, sample, float(scores[k]))]


def fits(promises: Promises, sample: Sample, seen: Law | None = None) -> bool:
    """Whether nothing in the sample speaks against the law. This describes, and decides nothing."""
    law = promises.law(sample.case)
    return not law or not _misfits(promises, sample, law, seen or observed_law(sample), 1e-8)


def _observed(trial: Trial) -> list[tuple[Sample, Law]]:
    return [(sample, observed_law(sample)) for sample in trial.small]


def identified(trial: Trial) -> list[str]:
    """The schemes whose law fits on every small case."""
    names = []
    for scheme in SCHEMES.values():
        if not scheme.unbiased or (scheme.takes_points and not trial.subject.profile.takes_points):
            continue
        promises = trial.promises.for_scheme(scheme)
        if scheme.only_m_equals_n and trial.promises.free_m:
            continue
        observed = trial.shared(_observed)
        if all(fits(promises, sample, seen) for sample, seen in observed):
            names += [scheme.name] * any(promises.law(sample.case) for sample, _ in observed)
    return names


def law_figure(case: Case, law: Law, seen: Law) -> Figure:
    def gap(outcome: tuple[int, ...]) -> float:
        return abs(law.get(outcome, 0) - seen.get(outcome, 0))

    outcomes = sorted({*law, *seen})
    shown = sorted(sorted(outcomes, key=gap)[-OUTCOMES_DRAWN:])
    figure = expected_beside_observed(
        "The law of the offspring counts",
        [" ".join(map(str, outcome)) for outcome in shown],
        [law.get(outcome, 0.0) for outcome in shown],
        [seen.get(outcome, 0.0) for outcome in shown],
        "probability",
    )
    cut = f"; the {len(shown)} that differ most of {len(outcomes)}" if shown != outcomes else ""
    return replace(figure, x_label="counts", caption=f"Weights {case}{cut}.")


@defines_check(
    "law.joint",
    "Another scheme under this one's name, uniforms shared between slots, or particles visited "
    "in another order.",
)
def joint_law(trial: Trial) -> Finding:
    promises, scheme = trial.promises, trial.promises.declared()
    promises.require(scheme.unbiased, "a random law")
    observed = require_answers(trial.shared(_observed))
    compared = [(s, law, seen) for s, seen in observed if (law := promises.law(s.case))]
    if not compared:
        raise CannotCheckError("The order of the particles is unknown, so the law is open.")
    leads = [lead for each in compared for lead in _misfits(promises, *each, wasted=1e-4)]
    if refutation := settle(trial, leads):
        case, fresh = refutation.claim.case, observed_law(refutation.sample)
        finding = refuted(trial, refutation, law_figure(case, promises.law(case) or {}, fresh))
        if others := [name for name in trial.shared(identified) if name != scheme.name]:
            naming = f"declared {scheme.name}, behaves as {' or '.join(others)}"
            return replace(finding, message=f"{naming}: {finding.message}")
        return finding
    first, law, seen = compared[0]
    outcomes = sum(len(law) for _, law, _ in compared)
    return Finding(
        verdict="pass",
        message=f"all {outcomes} outcomes of {len(compared)} small inputs fit the exact law",
        method="sampled",
        figures=[law_figure(first.case, law, seen)],
    )
