"""A single call that broke a rule."""

from dataclasses import dataclass

from ...contract.draws import Request
from ...contract.driver import Defect
from ...contract.formula import Formula


@dataclass(frozen=True)
class Quantity:
    """A function of one call's ``counts``, and the values that it may take."""

    formula: Formula
    low: int
    high: int
    name: str


@dataclass(frozen=True)
class Violation:
    request: Request
    call: int
    message: str
    expected: str
    observed: str
    quantity: Quantity | None = None
    defect: Defect | None = None
    #: Rounding and one extreme uniform could explain it, so it must be seen to recur.
    marginal: bool = False
    loses_reference: bool = False
    #: It breaks only promises that we supposed.
    supposed: bool = False
    #: The case's size, kept so that sorting need not build its weights again.
    size: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", self.size or self.request.case.size)
