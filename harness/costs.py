"""A model of the subject's time. Quadratic code can be correct, and take hours at N = 2^20."""

import math
from dataclasses import dataclass, field

from ..contract.case import Case
from ..contract.subject import Draws

#: A subject whose time grows faster than N^1.6 is not given sizes that would take longer a call.
SLOWEST_CALL_SECONDS = 0.75


@dataclass
class Costs:
    #: The smallest size that was left out for being too slow.
    too_slow_at: int | None = None
    _seconds_a_call: dict[int, float] = field(default_factory=dict)

    def record(self, draws: Draws) -> None:
        case, batch = draws.request.case, draws.batch
        if case.n == case.m >= 1000 and not batch.defect:
            best = self._seconds_a_call.get(case.n, math.inf)
            self._seconds_a_call[case.n] = min(best, max(batch.seconds / draws.calls, 1e-9))

    def too_slow(self, case: Case) -> bool:
        size, times = math.sqrt(case.n * case.m), self._seconds_a_call
        if not times or size <= max(times) or max(times) < 4 * min(times):
            return False
        small, large = min(times), max(times)
        exponent = math.log(times[large] / times[small]) / math.log(large / small)
        if exponent < 1.6 or times[large] * (size / large) ** 2 < SLOWEST_CALL_SECONDS:
            return False
        self.too_slow_at = min(self.too_slow_at or case.size, case.size)
        return True
