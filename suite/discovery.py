"""Call each likely resampler, and work out the settings under which to check it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ..contract.effort import QUICK
from ..contract.schemes import SCHEMES
from ..contract.subject import Subject
from ..harness.alternatives import alternatives, under
from ..harness.laws import identified
from ..harness.promises import Promises
from ..harness.timeouts import Timeouts
from ..harness.trial import Trial
from ..subjects.candidates import Candidate

#: Enough calls to tell the schemes apart. Nothing is judged here.
EFFORT = replace(QUICK, scale=0.025)
TIMEOUT = 10


@dataclass(frozen=True)
class Entry:
    """One of the settings' targets."""

    values: dict[str, Any]
    #: A comment for each value that the user did not give.
    remarks: dict[str, str] = field(default_factory=dict)


def _fitting(trial: Trial) -> list[str]:
    answered = trial.main and not trial.violations["valid"]
    return identified(trial) if answered and trial.small and not trial.violations["valid"] else []


def _readings(subject: Subject) -> Iterator[tuple[dict[str, Any], list[str]]]:
    """Conventions, with the schemes that the subject's law fits under them."""
    plain = Trial(Promises(subject, None), EFFORT, level=1, largest=32, timeouts=Timeouts(TIMEOUT))
    yield {}, _fitting(plain)
    for name, value in alternatives(plain):
        # These two promise more than small inputs can show.
        modest = value not in ("unnormalised", "log")
        if modest and not plain.timeouts.fatal and name not in subject.profile.inferred:
            yield {name: value}, _fitting(under(plain, **{name: value}))


def entry_for(candidate: Candidate, subject: Subject) -> Entry:
    inferred = subject.profile.inferred
    values = {name: getattr(subject.conventions, name) for name in inferred}
    remarks = {name: f"inferred, since {why}" for name, why in inferred.items()}
    named = [name for name in SCHEMES if f" {name.replace('-', ' ')} " in f" {candidate.words} "]
    if subject.conventions.conditional:
        remarks["target"] = "a conditional law does not show its scheme, so name that yourself"
        return Entry({"target": candidate.target, **values}, remarks)
    conventions, fitting = next((each for each in _readings(subject) if each[1]), ({}, []))
    if fitting:
        # The name only chooses among the schemes that fit.
        scheme = next((name for name in reversed(named) if name in fitting), fitting[0])
        values = {"scheme": scheme, **values, **conventions}
        remarks |= dict.fromkeys(conventions, "guessed: under this, its law is the scheme's")
        remarks["scheme"] = f"guessed: its law fits {' and '.join(fitting)}"
        if named and scheme not in named:
            remarks["scheme"] += f", though it is named {named[-1]}"
    else:
        though = f", not even {named[-1]}" if named else ""
        remarks["target"] = f"its law fits no known scheme{though}, so none is named"
    return Entry({"target": candidate.target, **values}, remarks)
