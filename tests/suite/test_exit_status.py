"""Status 1 is a finding. Whatever else goes wrong is status 2, with one sentence."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from resampling_oracle import InputError
from resampling_oracle.subjects.reach import installed_versions
from tests.helpers import COMMAND, write_subject

LEAST = ["--effort", "quick", "--max-size", "32", "--only", "seed.repeatable"]


def run(folder, *words, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    return subprocess.run([COMMAND, *words], cwd=folder, text=True, **streams)


def wrapper(folder, body):
    (path := folder / "python.sh").write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_stdout_is_status_2_and_the_files_are_still_written(tmp_path):
    write_subject(tmp_path, "")
    with Path("/dev/full").open("w") as full:
        done = run(tmp_path, "check", "mine.py:systematic", *LEAST, "--json", "r.json", stdout=full)
        assert run(tmp_path, "--version", stdout=full, stderr=full).returncode == 2
    assert done.returncode == 2 and (tmp_path / "r.json").exists()
    assert done.stderr == "Cannot write to standard output: No space left on device.\n"


@pytest.mark.parametrize("word", ["--help", "--version"])
def test_a_closed_pipe_is_status_2(tmp_path, word):
    reader, writer = os.pipe()
    os.close(reader)
    done = run(tmp_path, word, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (2, "Cannot write to standard output: Broken pipe.\n")


def test_with_no_streams_at_all_a_noisy_wrapper_works(tmp_path):
    write_subject(tmp_path, "")
    python = wrapper(tmp_path, f'echo Welcome; printf "[1, 2]"; exec {sys.executable} "$@"')
    words = ["check", "mine.py:systematic", *LEAST, "--python", python]
    assert run(tmp_path, *words, preexec_fn=lambda: os.closerange(0, 3)).returncode == 0


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("echo Welcome; echo no licence >&2; exit 1", "status 1, having written: no licence"),
        (f'{sys.executable} "$@" | sed -u "s/^/log: /"', "among the worker's answers"),
        (f'exec {sys.executable} -IS "$@"', "that environment has no NumPy"),
    ],
    ids=["fails", "rewrites", "bare"],
)
def test_a_wrapper_that_cannot_work_gets_a_sentence(tmp_path, body, words):
    with pytest.raises(InputError, match=words):
        installed_versions(["numpy"], wrapper(tmp_path, body))


def test_an_error_of_ours_is_one_sentence_unless_the_traceback_is_asked_for(tmp_path):
    # A broken installation is an error that no command expects.
    (tmp_path / "msgspec.py").write_text("raise RuntimeError('half installed')")
    broken = {"env": {**os.environ, "PYTHONPATH": str(tmp_path)}}
    done = run(tmp_path, "check", "math:sin", **broken)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "RuntimeError: half installed" in done.stderr and "--traceback" in done.stderr
    done = run(tmp_path, "check", "math:sin", "--traceback", **broken)
    assert done.returncode == 2 and 'msgspec.py", line 1' in done.stderr
