"""Many calls on one input."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...contract.cached import cached_property
from ...contract.case import Case, Floats, Integers


@dataclass(frozen=True, eq=False)
class Sample:
    case: Case
    #: One row a call, in the narrowest type that holds them: widen before any arithmetic.
    counts: Integers
    #: As in ``Draws``.
    extras: dict[str, Any] = field(default_factory=dict)

    @property
    def calls(self) -> int:
        return len(self.counts)

    @cached_property
    def means(self) -> Floats:
        return np.asarray(self.counts.mean(axis=0))

    @cached_property
    def variances(self) -> Floats:
        squares = np.einsum("ij,ij->j", self.counts, self.counts, dtype=np.float64)
        return np.asarray(np.maximum(squares / self.calls - self.means**2, 0))
