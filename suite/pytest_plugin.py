"""The pytest plugin. It loads with every pytest run, so heavy imports are put off."""

import warnings
from collections.abc import Callable, Generator
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import pytest

from ..contract.effort import EFFORTS
from ..contract.errors import InputError

if TYPE_CHECKING:
    from ..contract.report import Report

Resampler = Callable[..., Any] | str
Test = Callable[..., None]

_FRESH_REPORT = pytest.StashKey[str]()


class ConformanceWarning(UserWarning):
    """A check's verdict was ``warn``, or an expected failure is stale."""


@overload
def conformance(resampler: Resampler, /, scheme: str | None = None, **options: Any) -> Test: ...
@overload
def conformance(*, scheme: str | None = None, **options: Any) -> Callable[[Resampler], Test]: ...
def conformance(
    resampler: Resampler | None = None, /, scheme: str | None = None, **options: Any
) -> Test | Callable[[Resampler], Test]:
    """Turn a resampler into one test for each check. The options are those of ``check``.

    Use it as a decorator, or as ``test_mine = conformance(my_resample, scheme="systematic")``.
    """
    if resampler is None:
        return partial(conformance, scheme=scheme, **options)
    from . import checklist
    from .api import check
    from .settings import settings_from

    settings = settings_from(
        {k: v for k, v in {**options, "scheme": scheme}.items() if k != "own_weights"}
    )

    @cache
    def outcome(**overrides: Any) -> "Report | InputError":
        try:
            return check(resampler, scheme, **{**options, **overrides})
        except InputError as error:
            return error

    ids = [each.id for each in checklist.selected(settings.only, settings.skip)]

    @pytest.mark.parametrize("check_id", ids)
    # In a test class the first parameter is ``self``; elsewhere it is a harmless fixture.
    def test(pytestconfig: object, check_id: str, request: pytest.FixtureRequest) -> None:
        asked = {
            name: request.config.getoption(f"oracle_{name}", None) for name in ("effort", "seed")
        }
        first_use = outcome.cache_info().currsize == 0
        report = outcome(**{name: value for name, value in asked.items() if value is not None})
        if isinstance(report, InputError):
            pytest.fail(str(report), pytrace=False)
        if first_use and request.config.getoption("oracle_html", None):
            from ..reports.json_format import to_json

            request.node.stash[_FRESH_REPORT] = to_json(report)
        for unselected in (each.id for each in report.checks if each.id not in ids):
            _require_unblocked(report, unselected)
        _conclude(report, check_id)

    # Collected whatever its name, so that the decorator also works on ``def resample``.
    test.__test__ = True  # type: ignore[attr-defined]
    return test


def _require_unblocked(report: "Report", check_id: str) -> None:
    from ..reports.terminal import finding_text

    for finding in report.checks:
        if finding.id == check_id and finding.blocks(report.strict):
            text = f"{finding_text(finding).plain}\nRepeat with: {report.command}"
            pytest.fail(text, pytrace=False)


def _conclude(report: "Report", check_id: str) -> None:
    (finding,) = (each for each in report.checks if each.id == check_id)
    if finding.verdict == "skip":
        if report.verdict == "incomplete":
            pytest.fail(f"No check could run. {finding.message}", pytrace=False)
        pytest.skip(finding.message)
    _require_unblocked(report, check_id)
    if finding.expected_failure is not None:
        pytest.xfail(finding.expected_failure)
    remarks = [f"{check_id}: {finding.message}"] * (finding.verdict == "warn")
    for remark in remarks + [note for note in report.notes if f" {check_id} " in note]:
        warnings.warn(ConformanceWarning(remark), stacklevel=1)


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("resampling-oracle")
    group.addoption("--oracle-effort", choices=list(EFFORTS), help="effort for conformance tests")
    group.addoption("--oracle-seed", type=int, metavar="K", help="seed for conformance tests")
    group.addoption("--oracle-html", type=Path, metavar="FILE", help="write their HTML report")


def pytest_configure(config: pytest.Config) -> None:
    if path := config.getoption("oracle_html"):
        from ..reports.files import require_writable

        try:
            require_writable(path)
        except InputError as error:
            raise pytest.UsageError(str(error)) from None
        config.pluginmanager.register(_HtmlWriter(path.absolute()))


class _HtmlWriter:
    """Reports travel on pytest's own test reports, which xdist carries back from its workers."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.reports: dict[str, str] = {}

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, Any, Any]:
        report = yield
        if report.when == "call":
            report.oracle_report = item.stash.get(_FRESH_REPORT, None)
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if text := getattr(report, "oracle_report", None):
            self.reports[report.nodeid.rpartition("[")[0]] = text

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if self.reports and not hasattr(session.config, "workerinput"):
            from ..contract.report import Report, collect
            from ..reports.files import write_formats
            from ..reports.json_format import from_json

            results = (from_json(text) for _, text in sorted(self.reports.items()))
            reports = [result for result in results if isinstance(result, Report)]
            write_formats(
                reports[0] if len(reports) == 1 else collect(reports), {"html": self.path}
            )

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.reports:
            terminalreporter.write_line(f"resampling-oracle report: {self.path}")
