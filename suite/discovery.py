"""Call each likely resampler, and work out the settings under which to check it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ..contract.effort import QUICK
from ..contract.schemes import SCHEMES
from ..contract.subject import Subject
from ..harness.laws import identified
from ..harness.promises import Promises
from ..harness.timeouts import Timeouts
from ..harness.trial import Trial
from ..subjects.candidates import Candidate

#: Enough calls to tell the schemes apart. Nothing is judged here.
EFFORT = replace(QUICK, scale=0.025)
TIMEOUT = 10
#: Conventions that no probe shows, but under which a subject's law may turn out to be a scheme's.
ALTERNATIVES: tuple[dict[str, Any], ...] = (
    {"m_equals_n": True},
    {"output": "one-based"},
    {"output": "counts"},
    {"order": "by-weight"},
    {"weights": "log-normalised"},
)


@dataclass(frozen=True)
class Entry:
    """One of the settings' targets."""

    values: dict[str, Any]
    #: A comment for each value that the user did not give.
    remarks: dict[str, str] = field(default_factory=dict)


def _trial(subject: Subject, **conventions: Any) -> Trial:
    changed = replace(subject, conventions=replace(subject.conventions, **conventions))
    return Trial(Promises(changed, None), EFFORT, level=1, largest=32, timeouts=Timeouts(TIMEOUT))


def _fitting(trial: Trial) -> list[str]:
    answered = trial.main and not trial.violations["valid"]
    return identified(trial) if answered and trial.small and not trial.violations["valid"] else []


def _readings(subject: Subject) -> Iterator[tuple[dict[str, Any], list[str]]]:
    """Conventions, with the schemes that the subject's law fits under them."""
    plain = _trial(subject)
    yield {}, _fitting(plain)
    # Negative numbers could derail a subject that wants plain weights. One that wants logarithms
    # chooses particles of "weight" 0.
    unsafe = set() if plain.violations["zero_weights"] else {"weights"}
    useless = set() if subject.profile.takes_m else {"m_equals_n"}
    for conventions in ALTERNATIVES:
        if conventions.get("output") == "counts" and subject.profile.returns_weights:
            continue
        if not plain.timeouts.fatal and not {*unsafe, *useless, *subject.profile.inferred} & {
            *conventions
        }:
            yield conventions, _fitting(_trial(subject, **conventions))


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
