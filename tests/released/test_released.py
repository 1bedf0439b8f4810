"""Files that version 0.1.0 wrote or read must still open whole. Never regenerate them.

``vectors.json`` keeps a few entries of each list. In ``exchange.txt``, ``>`` was sent to the C
example and ``<`` came back.
"""

import json
import shlex
import shutil
import sys
from pathlib import Path

import jsonschema
import msgspec
import pytest

from resampling_oracle.contract.case import Case
from resampling_oracle.contract.subject import Request
from resampling_oracle.reports.files import write_formats
from resampling_oracle.reports.json_format import from_json, to_json
from resampling_oracle.studies import StudyOptions, likelihood
from resampling_oracle.subjects.reach import reach_command
from resampling_oracle.suite.known_answers import Vectors
from resampling_oracle.suite.readers.pyproject import runs_asked_for
from tests.helpers import ROOT

HERE = Path(__file__).parent
REPLAY = """
import json, sys
for line in open(sys.argv[1]):
    if line[0] == "<":
        print(line[2:], end="", flush=True)
    elif json.loads(line[2:]) != json.loads(sent := input()):
        sys.exit(f"unexpected {sent}")
input()
"""


def holds(new, old):
    """Whether everything in ``old`` is still there; objects may have gained keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("kind", ["report", "collection", "study", "vectors"])
def test_json_fits_todays_schema_and_loses_nothing(kind):
    text = (HERE / f"{kind}.json").read_text("utf-8")
    schema = json.loads((ROOT / f"docs/schemas/{kind}.json").read_text())
    jsonschema.validate(json.loads(text), schema)
    result = msgspec.json.decode(text, type=Vectors) if kind == "vectors" else from_json(text)
    assert type(result).__name__.lower() == kind
    assert holds(json.loads(to_json(result)), json.loads(text))


@pytest.mark.parametrize(
    ("kind", "formats", "words"),
    [
        ("report", ["html", "junit", "markdown"], "offspring.unbiased"),
        ("collection", ["html", "junit", "markdown"], "No such file or directory"),
        ("study", ["html", "csv"], "stratified"),
    ],
)
def test_json_renders(tmp_path, kind, formats, words):
    paths = {name: tmp_path / name for name in formats}
    write_formats(from_json((HERE / f"{kind}.json").read_text("utf-8")), paths)
    assert all(words in path.read_text("utf-8") for path in paths.values())


def test_settings_mean_what_they_did(tmp_path, monkeypatch):
    shutil.copy(HERE / "settings.toml", tmp_path / "pyproject.toml")
    monkeypatch.chdir(tmp_path)
    function, program = runs_asked_for([], {})
    shared = {"effort": "quick", "seed": 3, "strict": True, "max_size": 32, "jobs": 1}
    shared |= {"timeout": 20, "only": ("law.joint", "offspring.unbiased")}
    assert holds(vars(function), shared) and holds(vars(program), shared)
    assert (function.target, function.scheme, function.expected_failures) == (
        "filterpy.monte_carlo:residual_resample",
        "residual",
        {"law.joint": "known"},
    )
    assert function.conventions == {
        "weights": "normalised",
        "dtype": "float64",
        "output": "indices",
        "order": "given",
        "m_equals_n": True,
        "dimensions": (1,),
    }
    assert (program.command, program.skip, program.weights_file) == (
        "./resampler --fast",
        ("scale",),
        ("weights.csv",),
    )


@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning")
def test_a_checkpoint_resumes_to_the_study_that_it_gave(tmp_path):
    done = []
    options = StudyOptions(
        jobs=1,
        checkpoint=Path(shutil.copy(HERE / "study.checkpoint", tmp_path)),
        progress=lambda runs, total: done.append(runs),
    )
    new = likelihood.study(options, likelihood.Size(3, 16, 8))
    old = from_json((HERE / "study.json").read_text("utf-8"))
    assert done == [8]
    curves = [
        [series.y for section in study.sections for f in section.figures for series in f.series]
        for study in (old, new)
    ]
    assert curves[0] and all(any(y == pytest.approx(z) for z in curves[1]) for y in curves[0])


def test_a_program_of_protocol_1_is_asked_and_understood_as_it_was():
    command = shlex.join([sys.executable, "-c", REPLAY, str(HERE / "exchange.txt")])
    replies = [
        json.loads(line[2:]) for line in (HERE / "exchange.txt").read_text().splitlines()[3:]
    ]
    with reach_command(command, {}) as subject:
        batch = subject.draw(Request(Case.of([3, 4, 6, 7]), 8, 0, 30)).batch
        profile = subject.profile
    assert (batch.defect, batch.outputs.tolist()) == (None, replies)
    assert (profile.scheme, profile.takes_seed, profile.steerable) == ("systematic", True, True)
