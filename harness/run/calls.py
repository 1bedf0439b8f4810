"""Make batches of calls. Each batch, whoever asked for it, is counted and held to the rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...contract.case import Case, Floats
from ...contract.draws import Draws, Request
from ...contract.driver import Due
from ...contract.subject import Subject
from ..rules.each_call import Rule, violations_in
from ..rules.promises import Promises
from ..rules.violations import Violation
from .history import History
from .seeds import Seeds

#: A batch is one job for a worker. These keep its answer small, and only affect the time.
CALLS_A_BATCH, CELLS_A_BATCH = 2048, 2**18


def batch_size(case: Case, consecutive: bool = False) -> int:
    """Each batch has a generator of its own, so consecutive calls get long ones."""
    most = CELLS_A_BATCH // case.size
    return max(most if consecutive else min(most, CALLS_A_BATCH), 1)


@dataclass(frozen=True)
class Calls:
    promises: Promises
    seeds: Seeds
    history: History
    violations: dict[Rule, list[Violation]]

    @property
    def subject(self) -> Subject:
        return self.promises.subject

    def fresh(self, case: Case, calls: int, uniforms: Floats | None = None) -> Draws:
        """One batch, with a seed of its own."""
        return self.draw(self.request(case, calls, uniforms))

    def request(self, case: Case, calls: int, uniforms: Floats | None = None) -> Request:
        seed, timeout = self.seeds.fresh(), self.history.timeouts.seconds(case)
        request = Request(
            case, calls, seed, timeout, uniforms=uniforms, any_width=self.promises.weighted
        )
        if not self.subject.conventions.conditional or case.reference is not None or case.verbatim:
            return request
        random, parts = np.random.default_rng(seed + 2**31), []
        drawn = random.choice(case.n, calls, p=case.expected / case.m)
        for parent, times in zip(*np.unique(drawn, return_counts=True), strict=True):
            slot = int(random.integers(case.m)) if self.subject.profile.takes_slot else None
            parts.append(self.request(case.given(int(parent), slot), int(times)))
        return replace(request, parts=tuple(parts))

    def draw(self, request: Request) -> Draws:
        """One batch. If its uniforms are ordinary, any violation of a rule is remembered."""
        if known := self.history.timeouts.fatal.get(request.case):
            return known
        return self.noted(self.subject.draw(request))

    def draw_all(self, requests: Sequence[Request], due: Due = "soon") -> Iterator[Draws]:
        """As ``draw`` for each, without waiting for one answer before asking for the next."""
        known, forget = dict(self.history.timeouts.fatal), self.subject.driver.forget
        orders = {
            k: self.subject.order([request], due)
            for k, request in enumerate(requests)
            if request.case not in known
        }
        try:
            for k, case in enumerate(request.case for request in requests):
                draws = known.get(case) or self.noted(next(orders[k].answers))
                if case in self.history.timeouts.fatal:
                    known[case] = draws
                    forget(
                        job for each in orders.values() if each.case == case for job in each.jobs
                    )
                yield draws
        finally:
            forget(job for order in orders.values() for job in order.jobs)

    def noted(self, draws: Draws) -> Draws:
        request = draws.request
        if self.history.costs.excuses(draws):
            return replace(draws, batch=replace(draws.batch, defect=None))
        self.history.tally.record(draws)
        self.history.timeouts.record(draws)
        self.history.costs.record(self.subject, draws)
        if request.uniforms is None and not request.case.verbatim:
            for rule, violation in violations_in(self.promises, draws):
                self._note(rule, violation)
        return draws

    def _note(self, rule: Rule, violation: Violation) -> None:
        # Without its weights, which could fill the memory.
        light = replace(violation.request, case=replace(violation.request.case), parts=())
        self.violations[rule].append(replace(violation, request=light))
