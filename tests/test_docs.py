import doctest
import importlib
import re
import subprocess
import sys

import pytest

import resampling_oracle
from resampling_oracle import fast, reference, strategies
from resampling_oracle.suite import checklist
from resampling_oracle.suite.readers.pyproject import runs_asked_for
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PARTS = [
    "suite",
    "contract",
    "fast",
    "filtering",
    "harness",
    "properties",
    "reference",
    "reports",
    "stats_tests",
    "studies",
    "subjects",
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_a_pages_python_runs(page, tmp_path):
    (tmp_path / "test_page.py").write_text(source := "\n".join(blocks(page, "python")))
    runner = ["-m", "pytest", "--oracle-effort=quick"] if "conformance(" in source else []
    done = subprocess.run(
        [sys.executable, *runner, "test_page.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_settings_example_is_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pyproject.toml").write_text(blocks(ROOT / "docs/ci.md", "toml")[0])
    assert len(runs_asked_for([], {})) == 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_check_and_public_name_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    names = [
        name
        for module in (resampling_oracle, fast, reference, strategies)
        for name in module.__all__
    ]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []
    assert [
        each.id
        for each in checklist.CHECKS
        if f"`{each.id}`" not in (ROOT / "docs/checks.md").read_text()
    ] == []


def test_docstring_examples_run():
    attempted = 0
    for path in (
        path for part in PARTS for path in (ROOT / part).rglob("*.py") if ">>>" in path.read_text()
    ):
        name = ".".join(["resampling_oracle", *path.relative_to(ROOT).with_suffix("").parts])
        result = doctest.testmod(importlib.import_module(name))
        assert not result.failed, name
        attempted += result.attempted
    assert attempted > 20
