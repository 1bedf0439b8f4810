import pytest

from tests.helpers import PLAIN

TESTS = """
from resampling_oracle import conformance

BRIEF = dict(max_size=32, only=["law.joint", "law.association", "input.invalid_weights"])

@conformance(scheme="systematic", **BRIEF)
def resample(weights, m, rng):
    return systematic(weights, m, rng)

KNOWN = {"law.association": "known"}
test_misnamed = conformance(systematic, "ssp", expected_failures=KNOWN, **BRIEF)
"""


@pytest.mark.parametrize("workers", ["0", "2"])
def test_a_resampler_becomes_one_test_for_each_check(pytester, workers):
    pytester.makepyfile(test_mine=PLAIN + TESTS)
    options = ["--oracle-effort=quick", "--oracle-seed=77", "--oracle-html=out/r.html"]
    result = pytester.runpytest_subprocess("-v", "-n", workers, *options)
    result.assert_outcomes(passed=3, failed=1, skipped=1, xfailed=1, warnings=2)
    result.stdout.fnmatch_lines_random(
        ["*test_mine.py::resample[[]law.joint[]]*", "*behaves as systematic*", "*seed=77*"]
    )
    assert "1 of 2 resamplers conform" in (pytester.path / "out/r.html").read_text()


def test_in_a_class_a_crash_fails_whichever_checks_were_selected(pytester):
    source = """
from resampling_oracle import conformance

def crashes(weights, m, rng):
    return systematic(weights, m, rng) if len(weights) < 7 else [][0]

class TestMine:
    test_it = conformance(crashes, only=["offspring.unbiased"], effort="quick", max_size=32)
"""
    pytester.makepyfile(test_mine=PLAIN + source)
    result = pytester.runpytest_subprocess()
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["*output.valid*", "*IndexError*"])


def test_an_unwritable_report_stops_the_run_at_once(pytester):
    result = pytester.runpytest_subprocess("--oracle-html=/dev/null/r.html")
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    result.stderr.fnmatch_lines(["*Cannot write*"])
