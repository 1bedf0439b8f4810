"""From a package to settings, and into a ``pyproject.toml`` that is otherwise left alone."""

import tomllib

import pytest

from resampling_oracle import InputError
from resampling_oracle.suite.discovery import Entry
from resampling_oracle.suite.readers.pyproject import runs_asked_for
from resampling_oracle.suite.settings_table import Pyproject
from tests.helpers import write_subject

PACKAGE = """
def resample_from_one(log_weights, m, rng):
    return systematic(np.exp(log_weights), m, rng) + 1

class StratifiedResampler:
    def __call__(self, particles, weights):
        return particles[systematic(weights, len(weights), np.random)]

def resample_with(weights, m, rng, kernel):
    return kernel.apply(weights)

def save_resampled(weights):
    open("called", "w")

def summarise(weights):
    open("called", "w")
"""
ENTRY = Entry({"target": 'it\'s "é".py:f', "m_equals_n": True}, {"m_equals_n": "a\nb = 1"})


def test_init_finds_what_it_can_call_and_adds_it_once(oracle, tmp_path, monkeypatch):
    (tmp_path / "smc").mkdir()
    (tmp_path / "smc/__init__.py").touch()
    (tmp_path / "smc/other.py").write_text("open('called', 'w')")
    (tmp_path / "smc/broken.py").write_text("import absent\ndef resample(weights): ...")
    write_subject(tmp_path, PACKAGE, "smc/steps.py")
    done = oracle("init", "smc", "--write")
    written = (tmp_path / "pyproject.toml").read_text()
    assert done.returncode == 0 and "Running your code" in done.stderr
    assert tomllib.loads(done.stdout) == tomllib.loads(written)
    assert "resample_with: nothing can be passed" in done.stdout and "'absent'" in done.stdout
    assert "though it is named stratified" in written and '"one-based"  # guessed' in written
    assert not (tmp_path / "called").exists()
    monkeypatch.chdir(tmp_path)
    assert {run.target: (run.scheme, run.conventions) for run in runs_asked_for([], {})} == {
        "smc.steps:systematic": ("systematic", {}),
        "smc.steps:resample_from_one": (
            "systematic",
            {"weights": "log-normalised", "output": "one-based"},
        ),
        "smc.steps:StratifiedResampler.__call__": ("systematic", {"output": "particles"}),
    }
    assert oracle("init", "smc", "--write").returncode == 0
    assert (tmp_path / "pyproject.toml").read_text() == written


@pytest.mark.parametrize(
    "before",
    [
        b"",
        b'\xef\xbb\xbf[project]\r\nname = "caf\xc3\xa9"  # kept\r\nx = nan',
        b'[tool.resampling_oracle]\nstrict = true\n\n[[tool.resampling_oracle.targets]]\ntarget = "a:b"\n[z]\n',  # noqa: E501
        b'# targets = [\r\n[other]\r\ntargets = []\r\n[tool.resampling-oracle]\r\ntargets = ["a:b"]\r\n',  # noqa: E501
    ],
)
def test_the_rest_of_the_file_is_left_byte_for_byte(before, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "pyproject.toml").write_bytes(before)
    Pyproject().add([ENTRY])
    after, added = path.read_bytes(), len(path.read_bytes()) - len(before)
    assert any(after[:k] + after[k + added :] == before for k in range(len(before) + 1))
    assert after.count(b"\r\n") == (after.count(b"\n") if b"\r\n" in before else 0)
    runs = {run.target: run.m_equals_n for run in runs_asked_for([], {})}
    assert runs == {ENTRY.values["target"]: True, **({"a:b": None} if b"a:b" in before else {})}


@pytest.mark.parametrize(
    ("before", "words"),
    [
        (b"[project", "not valid TOML"),
        ("[project]".encode("utf-16"), "save it as UTF-8"),
        (b"tool = 3", "no place for a list"),
        (b"tool = { resampling-oracle = { strict = true } }", "paste them in"),
    ],
)
def test_a_file_that_cannot_be_added_to_is_not_touched(before, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "pyproject.toml").write_bytes(before)
    with pytest.raises(InputError, match=words):
        Pyproject().add([ENTRY])
    assert path.read_bytes() == before
