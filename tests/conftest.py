import subprocess

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import COMMAND

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def oracle(tmp_path):
    """Runs the real command in an empty folder."""

    def run(*words, **options):
        argv = [COMMAND, *map(str, words)]
        done = subprocess.run(argv, cwd=tmp_path, capture_output=True, text=True, **options)
        assert "Traceback" not in done.stderr
        return done

    return run
