"""Run the checks of a curve."""

from contextlib import closing

from ..contract.report import Finding, Report
from ..properties.curve_keys import KEY_CHECKS, KeyTrial
from ..stats_tests.curve_sort import SORT_CHECKS, SortTrial
from ..subjects.curves import WorkerCurve
from .runner import our_versions, verdict_of
from .settings import Settings


def run_curve(settings: Settings) -> Report:
    findings: list[Finding] = []
    finished = True
    with closing(WorkerCurve(settings.target or "", settings.python)) as curve:
        keys, sort = KeyTrial(curve, settings.seed), SortTrial(curve, settings.seed)
        try:
            if curve.gives_keys:
                findings.extend(check.run(keys) for check in KEY_CHECKS)
            else:
                findings.extend(check.run(sort) for check in SORT_CHECKS)
        except KeyboardInterrupt:
            finished = False
    return Report(
        verdict=verdict_of(findings, settings.strict, finished),
        subject=curve.name,
        subject_version=curve.version,
        strict=settings.strict,
        seed=settings.seed,
        command=settings.command_line("check-curve"),
        versions=our_versions(),
        checks=findings,
    )
