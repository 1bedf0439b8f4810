"""The user's own weights, from files and from ``check()``, as inputs."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...contract.case import Case
from ...contract.text import printable
from ...contract.validation import valid_weights
from ...reference.exact import exact
from ..settings import Settings
from .weights import read_weights


@dataclass(frozen=True)
class OwnWeights:
    cases: list[Case]
    #: What was read, for the report.
    notes: list[str]


def _own_case(weights: Iterable[Any], label: str) -> Case:
    values = [exact(weight, "A weight") for weight in valid_weights(weights)]
    # Only the ratios matter, so weights that floats could not hold or sum are brought into range.
    scale = Fraction(1) if 1e-6 < max(values) < 1e6 else max(values)
    return Case.of((float(value / scale) for value in values), label=label)


def own_weights(settings: Settings, given: Iterable[Any] = ()) -> OwnWeights:
    vectors = list(given)
    if vectors and not isinstance(vectors[0], Iterable):
        vectors = [vectors]
    files = settings.weights_file
    cases = [_own_case(read_weights(Path(name)), f"from {printable(name)}") for name in files]
    return OwnWeights(cases + [_own_case(weights, "your own") for weights in vectors], [])
