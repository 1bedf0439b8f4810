"""One pass of the checks over a subject: its budget, and the draws that the checks share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..contract.case import Case, Floats, Integers
from ..contract.check import CannotCheckError
from ..contract.effort import Effort
from ..contract.subject import Draws, Request, Subject
from . import plan
from .costs import Costs
from .promises import Promises
from .rules import Rule, Violation, violations_in
from .seeds import Seeds
from .tally import Tally
from .timeouts import Timeouts

T = TypeVar("T")

CALLS_A_BATCH = 2048
CELLS_A_BATCH = 2**18
#: Calls that gave no answer are left out of a sample only while they are this rare.
ANSWERS_A_DEFECT = 2000


@dataclass(frozen=True, eq=False)
class Sample:
    case: Case
    #: One row a call, in the narrowest type that holds them: widen before any arithmetic.
    counts: Integers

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


@dataclass(eq=False)
class Trial:
    promises: Promises
    effort: Effort
    #: The chance of a false alarm that each confirmation may spend.
    level: float
    #: The largest N or M to try.
    largest: int
    #: Weights that the user supplied.
    own_cases: Sequence[Case] = ()
    #: These four last for the whole run.
    seeds: Seeds = field(default_factory=lambda: Seeds(0))
    tally: Tally = field(default_factory=Tally)
    timeouts: Timeouts = field(default_factory=Timeouts)
    costs: Costs = field(default_factory=Costs)
    violations: dict[Rule, list[Violation]] = field(
        default_factory=lambda: defaultdict(list), init=False
    )
    _shared: dict[Callable[..., Any], Any] = field(default_factory=dict, init=False)

    @property
    def subject(self) -> Subject:
        return self.promises.subject

    def shared(self, compute: Callable[["Trial"], T]) -> T:
        """Work that several checks need, done once."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        value: T = self._shared[compute]
        return value

    def affords(self, case: Case) -> bool:
        return case.size <= self.largest and not self.costs.too_slow(case)

    def allows(self, case: Case) -> bool:
        return self.affords(case) and self.promises.judges(case)

    def request(self, case: Case, calls: int, uniforms: Floats | None = None) -> Request:
        seed, timeout = self.seeds.fresh(), self.timeouts.seconds(case)
        return Request(case, calls, seed, timeout, uniforms=uniforms)

    def draw(self, request: Request) -> Draws:
        """One batch. If its uniforms are ordinary, any violation of a rule is remembered."""
        if known := self.timeouts.fatal.get(request.case):
            return known
        return self._noted(self.subject.draw(request))

    def _noted(self, draws: Draws) -> Draws:
        for keeper in (self.tally, self.timeouts, self.costs):
            keeper.record(draws)
        request = draws.request
        ordinary = request.uniforms is None and not request.case.verbatim
        if ordinary and self.promises.judges(request.case):
            for rule, violation in violations_in(self.promises, draws):
                self.violations[rule].append(violation)
        return draws

    def batch_size(self, case: Case) -> int:
        return max(min(CELLS_A_BATCH // case.size, CALLS_A_BATCH), 1)

    def sample(self, case: Case, calls: int, *, consecutive: bool = False) -> Sample | None:
        """Fresh calls, or None if the subject gives no usable answers on this case."""
        if case in self.timeouts.fatal:
            return None
        size = self.batch_size(case)
        requests = [self.request(case, min(size, calls - done)) for done in range(0, calls, size)]
        in_turn = (self.subject.draw(request) for request in requests)
        parts, answers, defects = [], 0, 0
        with closing(in_turn if consecutive else self.subject.draw_all(requests)) as batches:
            for draws in map(self._noted, batches):
                answers += len(draws.counts)
                defects += bool(draws.batch.defect)
                if case in self.timeouts.fatal or defects > 1 + answers // ANSWERS_A_DEFECT:
                    return None
                parts.append(draws.counts.astype(np.min_scalar_type(draws.counts.max(initial=0))))
        if answers < ANSWERS_A_DEFECT * defects:
            return None
        return Sample(case, np.concatenate(parts))

    def require_sample(self, case: Case, calls: int, *, consecutive: bool = False) -> Sample:
        """Fresh calls on a case that the check cannot do without."""
        sample = self.sample(case, calls, consecutive=consecutive) if self.allows(case) else None
        return require_answers([sample] if sample else [])[0]

    def _pool(self, entries: Iterable[plan.Entry], least: int, vital: bool = False) -> list[Sample]:
        samples = []
        for case, calls in entries:
            if (vital or not self.timeouts.exhausted) and self.allows(case):
                samples.append(self.sample(case, self.effort.calls(calls, min(least, calls))))
        return [sample for sample in samples if sample]

    @cached_property
    def main(self) -> list[Sample]:
        return self._pool(plan.main_cases(self.promises.free_m), 1, vital=True)

    @cached_property
    def small(self) -> list[Sample]:
        """The main cases and the others whose law can be listed."""
        return self.main + self._pool(plan.small_cases(self.promises.free_m), 1)

    @cached_property
    def medium(self) -> list[Sample]:
        return self._pool(plan.medium_cases(self.promises.free_m), 1)

    @cached_property
    def families(self) -> list[Sample]:
        every = 4 if self.effort.scale < 1 else 1
        entries = plan.family_cases(self.promises.free_m, self.subject.unnormalised, every)
        own = [(case, max(min(2**22 // case.size, 20_000), 4)) for case in self.own_cases]
        return self._pool([*own, *entries], 24)

    @cached_property
    def large(self) -> list[Sample]:
        entries = plan.large_cases(self.promises.free_m)
        return self._pool(sorted(entries, key=lambda entry: entry[0].size), 1)

    @property
    def everything(self) -> list[Sample]:
        return self.small + self.medium + self.families + self.large


def require_answers(samples: Sequence[T]) -> Sequence[T]:
    if not samples:
        raise CannotCheckError("Its inputs are too large for this run, or got no usable answers.")
    return samples
