"""How far a sample strays from many claims at once. This guides the search, and decides nothing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...contract.cached import cached_property
from ...contract.case import Floats
from ...contract.sample import Sample
from ..claims.confirm import Candidate, Claim
from ..judge.evidence import score, suspicious_score


@dataclass(frozen=True)
class Deviations:
    """An entry for each claim: its mean's excess, and roughly the variance of one call."""

    name: str
    excess: Floats
    variance: Floats
    slack: Floats | float
    #: Builds an entry's claim. None where the deviation only points at an input.
    claim: Callable[[int], Claim] | None
    #: Whether each entry means the same on every input, so that inputs can be pooled.
    poolable: bool = False
    #: How many statistics were tried to find each entry.
    tried: int = 1

    @cached_property
    def beyond_rounding(self) -> Any:
        return np.copysign(np.maximum(np.abs(self.excess) - self.slack, 0), self.excess)

    def worst(self, calls: int, bar: float) -> Iterator[tuple[int, float]]:
        """The entries furthest above and below their means, if they score at least ``bar``."""
        # A cheap upper bound on the score spares most logarithms.
        if not (suspect := self.excess**2 > bar**2 / calls * (self.variance + self.slack)).any():
            return
        beyond, variance, suspects = (
            self.beyond_rounding,
            self.variance + self.slack,
            suspect.nonzero()[0],
        )
        for sign in (1, -1):
            side = suspects[sign * beyond[suspects] > 0]
            scores = score(sign * beyond[side], variance[side], calls)
            if scores.max(initial=0) >= bar:
                yield int(side[scores.argmax()]), float(scores.max())

    def candidates(self, sample: Sample, bar: float) -> list[Candidate]:
        claim = self.claim
        return (
            [Candidate(claim(k), sample, z) for k, z in self.worst(sample.calls, bar)]
            if claim
            else []
        )

    def bar(self, wasted: float) -> float:
        return suspicious_score(len(self.excess) * self.tried, wasted)
