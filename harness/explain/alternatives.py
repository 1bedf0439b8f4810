"""Conventions that were not declared, and under which a subject may turn out to be right."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...contract.conventions import CHOICES
from ..run.trial import Trial


def alternatives(trial: Trial) -> Iterator[tuple[str, Any]]:
    """Those that are safe to try, and could change anything, given the calls made so far."""
    current, profile = trial.subject.conventions, trial.subject.profile
    # What a subject returns for its particles is found by probing, not by trying it.
    futile: set[Any] = {"particles", False, *["counts"] * profile.returns_weights}
    # Negative numbers could derail a subject that wants plain weights. One that wants logarithms
    # gives itself away first, by choosing particles of "weight" 0.
    if not (current.weights.startswith("log") or trial.violations["zero_weights"]):
        futile |= {"log", "log-normalised"}
    for name in ("output", *["m_equals_n"] * profile.takes_m, "order", "weights"):
        yield from ((name, v) for v in CHOICES[name] if v not in {*futile, getattr(current, name)})


def under(trial: Trial, **conventions: Any) -> Trial:
    """A fresh trial of the same subject."""
    subject = replace(trial.subject, conventions=replace(trial.subject.conventions, **conventions))
    return replace(trial, promises=replace(trial.promises, subject=subject), own_cases=())
