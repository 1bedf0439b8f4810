"""The interface never changes the verdict: ``python -m benchmarks.matrix``.

Each algorithm is written out behind each interface that can express it, and then checked.
"""

import shlex
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from joblib import Parallel, delayed

from benchmarks.docs import publish
from benchmarks.environments import ROOT
from resampling_oracle.suite import session
from resampling_oracle.suite.runner import Listener
from resampling_oracle.suite.settings import Settings


class Algorithm(NamedTuple):
    #: An expression for the ancestors, in ``w``, ``m``, ``rng`` and perhaps ``reference``.
    ancestors: str
    scheme: str | None
    due: str

    @property
    def conditional(self) -> bool:
        return "reference" in self.ancestors


class Interface(NamedTuple):
    #: Defines ``resample`` by ``draw``. ``HELD`` stands for the reference, if there is one.
    source: str
    settings: tuple[tuple[str, Any], ...] = ()
    name: str = "resample"


ALGORITHMS = {
    "systematic": Algorithm("parts.systematic(w, m, rng)", None, "pass"),
    "residual, named": Algorithm("parts.residual(w, m, rng)", "residual", "pass"),
    "conditional multinomial": Algorithm(
        "steps.reference_plus_draws(w, m, rng, reference)", None, "pass"
    ),
    "a short offset": Algorithm("parts.in_strata(w, m, 0.8 * rng.random())", None, "fail"),
    "a stepped offset": Algorithm(
        "parts.in_strata(w, m, next(STEPS) * 0.618034 % 1)", None, "fail"
    ),
    "systematic, named stratified": Algorithm("parts.systematic(w, m, rng)", "stratified", "fail"),
    "a comb of one fewer": Algorithm("steps.comb_of_one_fewer(w, m, rng, reference)", None, "fail"),
}

PROGRAM = """
import json, sys
input()
conditional = "given" if "HELD" else None
print(json.dumps(dict(protocol=1, seeded=True, conditional=conditional)), flush=True)
for request in map(json.loads, sys.stdin):
    w, m = np.array(request["weights"], float), request["m"]
    rng, reference = np.random.default_rng(request["seed"]), request.get("reference")
    for _ in range(request["calls"]):
        try:
            print(draw(w, m, rngHELD).tolist())
        except Exception as error:
            print(json.dumps(dict(error=str(error))))
    sys.stdout.flush()
"""
INTERFACES = {
    "indices": Interface("resample = draw"),
    "indices and weights": Interface("""
def resample(w, m, rngHELD):
    return draw(w, m, rngHELD), np.full(m, 1 / m)"""),
    "counts": Interface(
        """
def resample(w, m, rngHELD):
    return np.bincount(draw(w, m, rngHELD), minlength=len(w))""",
        (("output", "counts"),),
    ),
    "particles": Interface("""
def resample(particles, w, m, rngHELD):
    return particles[draw(w, m, rngHELD)]"""),
    "particles and log-weights": Interface("""
def resample(particles, log_weights, m, rngHELD):
    return particles[draw(np.exp(log_weights), m, rngHELD)], np.zeros(m)"""),
    "a trigger": Interface(
        """
def resample(w, rngHELD):
    return draw(w, len(w), rngHELD) if 1 / (w @ w) < 0.6 * len(w) else np.arange(len(w))""",
        (("ess_threshold", 0.6),),
    ),
    "a trigger that only its weights show": Interface("""
def resample(w, rngHELD):
    if 1 / (w @ w) >= 0.6 * len(w):
        return np.arange(len(w)), w.copy()
    return draw(w, len(w), rngHELD), np.full(len(w), 1 / len(w))"""),
    "a batch": Interface(
        """
def resample(w, m, rng):
    return np.array([draw(row, m, rng) for row in w])""",
        (("batched", True),),
    ),
    "a method": Interface(
        """
class Filter:
    def resample(self, rngHELD):
        self.particles = self.particles[draw(self.weights, len(self.weights), rngHELD)]
        self.weights = np.full(len(self.weights), 1 / len(self.weights))""",
        name="Filter.resample",
    ),
    "a program": Interface(PROGRAM, name=""),
}
OPENING = f"""\
import sys
from itertools import count

import numpy as np

sys.path.insert(0, {str(ROOT)!r})
from benchmarks.gallery import parts, steps

STEPS = count()


def draw(w, m, rngHELD):
    return ANCESTORS

"""


def _expresses(interface: str, algorithm: Algorithm) -> bool:
    """A batch cannot be conditional, and a named scheme may skip only at a declared threshold."""
    if interface == "a batch":
        return not algorithm.conditional
    return not (algorithm.scheme and interface == "a trigger that only its weights show")


CELLS = [(a, i) for a, i in product(ALGORITHMS, INTERFACES) if _expresses(i, ALGORITHMS[a])]


def verdict(algorithm_name: str, interface_name: str) -> str:
    algorithm, interface = ALGORITHMS[algorithm_name], INTERFACES[interface_name]
    source = (OPENING + interface.source).replace("ANCESTORS", algorithm.ancestors)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cell.py"
        path.write_text(source.replace("HELD", ", reference" if algorithm.conditional else ""))
        reach = {"target": f"{path}:{interface.name}"}
        if not interface.name:
            reach = {"command": shlex.join([sys.executable, str(path)])}
        # Every one of these faults shows on small inputs.
        options = {"effort": "quick", "max_size": 32, **reach, **dict(interface.settings)}
        return session.run(Settings(scheme=algorithm.scheme, **options), Listener()).verdict


def main() -> None:
    verdicts = Parallel(-1, batch_size=1)(delayed(verdict)(*cell) for cell in CELLS)
    wrong = [
        f"{algorithm} as {interface}: {found}"
        for (algorithm, interface), found in zip(CELLS, verdicts, strict=True)
        if found != ALGORITHMS[algorithm].due
    ]
    summary = (
        f"Of {len(CELLS)} pairs of {len(ALGORITHMS)} algorithms and {len(INTERFACES)} interfaces, "
        f"{len(CELLS) - len(wrong)} get the verdict that is due."
    )
    publish("evidence.md", "matrix", summary)
    if wrong:
        raise SystemExit("\n".join(wrong))


if __name__ == "__main__":
    main()
