"""From settings to a report: reach the subject, run the checks, and let it go."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from ..contract.effort import effort_named
from ..contract.errors import InputError, unknown_name
from ..contract.report import Report
from ..contract.text import printable
from ..subjects.reach import reach_command, reach_python
from . import checklist
from .readers.own_weights import OwnWeights, own_weights
from .resampler_run import Run
from .runner import Interrupted, Listener
from .settings import Settings

MOST_WORKERS = 8


def validate(settings: Settings, vectors: Iterable[Any] = ()) -> OwnWeights:
    """Find the user's mistakes before any run starts. Returns their own weights."""
    ids = [check.id for check in checklist.CHECKS]
    for check_id in settings.expected_failures:
        if check_id not in ids:
            raise unknown_name("check", check_id, ids)
    if not checklist.selected(settings.only, settings.skip):
        raise InputError("Every check has been skipped, so there is nothing to run.")
    return own_weights(settings, vectors)


def _cores() -> int:
    # Slow to import, and only deep runs need it. It respects a container's quota.
    from joblib import cpu_count

    return int(cpu_count())


def run(
    settings: Settings,
    listener: Listener,
    function: Callable[..., Any] | None = None,
    vectors: Iterable[Any] = (),
) -> Report:
    own = validate(settings, vectors)
    parallel = effort_named(settings.effort).parallel
    workers = settings.jobs or (min(_cores(), MOST_WORKERS) if parallel else 1)
    if settings.command is not None:
        reached = reach_command(settings.command, settings.conventions)
    else:
        target = settings.target or "" if function is None else function
        reached = reach_python(target, settings.conventions, settings.python, workers)
    repeat = settings.command_line()
    if function is not None:
        repeat = settings.python_call(getattr(function, "__name__", "resample"))
    with reached as subject:
        try:
            report = Run(subject, settings, own.cases, listener).report()
        except Interrupted as stop:
            raise Interrupted(replace(stop.report, command=printable(repeat))) from None
    return replace(report, command=printable(repeat), notes=[*own.notes, *report.notes])
