"""A model of the subject's time. Correct code may cost N·M, or N·M·max w as rejection does."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...contract.case import Case, Floats
from ...contract.draws import Draws, Request
from ...contract.subject import Subject
from ..inputs.families import family

#: A call is slow if it takes this long, and this many times what linear growth would give.
NOTICEABLE_SECONDS, TIMES_LINEAR = 0.005, 8
#: So is one that takes this long, at twice linear growth. Once a call has been slow, inputs that
#: would take longer than this are left out.
SLOWEST_SECONDS = 0.75
#: Below this size, an input costs nothing to speak of.
SMALL = 256
#: A timeout is a hang if an input at least as costly took less than this share of the wait.
QUICKLY = 0.1
#: The cheapest weights for rejection sampling, and the dearest.
RUNG = ("weights within 10% of equal", "the last weight dominant")


def _work(case: Case) -> Floats:
    return np.array([case.n * case.m, case.n * case.expected.max()])


@dataclass
class Costs:
    #: The smallest size that was left out for being too slow.
    too_slow_at: int | None = None
    #: Until a call is slow, no input is left out, so that timing cannot change a report.
    superlinear: bool = False
    _climbed: int = SMALL // 4
    #: Seconds a particle on the first rung of the climb.
    _linear_rate: float = math.inf
    #: For each measure of work, the fewest seconds that a unit has taken: an upper bound.
    _rates: Floats = field(default_factory=lambda: np.full(2, np.inf))
    _answered: list[tuple[Floats, float]] = field(default_factory=list)
    _timed_out: list[Floats] = field(default_factory=list)

    def record(self, subject: Subject, draws: Draws) -> None:
        case, batch = draws.request.case, draws.batch
        if case.size < SMALL or case.verbatim or batch.defect:
            return
        work, seconds = _work(case), max(batch.seconds / draws.calls, 1e-9)
        linear = self._linear_rate * case.size
        bar = min(max(NOTICEABLE_SECONDS, TIMES_LINEAR * linear), max(SLOWEST_SECONDS, 2 * linear))
        # Timed again, since it may have been compiling, or the machine busy.
        for _ in range(3):
            if seconds > bar and not self.superlinear:
                again = subject.draw(
                    replace(draws.request, calls=1, uniforms=None, parents=None)
                ).batch
                seconds = 0 if again.defect else min(seconds, again.seconds)
        if seconds:
            self.superlinear |= seconds > bar
            self._rates = np.minimum(self._rates, seconds / work)
            self._answered.append((work, seconds))

    def climb(self, subject: Subject, case: Case, timeout: float) -> None:
        """Time the subject on the way up to this case, so that no step is a leap."""
        while case.size >= SMALL and 4 * self._climbed < max(case.size, 2 * SMALL):
            # Linear code that has come this far needs no more watching.
            if self._climbed >= 2**14 and not self.superlinear:
                return
            rung = [family(label, 4 * self._climbed) for label in RUNG]
            if all(map(self._is_too_slow, rung)):
                return
            self._climbed *= 4
            timed = [
                subject.draw(Request(each, 2, 0, timeout))
                for each in rung
                if not self._is_too_slow(each)
            ]
            for draws in timed:
                self.excuses(draws)
                self.record(subject, draws)
            if self._climbed == SMALL:
                # Again, now that any compiling is done.
                again = [subject.draw(Request(each, 4, 0, timeout)).batch for each in rung]
                rate = max(batch.seconds for batch in again) / 4 / SMALL
                self._linear_rate = math.inf if any(batch.defect for batch in again) else rate

    def _is_too_slow(self, case: Case, calls: int = 1) -> bool:
        if case.size < SMALL or not (self.superlinear or self._timed_out):
            return False
        work = _work(case)
        slow = self.superlinear and bool(self._rates @ work * calls > 2 * SLOWEST_SECONDS)
        return slow or any((work >= other / 2).all() for other in self._timed_out)

    def too_slow(self, case: Case, calls: int = 1) -> bool:
        if slow := self._is_too_slow(case, calls):
            self.too_slow_at = min(self.too_slow_at or case.size, case.size)
        return slow

    def excuses(self, draws: Draws) -> bool:
        """Whether a call that timed out, or ran out of memory, may just have been costly."""
        case, defect = draws.request.case, draws.batch.defect
        if not defect or case.size < 4 * SMALL or case.verbatim:
            return False
        if defect.kind != "hang" and not (
            defect.kind == "crash" and "memory" in defect.text.lower()
        ):
            return False
        work, soon = _work(case), QUICKLY * draws.request.timeout
        if any((other >= work).all() and seconds < soon for other, seconds in self._answered):
            return False
        self._timed_out.append(work)
        return self.too_slow(case)
