"""How long to wait for a call, and which inputs have hung or crashed."""

from dataclasses import dataclass, field

from ...contract.case import Case
from ...contract.draws import Draws
from ...contract.effort import TIMEOUT

#: After this many hangs and crashes, only the checks' main inputs are still tried.
MOST_FATAL_CALLS = 4


@dataclass
class Timeouts:
    small_call: int = TIMEOUT
    fatal: dict[Case, Draws] = field(default_factory=dict)

    @property
    def exhausted(self) -> bool:
        return len(self.fatal) >= MOST_FATAL_CALLS

    def seconds(self, case: Case) -> float:
        """The wait for one call. Once the run has failed, a long wait decides nothing."""
        return (min(2, self.small_call) if self.fatal else self.small_call) + 1e-4 * case.size

    def record(self, draws: Draws) -> None:
        case, defect = draws.request.case, draws.batch.defect
        if defect and defect.fatal and not case.verbatim:
            self.fatal[case] = draws

    def forgive(self, case: Case) -> bool:
        """Allow calls again on a case where only planted uniforms were fatal; say if any were."""
        return self.fatal.pop(case, None) is not None
