"""What a whole run has spent: seeds, calls and patience."""

import hashlib
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from ..contract.case import Case
from ..contract.effort import TIMEOUT
from ..contract.subject import Draws

SEED_MASK = 2**31 - 1
#: After this many hangs and crashes, only the checks' main inputs are still tried.
MOST_FATAL_CALLS = 4
#: A subject whose time grows faster than N^1.6 is not given sizes that would take longer a call.
SLOWEST_CALL_SECONDS = 0.75


@dataclass
class Ledger:
    seed: int
    on_calls: Callable[[int], None] = lambda calls: None
    timeout: int = TIMEOUT
    calls: Counter[Case] = field(default_factory=Counter)
    total_calls: int = 0
    largest_n: int = 0
    largest_m: int = 0
    #: The smallest size that was left out for being too slow.
    too_slow_at: int | None = None
    fatal: dict[Case, Draws] = field(default_factory=dict)
    _seconds_a_call: dict[int, float] = field(default_factory=dict)
    _seeds_used: int = 0

    def fresh_seed(self) -> int:
        """A 31-bit seed. The map from the counter is one to one, so no seed is used twice."""
        self._seeds_used += 1
        base = int.from_bytes(hashlib.sha256(str(self.seed).encode()).digest()[:4])
        value = (base + self._seeds_used) & SEED_MASK
        for multiplier in (0x2C1B3C6D, 0x297A2D39):
            value = (value ^ value >> 15) * multiplier & SEED_MASK
        return value ^ value >> 15

    @property
    def worn_out(self) -> bool:
        return len(self.fatal) >= MOST_FATAL_CALLS

    def forgive(self, case: Case) -> bool:
        """Allow calls again on a case where only planted uniforms were fatal; say if any were."""
        return self.fatal.pop(case, None) is not None

    def patience(self, case: Case) -> float:
        """Seconds to wait for one call. Once the run has failed, a wait decides nothing."""
        return (min(2, self.timeout) if self.fatal else self.timeout) + 1e-4 * case.size

    def record(self, draws: Draws) -> None:
        case, batch = draws.request.case, draws.batch
        made = len(draws.counts) + bool(batch.defect)
        self.calls[case] += made
        self.total_calls += made
        self.on_calls(self.total_calls)
        if case.verbatim:
            return
        if batch.defect and batch.defect.fatal:
            self.fatal[case] = draws
        self.largest_n, self.largest_m = max(self.largest_n, case.n), max(self.largest_m, case.m)
        if case.n == case.m >= 1000 and not batch.defect:
            best = self._seconds_a_call.get(case.n, math.inf)
            self._seconds_a_call[case.n] = min(best, max(batch.seconds / made, 1e-9))

    def too_slow(self, case: Case) -> bool:
        """Quadratic code can be correct, and would run for hours at N = 2^20."""
        size, times = math.sqrt(case.n * case.m), self._seconds_a_call
        if not times or size <= max(times) or max(times) < 4 * min(times):
            return False
        small, large = min(times), max(times)
        exponent = math.log(times[large] / times[small]) / math.log(large / small)
        if exponent < 1.6 or times[large] * (size / large) ** 2 < SLOWEST_CALL_SECONDS:
            return False
        self.too_slow_at = min(self.too_slow_at or case.size, case.size)
        return True
