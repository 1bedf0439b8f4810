"""One input to a resampler, held as the NumPy source that builds it.

A reproduction prints the very expression that the check evaluated, so the two cannot differ, and
a million weights still fit on one line.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from types import CodeType
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]

LISTED_IN_FULL = 12


@lru_cache(maxsize=256)
def _compiled(source: str) -> CodeType:
    return compile(source, "<resampling-oracle>", "eval")


def evaluate(source: str, **names: Any) -> Any:
    """The value of an expression that this package wrote. Users' text never comes here."""
    with np.errstate(all="ignore"):
        return eval(_compiled(source), {"np": np, **names})


def literal(values: Iterable[float]) -> str:
    """Source for an array of these finite numbers.

    >>> literal([1.0, 0.25])
    'np.array([1, 0.25], float)'
    """
    words = (repr(float(value)).removesuffix(".0") for value in values)
    return f"np.array([{', '.join(words)}], float)"


@dataclass(frozen=True)
class Case:
    #: An expression for the weights, not normalised.
    source: str
    m: int
    #: -1 or 1 moves the weights far from 1 for a subject that accepts them unnormalised.
    magnitude: int = 0
    #: An expression for the (N, d) points, where the check cares which they are.
    points: str | None = None
    #: Hand the weights over as they are, because they are invalid on purpose.
    verbatim: bool = False
    label: str = field(default="", compare=False)
    #: The same kind of input at another N, for shrinking.
    resize: Callable[[int], "Case"] | None = field(default=None, compare=False)

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(evaluate(self.source), dtype=np.float64)

    @property
    def n(self) -> int:
        return len(self.weights)

    @property
    def size(self) -> int:
        return max(self.n, self.m)

    @cached_property
    def expected(self) -> Floats:
        """Each particle's expected number of offspring."""
        return self.m * (self.weights / float(self.weights.sum()))

    def __str__(self) -> str:
        if self.n > LISTED_IN_FULL:
            return f"{self.label or 'see the reproduction'}; N = {self.n:,}, M = {self.m:,}"
        shown = self.weights if self.verbatim else self.expected / self.m
        far = {-1: ", scaled far down", 0: "", 1: ", scaled far up"}[self.magnitude]
        return f"[{', '.join(f'{weight:.4g}' for weight in shown)}]{far}, M = {self.m:,}"
