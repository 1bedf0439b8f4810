"""When a subject fails, see whether an undeclared convention would explain it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..contract.case import Case, Floats
from ..contract.conventions import CHOICES, flag_words
from ..contract.formula import Formula
from ..harness import plan
from ..harness.families import family
from ..harness.laws import fits
from ..harness.means import bias_candidates
from ..harness.trial import Trial

CALLS = 600


def _under(trial: Trial, **conventions: Any) -> Trial:
    subject = replace(trial.subject, conventions=replace(trial.subject.conventions, **conventions))
    promises = replace(trial.promises, subject=subject)
    return replace(trial, promises=promises, own_cases=())


def _looks_right(trial: Trial) -> bool:
    promises = trial.promises
    entries = [*plan.main_cases(promises.free_m), *plan.small_cases(promises.free_m)]
    far = [
        Case.of([1, 2], magnitude=magnitude) for magnitude in (-1, 1) if trial.subject.unnormalised
    ]
    for case in [*(case for case, _ in entries), *far]:
        sample = trial.sample(case, CALLS)
        if sample is None or any(trial.violations.values()):
            return False
        scheme = promises.scheme
        if scheme and not scheme.unbiased:
            continue
        if bias_candidates(trial, sample) or (scheme and not fits(promises, sample)):
            return False
    return True


def _alternatives(trial: Trial) -> Iterator[tuple[str, Any]]:
    current = trial.subject.conventions
    # Negative numbers could derail a subject that wants plain weights. One that wants logarithms
    # gives itself away first, by choosing particles of "weight" 0.
    logs_are_safe = current.weights.startswith("log") or trial.violations["zero_weights"]
    for name in ("output", "m_equals_n", "order", "weights"):
        for value in CHOICES[name]:
            safe = logs_are_safe or not str(value).startswith("log")
            if safe and value not in (getattr(current, name), False):
                yield name, value


def _exact_specks(n: int) -> Floats:
    return np.concatenate([[0.5], np.full(n - 2, 2.0**-24), [0.5 - (n - 2) * 2.0**-24]])


def _sums_in_float32(trial: Trial) -> bool:
    """Specks that float32 rounds up get far too much; specks that it holds exactly do not."""
    rounded = family("dust between two heavy weights", 2**16)
    held = Case(Formula(_exact_specks, n=2**16), 2**16)
    errors = []
    for case in (rounded, held):
        if not trial.allows(case) or not (sample := trial.sample(case, 4)):
            return False
        errors.append(abs(sample.means[1:-1].sum() / case.expected[1:-1].sum() - 1))
    return bool(errors[0] > 0.4 > errors[1])


def fitting_option(trial: Trial) -> str | None:
    """A sentence that names the option under which the failure would go away."""
    if trial.timeouts.fatal:
        return None
    found: tuple[str, Any] | None = None
    if not _looks_right(_under(trial)):
        tried = (
            each for each in _alternatives(trial) if _looks_right(_under(trial, **dict([each])))
        )
        found = next(tried, None)
    elif trial.subject.conventions.dtype == "float64" and _sums_in_float32(trial):
        found = "dtype", "float32"
    if found is None:
        return None
    flag, keyword = " ".join(flag_words(*found)), f"{found[0]}={found[1]!r}"
    return (
        f"If that is by design, declare it with {flag} (in Python, {keyword}), under which it fits."
    )
