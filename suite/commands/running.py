"""Run checks for a command, and show and save what they find."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from rich.text import Text

from ...contract.effort import effort_named
from ...contract.errors import InputError
from ...contract.report import Collection, Report, collect
from ...reports.files import write_formats, write_reproductions
from ...reports.terminal import collection_text, report_text
from ...reports.wording import distinct_slugs
from .. import session
from ..runner import Interrupted, Listener
from ..settings import Settings
from .console import Verdict, complain, progress_bar, show


def run_with_progress(settings: Settings) -> Report:
    planned = effort_named(settings.effort).planned_calls
    with progress_bar() as update:

        def progress(activity: str, calls: int) -> None:
            update(activity, calls, max(planned, calls + calls // 50))

        return session.run(settings, Listener(progress, complain))


def run_each(runs: Iterable[Settings]) -> Collection:
    """One subject that cannot be checked does not stop the others; Ctrl-C does."""
    reports, unchecked, interrupted = [], {}, False
    for number, settings in enumerate(runs, 1):
        name = settings.target or settings.command or ""
        # A target may be listed twice, and its second run must not erase its first.
        name = f"{name} (run {number})" if name in unchecked else name
        unchecked[name] = "The run was interrupted."
        if interrupted:
            continue
        try:
            reports.append(run_with_progress(settings))
        except InputError as error:
            unchecked[name] = str(error)
            continue
        except KeyboardInterrupt as stop:
            interrupted = True
            if not isinstance(stop, Interrupted):
                continue
            reports.append(stop.report)
        del unchecked[name]
        complain(f"{reports[-1].verdict}: {reports[-1].subject}")
    return collect(reports, unchecked)


def _saved_scripts(report: Report, folder: Path) -> dict[str, Path] | None:
    try:
        return write_reproductions(report, folder)
    except InputError as error:
        # The first is then printed instead.
        complain(str(error))
        return None


def finish(result: Report | Collection, outputs: Mapping[str, Path], reproductions: Path) -> None:
    """Files first, so that a closed pipe cannot lose them."""
    if isinstance(result, Report):
        text = report_text(result, _saved_scripts(result, reproductions))
    else:
        text = Text()
        for report, name in zip(result.reports, distinct_slugs(result.reports), strict=True):
            scripts = _saved_scripts(report, reproductions / name)
            if report.verdict != "pass":
                text.append(report_text(report, scripts)).append("\n")
        text.append(collection_text(result))
    try:
        write_formats(result, outputs)
    finally:
        show(text)
    for path in outputs.values():
        show(Text(f"Wrote {path}\n"))
    raise Verdict(result.verdict)
