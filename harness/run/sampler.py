"""Split a sample's calls into batches, keep the workers busy with them, and join the answers."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from ...contract.case import Case
from ...contract.draws import Draws
from ...contract.driver import Due
from ...contract.sample import Sample
from ...contract.subject import Order
from ..inputs.plan import Entry
from .calls import CELLS_A_BATCH, Calls, batch_size

CASES_A_GROUP = 32
#: Calls that gave no answer are left out of a sample only while they are this rare.
ANSWERS_A_DEFECT = 2000


@dataclass(frozen=True)
class Sampler:
    calls: Calls
    _ordered_ahead: dict[Entry, Order] = field(default_factory=dict, init=False)

    def samples(self, entries: Iterable[Entry], *, consecutive: bool = False) -> Iterator[Sample]:
        """A sample for each entry that gets usable answers. Workers make the calls side by side."""
        orders: deque[Order] = deque()
        some_failed = False
        try:
            # One group ahead on any number of cores, so that the same calls are made.
            for group in chain(_groups_of(entries), [[]]):
                earlier = len(orders)
                orders += (
                    self._ordered_ahead.pop(entry)
                    if entry in self._ordered_ahead
                    else self._order(*entry, "in turn" if consecutive else "soon")
                    for entry in group
                    if entry[1] > 0
                )
                for _ in range(earlier):
                    case = orders[0].case
                    dropped = case in self.calls.history.timeouts.fatal or (
                        some_failed
                        and (
                            self.calls.history.timeouts.exhausted
                            or self.calls.history.costs.too_slow(case)
                        )
                    )
                    sample = None if dropped else self._joined(orders[0].answers)
                    self.calls.subject.driver.forget(orders.popleft().jobs)
                    some_failed |= sample is None
                    yield from [sample] if sample else []
        finally:
            self.calls.subject.driver.forget(job for order in orders for job in order.jobs)

    def _order(self, case: Case, calls: int, due: Due) -> Order:
        if case in self.calls.history.timeouts.fatal:
            return Order(case, iter(()))
        size = batch_size(case, consecutive=due == "in turn")
        requests = [
            self.calls.request(case, min(size, calls - done)) for done in range(0, calls, size)
        ]
        return self.calls.subject.order(requests, due)

    def order_ahead(self, case: Case, calls: int) -> None:
        """Let spare workers start on a sample that will be asked for later."""
        self._ordered_ahead[case, calls] = self._order(case, calls, "later")

    def call_off(self) -> None:
        """Whatever was ordered ahead, and has not been read, never will be."""
        while self._ordered_ahead:
            self.calls.subject.driver.forget(self._ordered_ahead.popitem()[1].jobs)

    def _joined(self, batches: Iterable[Draws]) -> Sample | None:
        parts, answers, defects = [], 0, 0
        for draws in map(self.calls.noted, batches):
            case = draws.request.case
            answers += len(draws.counts)
            defects += len(draws.counts) < draws.request.calls
            if case in self.calls.history.timeouts.fatal:
                return None
            if defects > 1 + answers // ANSWERS_A_DEFECT:
                return None
            parts.append(draws.sample.narrowed())
        if answers < ANSWERS_A_DEFECT * defects:
            return None
        sample = parts[0] if len(parts) == 1 else Sample.joined(case, parts)
        return sample if np.isfinite(sample.new_sum).all() else None


def _groups_of(entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    """Enough work at a time to keep workers busy, and little enough to hold in memory."""
    group, cells = [], 0
    for case, calls in entries:
        group.append((case, calls))
        cells += case.size * calls
        if len(group) == CASES_A_GROUP or cells > 4 * CELLS_A_BATCH:
            yield group
            group, cells = [], 0
    yield group
