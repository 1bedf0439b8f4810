"""The adapters, against the real packages, in the environments that ``make peers`` builds."""

import json

import pytest

from resampling_oracle.subjects.libraries import known_adapters
from tests.helpers import ROOT

HOMES = {
    "particles": "particles",
    **dict.fromkeys(["stonesoup", "dynesty", "blackjax", "cuthbertlib"], "recent"),
}


def python_of(environment):
    folder = ROOT / "build/envs" / environment
    if not (folder / "installed").exists():
        pytest.skip("the libraries' environments are not built; run `make peers`")
    return folder / "bin/python"


@pytest.mark.parametrize(
    "name", [name for name in known_adapters() if name.partition("/")[0] in HOMES]
)
def test_an_adapter_gives_its_schemes_law(oracle, tmp_path, name):
    library, scheme = name.split("/")
    options = ["--effort", "quick", "--only", "law.joint", "--json", "r.json"]
    assert oracle("check", name, "--python", python_of(HOMES[library]), *options).returncode == 0
    report = json.loads((tmp_path / "r.json").read_text())
    assert scheme in report["identified"] and report["subject_version"] and report["replayable"]


def test_steering_works_under_numpy_1_and_inside_numba(oracle, tmp_path):
    options = ["--effort", "quick", "--only", "steered.law", "--json", "r.json"]
    assert (
        oracle("check", "particles/ssp", "--python", python_of("particles"), *options).returncode
        == 0
    )
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["checks"][0]["method"] == "computed" and report["versions"][
        "subject's numpy"
    ].startswith("1.")


def test_hilbertsfc_is_a_hilbert_curve(oracle):
    assert (
        oracle(
            "check-curve", "hilbertsfc/keys", "--python", python_of("recent"), "--strict"
        ).returncode
        == 0
    )
