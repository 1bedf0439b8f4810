"""Only the reported reason counts as reproducing a finding."""

import pytest

from benchmarks.reproductions import fails_as_reported, run_script
from resampling_oracle import Finding

INSIDE_THE_RESAMPLER = "exec(compile('assert False', 'theirs.py', 'exec'))"


@pytest.mark.parametrize(
    ("observed", "script", "reproduces"),
    [
        ("2 on average", "assert 2 < 1.67", True),
        ("2 on average", "assert 2 < 3", False),
        ("2 on average", "assert undefined < 1.67", False),
        ("2 on average", "import resampling_oracle; assert False", False),
        ("2 on average", INSIDE_THE_RESAMPLER, False),
        ("raised IndexError: out of range", "[][0]", True),
        ("raised IndexError: out of range", "1 / 0", False),
        ("exited with status 3", "import os; os._exit(3)", True),
        ("exited with status 3", "1 / 0", False),
    ],
)
def test_a_script_must_fail_for_the_reason_reported(observed, script, reproduces):
    finding = Finding(verdict="fail", message="", details={"observed": observed})
    assert fails_as_reported(finding, run_script(script)) == reproduces
