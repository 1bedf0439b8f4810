"""A quick pass of a few checks. A whole run also identifies the scheme, which takes far longer."""

from collections.abc import Callable, Sequence
from typing import Any

from resampling_oracle import Finding
from resampling_oracle.subjects.reach import reach_python
from resampling_oracle.suite import checklist
from resampling_oracle.suite.resampler_run import Run
from resampling_oracle.suite.settings import Settings


def quick_findings(
    only: Sequence[str],
    function: Callable[..., Any],
    scheme: str | None,
    seed: int = 0,
    max_size: int | None = None,
    **conventions: Any,
) -> dict[str, Finding]:
    with reach_python(function, conventions, None, 1) as subject:
        settings = Settings(scheme=scheme, seed=seed, effort="quick", max_size=max_size)
        trial, checks = Run(subject, settings).trial, checklist.selected(only, ())
        return {check.id: check.run(trial.for_purpose(check.id), {}) for check in checks}


def quick_finding(check_id: str, *subject: Any, **options: Any) -> Finding:
    return quick_findings([check_id], *subject, **options)[check_id]
