"""What is written, and what is left as it was."""

import os
import stat
import subprocess
from dataclasses import replace

import pytest
import typer
from junitparser import JUnitXml

from resampling_oracle import InputError
from resampling_oracle.contract.figures import Figure, Series
from resampling_oracle.contract.report import Finding, Report, collect
from resampling_oracle.reports.files import write_reproductions, write_whole
from resampling_oracle.reports.json_format import to_json
from resampling_oracle.reports.junit import to_junit
from resampling_oracle.reports.markdown import to_markdown
from resampling_oracle.suite.cli import app
from tests.helpers import COMMAND


def failing(subject="mine:f", **scripts):
    findings = [
        Finding(id=name, verdict="fail", message="wrong", reproduction=script)
        for name, script in scripts.items()
    ]
    verdict = "fail" if scripts else "pass"
    return Report(verdict=verdict, subject=subject, seed=0, command=subject, checks=findings)


def test_a_log_is_appended_to_through_dev_stdout(tmp_path):
    (tmp_path / "r.json").write_text(to_json(failing(a="pass")))
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as stream:
        argv = [COMMAND, "render", "r.json", "--markdown", "/dev/stdout"]
        subprocess.run(argv, cwd=tmp_path, stdout=stream, check=True)
        write_whole(type(log)(f"/dev/fd/{stream.fileno()}"), "later\n")
    text = log.read_text()
    assert text.startswith("earlier\n## FAIL") and text.endswith("Wrote /dev/stdout\nlater\n")


@pytest.mark.parametrize("mode", [0o600, 0o666])
def test_a_file_keeps_its_mode_and_a_link_to_it_stays_a_link(tmp_path, mode):
    (path := tmp_path / "r.json").write_text("old")
    path.chmod(mode)
    (link := tmp_path / "link").symlink_to(path)
    write_whole(link, "new")
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()) == (mode, "new")
    assert link.is_symlink()


def test_each_report_points_at_its_own_reproductions(tmp_path):
    first = write_reproductions(failing(a="1", b="2"), tmp_path)
    second = write_reproductions(failing("theirs:g", a="3"), tmp_path)
    assert first == {"a": tmp_path / "a.py", "b": tmp_path / "b.py"}
    assert [path.read_text() for path in (*first.values(), *second.values())] == ["1", "2", "3"]

    # The same command again: one fault is mended, and then the other.
    assert write_reproductions(failing(a="4"), tmp_path) == {"a": first["a"]}
    assert first["a"].read_text() == "4" and not first["b"].exists()
    write_reproductions(replace(failing(), verdict="incomplete"), tmp_path)
    assert first["a"].exists()
    write_reproductions(failing(), tmp_path)
    assert list(tmp_path.iterdir()) == [second["a"].parent] and second["a"].read_text() == "3"


def test_a_script_that_the_user_wrote_or_edited_is_left_alone(tmp_path):
    edited = [tmp_path / "a.py"]
    for _ in range(3):
        edited[-1].write_text("mine")
        edited.append(write_reproductions(failing(a="ours"), tmp_path)["a"])
        assert edited[-1].read_text() == "ours"
    write_reproductions(failing(), tmp_path)
    assert [path.read_text() for path in edited[:-1]] == ["mine"] * 3 and not edited[-1].exists()


def test_summaries_stay_under_a_mebibyte():
    long = failing(a="weights = [" + "0.123456789012345678, " * 60_000 + "]", b="short = 1")
    for text in (to_markdown(long), to_junit(long)):
        assert len(text) < 5000 and "left out" in text and "short = 1" in text
    many = to_markdown(collect([failing(a="é" * 15_000)] * 40))
    assert many.count("## FAIL: ") == 40 and len(many.encode()) < 2**20
    too_many = to_markdown(collect([failing("é" * 3000, a="1")] * 100))
    assert too_many.endswith("**fail**.\n") and len(too_many.encode()) < 2**20


def test_junit_names_differ_for_one_target_checked_twice():
    twice = collect([failing(a="1")] * 2, {"mine:f": "not found"})
    suites = list(JUnitXml.fromstring(to_junit(twice).encode()))
    assert len({suite.name for suite in suites}) == 3
    assert len({case.classname for suite in suites for case in suite}) == 3


@pytest.mark.parametrize("kind", ["bars", "curves", "heatmap"])
def test_a_figure_with_no_numbers_renders_and_a_ragged_one_is_refused(tmp_path, kind):
    def render(*series):
        figure = Figure(kind, "a figure", list(series), categories=["p", "q"])
        finding = Finding(id="a", verdict="fail", message="wrong", figures=[figure])
        saved.write_text(to_json(replace(failing(), checks=[finding])))
        command(["render", os.fspath(saved), "--html", os.fspath(page)], standalone_mode=False)
        return page.read_text()

    saved, page, command = tmp_path / "r.json", tmp_path / "r.html", typer.main.get_command(app)
    assert "a figure" in render() and "a figure" in render(Series("empty", []))
    with pytest.raises(InputError, match="its numbers do not fit"):
        render(Series("a", [1, 2, 3], x=[1]), Series("b", [1], x=[1]))
