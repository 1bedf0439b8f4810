"""Run the checks on a subject, and gather their findings into a report."""

import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

from ..contract.case import Case, literal
from ..contract.check import Check
from ..contract.effort import QUICK, STANDARD_CALLS, TIMEOUT, Effort, effort_named
from ..contract.errors import InputError
from ..contract.report import Finding, Outcome, Report
from ..contract.schemes import scheme_named
from ..contract.subject import Request, Subject
from ..contract.text import printable
from ..harness.claims import CONFIRMATIONS
from ..harness.ledger import Ledger
from ..harness.promises import Promises
from ..harness.trial import Trial
from ..properties.state import replayable
from ..properties.unbiased import stated_power, unbiased
from ..stats_tests.joint_law import identified
from . import checklist
from .diagnosis import fitting_option
from .settings import Settings

FALSE_ALARM_BOUND = 1e-6
PASSES = 2
A_DAY = 86_400
SLOW_RUN_SECONDS = 90
LONG_ENOUGH_TO_TIME = 0.03
LOST_INPUTS = f"Some inputs got no usable answer and were left out; {checklist.VITAL.id} says why."
SEVERITY = ("skip", "pass", "warn", "fail")


@dataclass(frozen=True)
class Listener:
    #: Called with what is being done, and the calls made so far.
    progress: Callable[[str, int], None] = lambda activity, calls: None
    notice: Callable[[str], None] = lambda text: None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, carrying the report so far."""

    def __init__(self, report: Report) -> None:
        self.report = report


def our_versions() -> dict[str, str]:
    packages = ("resampling-oracle", "numpy", "hypothesis")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def with_expectation(finding: Finding, settings: Settings) -> Finding:
    reason = settings.expected_failures.get(finding.id)
    if reason is None or finding.verdict not in ("fail", "warn"):
        return finding
    return replace(finding, expected_failure=printable(reason))


def verdict_of(findings: Sequence[Finding], strict: bool, finished: bool) -> Outcome:
    if not finished or all(finding.verdict == "skip" for finding in findings):
        return "incomplete"
    return "fail" if any(finding.blocks(strict) for finding in findings) else "pass"


class Run:
    """A quick pass and then, unless that has already failed, a pass at the effort asked for."""

    def __init__(
        self,
        subject: Subject,
        settings: Settings,
        own_cases: Sequence[Case] = (),
        listener: Listener | None = None,
        false_alarm_bound: float = FALSE_ALARM_BOUND,
    ) -> None:
        name = settings.scheme or subject.profile.scheme
        scheme = scheme_named(name) if name else None
        if scheme and scheme.takes_points and not subject.profile.takes_points:
            raise InputError(
                f"The {scheme.name} scheme sorts points, so the "
                "resampler needs a parameter 'points'."
            )
        self.promises, self.settings, self.own_cases = (
            Promises(subject, scheme),
            settings,
            own_cases,
        )
        self.listener, self.bound = listener or Listener(), false_alarm_bound
        self.checks = checklist.selected(settings.only, settings.skip)
        self.effort = effort_named(settings.effort)
        self.activity = "starting"
        self.ledger = Ledger(
            settings.seed,
            lambda calls: self.listener.progress(self.activity, calls),
            min(settings.timeout or TIMEOUT, A_DAY),
        )
        self.findings: dict[str, Finding] = {}
        self.notes: list[str] = []
        self.identified: list[str] = []
        self.power: float | None = None
        self.replayable = True

    def report(self) -> Report:
        try:
            self._advise_on_time()
            trial = self._pass(QUICK)
            if self.effort is not QUICK and not self._failed():
                trial = self._pass(self.effort)
            elif self.effort is not QUICK:
                self.notes.append(
                    f"The quick pass failed, so the {self.effort.name} pass was not run."
                )
            self._conclude(trial)
        except KeyboardInterrupt:
            self.notes.append("The run was interrupted, so it is no pass, whatever it has found.")
            raise Interrupted(self._report(finished=False)) from None
        return self._report(finished=True)

    def _failed(self) -> bool:
        return any(finding.blocks(strict=False) for finding in self.findings.values())

    def _advise_on_time(self) -> None:
        seconds = 0.0
        for calls in (8, 64, 2048):
            request = Request(Case(literal([3, 4, 6, 7]), 4), calls, 0, self.ledger.timeout)
            draws = self.promises.subject.draw(request)
            if draws.batch.defect:
                return
            seconds = draws.batch.seconds / calls
            if draws.batch.seconds > LONG_ENOUGH_TO_TIME:
                break
        if (total := seconds * STANDARD_CALLS * self.effort.scale) > SLOW_RUN_SECONDS:
            advice = "" if self.effort is QUICK else "; effort 'quick' makes far fewer calls"
            self.listener.notice(
                f"A call takes about {1000 * seconds:.2g} ms, so this run may take "
                f"{total / 60:.0f} minutes or more{advice}."
            )

    def _pass(self, effort: Effort) -> Trial:
        level = self.bound / (PASSES * len(checklist.CHECKS) * CONFIRMATIONS)
        largest = min(effort.largest, self.settings.max_size or effort.largest)
        trial = Trial(self.promises, effort, self.ledger, level, largest, self.own_cases)
        for check in checklist.in_running_order(self.checks):
            self._run_check(check, trial)
            first = self.findings.get(checklist.FIRST.id)
            if first and first.blocks(strict=False):
                return trial
        if trial.breaches["valid"] and checklist.VITAL not in self.checks:
            self._report_lost_inputs(trial)
        return trial

    def _report_lost_inputs(self, trial: Trial) -> None:
        if checklist.VITAL in checklist.selected((), self.settings.skip):
            self.checks.insert(0, checklist.VITAL)
            self._run_check(checklist.VITAL, trial)
        elif LOST_INPUTS not in self.notes:
            self.notes.append(LOST_INPUTS)

    def _run_check(self, check: Check[Trial], trial: Trial) -> None:
        earlier = self.findings.get(check.id)
        if earlier and earlier.verdict == "fail":
            return
        self.activity = f"{trial.effort.name} pass: {check.id}"
        means = self.findings.get(unbiased.id)
        if check in checklist.NEED_RIGHT_MEANS and means and means.verdict == "fail":
            message = f"It would only repeat the failure of {unbiased.id}."
            self.findings[check.id] = Finding(id=check.id, verdict="skip", message=message)
            return
        finding = with_expectation(check.run(trial), self.settings)
        if not earlier or SEVERITY.index(finding.verdict) >= SEVERITY.index(earlier.verdict):
            self.findings[check.id] = finding

    def _conclude(self, trial: Trial) -> None:
        self.activity = "summing up"
        if len(self.findings) < len(self.checks):
            return
        self.identified = trial.shared(identified)
        self.replayable = replayable(trial)
        if (means := self.findings.get(unbiased.id)) and means.verdict == "pass":
            self.power = stated_power(trial)
        if self._failed() and (option := fitting_option(trial)):
            for finding in self.findings.values():
                if finding.verdict == "fail" and not finding.id.startswith(("input.", "seed.")):
                    self.findings[finding.id] = replace(
                        finding,
                        message=f"{finding.message}. {option}",
                        likely_cause="A convention that was not declared.",
                    )
        self.notes += self._remarks(trial)

    def _remarks(self, trial: Trial) -> list[str]:
        notes = []
        if not self.replayable:
            notes.append(
                "The resampler's randomness could not be seeded, so this run cannot be replayed."
            )
        if self.promises.scheme is None and self.identified:
            notes.append(
                f"Name the scheme as {self.identified[0]} to hold it "
                "to all of that scheme's promises."
            )
        if size := self.ledger.too_slow_at:
            notes.append(f"Its time grows like N², so sizes from {size:,} up were not tried.")
        if self.ledger.worn_out:
            notes.append("After several hangs or crashes, the remaining inputs were not tried.")
        notes += [
            f"Your weights ({case}) were not tried: they are beyond this run's largest size."
            for case in self.own_cases
            if not trial.allows(case)
        ]
        return notes + stale_expectations(list(self.findings.values()), self.settings)

    def _report(self, finished: bool) -> Report:
        subject, scheme = self.promises.subject, self.promises.scheme
        why = "Its answers depend on earlier calls, so no input can be judged alone."
        missing = why if finished else "The run was interrupted."
        findings = [
            self.findings.get(check.id) or Finding(id=check.id, verdict="skip", message=missing)
            for check in self.checks
        ]
        ours = our_versions()
        theirs = {
            f"subject's {k}": v for k, v in subject.profile.environment.items() if v != ours[k]
        }
        return Report(
            verdict=verdict_of(findings, self.settings.strict, finished),
            subject=subject.profile.name,
            subject_version=subject.profile.version,
            scheme=scheme.name if scheme else None,
            identified=self.identified,
            conventions={
                name: str(value) for name, value in subject.conventions.declared().items()
            },
            effort=self.effort.name,
            strict=self.settings.strict,
            seed=self.settings.seed,
            false_alarm_bound=self.bound,
            detectable_bias=self.power,
            largest_n=self.ledger.largest_n,
            largest_m=self.ledger.largest_m,
            calls=self.ledger.total_calls,
            replayable=self.replayable,
            notes=self.notes,
            versions={**ours, **theirs},
            checks=findings,
        )


def stale_expectations(findings: Sequence[Finding], settings: Settings) -> list[str]:
    return [
        f"Warning: {finding.id} was expected to fail but did not; remove the stale expectation."
        for finding in findings
        if finding.id in settings.expected_failures and finding.verdict == "pass"
    ]
