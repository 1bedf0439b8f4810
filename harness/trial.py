"""One pass of the checks over a subject: its budget, and the draws that the checks share."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, takewhile
from typing import Any, TypeVar

import numpy as np

from ..contract.cached import cached_property
from ..contract.case import Case, Floats, Integers
from ..contract.check import CannotCheckError
from ..contract.draws import Draws, Request
from ..contract.driver import Due
from ..contract.effort import Effort
from ..contract.subject import Order, Subject
from . import plan
from .costs import Costs
from .promises import Promises
from .rules import Rule, violations_in
from .seeds import Seeds
from .tally import Tally
from .timeouts import Timeouts
from .violations import Violation

T = TypeVar("T")

CALLS_A_BATCH = 2048
CELLS_A_BATCH = 2**18
CASES_A_GROUP = 32
#: Their answers wait in memory.
MOST_CELLS_AHEAD = 2**24
FEWEST_MAIN_CALLS = 6_500
#: Calls that gave no answer are left out of a sample only while they are this rare.
ANSWERS_A_DEFECT = 2000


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
    #: These five last for the whole run.
    seeds: Seeds = field(default_factory=lambda: Seeds(0))
    tally: Tally = field(default_factory=Tally)
    timeouts: Timeouts = field(default_factory=Timeouts)
    costs: Costs = field(default_factory=Costs)
    #: The inputs that findings name, by their description.
    accused: dict[str, Case] = field(default_factory=dict)
    violations: dict[Rule, list[Violation]] = field(
        default_factory=lambda: defaultdict(list), init=False
    )
    _shared: dict[Callable[..., Any], Any] = field(default_factory=dict, init=False)
    _ordered_ahead: dict[plan.Entry, Order] = field(default_factory=dict, init=False)

    @property
    def subject(self) -> Subject:
        return self.promises.subject

    def shared(self, compute: Callable[["Trial"], T]) -> T:
        """Work that several checks need, done once."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        value: T = self._shared[compute]
        return value

    def affords(self, case: Case, calls: int = 1) -> bool:
        """Whether the case is within this pass's sizes and the subject's speed."""
        size = max(case.formula.fixed.get("n") or case.n, case.m)
        if size > self.largest and case not in self.own_cases:
            return False
        if case.m == 1 and self.subject.conventions.conditional == "free":
            return False
        self.costs.climb(self.subject, case, self.timeouts.seconds(case))
        return not self.costs.too_slow(case, calls)

    def allows(self, case: Case) -> bool:
        """Whether it is also a case on which the counts can be judged."""
        return self.affords(case) and self.promises.judges(case)

    def thinned(self, sizes: Sequence[T], every: int = 4) -> Sequence[T]:
        """Fewer of these sizes, if the subject is compiled again for each."""
        return sizes[::every] if self.subject.profile.compiles_shapes else sizes

    def request(self, case: Case, calls: int, uniforms: Floats | None = None) -> Request:
        seed, timeout = self.seeds.fresh(), self.timeouts.seconds(case)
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
        if known := self.timeouts.fatal.get(request.case):
            return known
        return self._noted(self.subject.draw(request))

    def draw_all(self, requests: Sequence[Request], due: Due = "soon") -> Iterator[Draws]:
        """As ``draw`` for each, without waiting for one answer before asking for the next."""
        known, forget = dict(self.timeouts.fatal), self.subject.driver.forget
        orders = {
            k: self.subject.order([request], due)
            for k, request in enumerate(requests)
            if request.case not in known
        }
        try:
            for k, case in enumerate(request.case for request in requests):
                draws = known.get(case) or self._noted(next(orders[k].answers))
                if case in self.timeouts.fatal:
                    known[case] = draws
                    forget(
                        job for each in orders.values() if each.case == case for job in each.jobs
                    )
                yield draws
        finally:
            forget(job for order in orders.values() for job in order.jobs)

    def _noted(self, draws: Draws) -> Draws:
        request = draws.request
        if self.costs.excuses(draws):
            return replace(draws, batch=replace(draws.batch, defect=None))
        self.tally.record(draws)
        self.timeouts.record(draws)
        self.costs.record(self.subject, draws)
        if request.uniforms is None and not request.case.verbatim:
            for rule, violation in violations_in(self.promises, draws):
                self.note(rule, violation)
        return draws

    def note(self, rule: Rule, violation: Violation) -> None:
        # Without its weights, which could fill the memory.
        light = replace(violation.request, case=replace(violation.request.case), parts=())
        self.violations[rule].append(replace(violation, request=light))

    def batch_size(self, case: Case, consecutive: bool = False) -> int:
        """Each batch has a generator of its own, so consecutive calls get long ones."""
        most = CELLS_A_BATCH // case.size
        return max(most if consecutive else min(most, CALLS_A_BATCH), 1)

    def sample(self, case: Case, calls: int, *, consecutive: bool = False) -> Sample | None:
        """Fresh calls, or None if the subject gives no usable answers on this case."""
        return next(iter([*self.samples([(case, calls)], consecutive=consecutive)]), None)

    def samples(
        self, entries: Iterable[plan.Entry], *, consecutive: bool = False
    ) -> Iterator[Sample]:
        """A sample for each entry that gets usable answers. Workers make the calls side by side."""
        orders: deque[Order] = deque()
        some_failed = False
        try:
            # One group ahead on any number of cores, so that the seeds fall the same way.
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
                    dropped = case in self.timeouts.fatal or (
                        some_failed and (self.timeouts.exhausted or self.costs.too_slow(case))
                    )
                    sample = None if dropped else self._joined(orders[0].answers)
                    self.subject.driver.forget(orders.popleft().jobs)
                    some_failed |= sample is None
                    yield from [sample] if sample else []
        finally:
            self.subject.driver.forget(job for order in orders for job in order.jobs)

    def _order(self, case: Case, calls: int, due: Due) -> Order:
        if case in self.timeouts.fatal:
            return Order(case, iter(()))
        size = self.batch_size(case, consecutive=due == "in turn")
        requests = [self.request(case, min(size, calls - done)) for done in range(0, calls, size)]
        return self.subject.order(requests, due)

    def order_ahead(self) -> None:
        """Let spare workers start on the long samples of small inputs."""
        main, cells = self._resampled(plan.main_cases, FEWEST_MAIN_CALLS), 0
        others = self._resampled(plan.small_cases) + self._resampled(plan.medium_cases)
        for case, calls in main + others:
            if (cells := cells + case.size * calls) <= MOST_CELLS_AHEAD:
                self._ordered_ahead[case, calls] = self._order(case, calls, "later")

    def _joined(self, batches: Iterable[Draws]) -> Sample | None:
        parts, answers, defects = [], 0, 0
        extras = defaultdict(list)
        for draws in map(self._noted, batches):
            case = draws.request.case
            answers += len(draws.counts)
            defects += len(draws.counts) < draws.request.calls
            if case in self.timeouts.fatal or defects > 1 + answers // ANSWERS_A_DEFECT:
                return None
            parts.append(draws.counts.astype(np.min_scalar_type(draws.counts.max(initial=0))))
            for name in draws.extras.keys() - {"new_weights"}:
                if name != "mass" or self.promises.weighted:
                    extras[name].append(draws.extras[name])
        if answers < ANSWERS_A_DEFECT * defects:
            return None
        return Sample(
            case, np.concatenate(parts), {k: np.concatenate(v) for k, v in extras.items()}
        )

    def require_sample(self, case: Case, calls: int, *, consecutive: bool = False) -> Sample:
        """Fresh calls on a case that the check cannot do without."""
        sample = self.sample(case, calls, consecutive=consecutive) if self.allows(case) else None
        return require_answers([sample] if sample else [])[0]

    def _afforded(self, entries: Iterable[plan.Entry], least: int = 1) -> Iterator[plan.Entry]:
        for case, calls in entries:
            if self.affords(case):
                yield case, self.effort.calls(calls, min(least, calls))

    def _pool(self, entries: Iterable[plan.Entry], vital: bool = False) -> list[Sample]:
        wanted = takewhile(lambda _: vital or not self.timeouts.exhausted, entries)
        judged = self.promises.within_precision if self.promises.weighted else self.promises.judges
        return [sample for sample in self.samples(wanted) if judged(sample.case)]

    def _resampled(self, cases: plan.Cases, least: int = 1) -> list[plan.Entry]:
        entries = cases(self.promises.free_m)
        sharpened = ((self.promises.below_threshold(case), calls) for case, calls in entries)
        return list(self._afforded(sharpened, least))

    @cached_property
    def main(self) -> list[Sample]:
        return self._pool(self._resampled(plan.main_cases, FEWEST_MAIN_CALLS), vital=True)

    @cached_property
    def small(self) -> list[Sample]:
        """The main cases and the others whose law can be listed."""
        return self.main + self._pool(self._resampled(plan.small_cases))

    @cached_property
    def medium(self) -> list[Sample]:
        return self._pool(self._resampled(plan.medium_cases))

    @cached_property
    def families(self) -> list[Sample]:
        every = 4 if self.effort.scale < 1 else 1
        entries = plan.family_cases(self.promises.free_m, self.subject.unnormalised, every)
        if self.subject.profile.compiles_shapes:
            entries = plan.on_few_shapes(entries)
        own = [(case, max(min(2**22 // case.size, 20_000), 4)) for case in self.own_cases]
        return self._pool(self._afforded([*own, *entries], 24))

    @cached_property
    def large(self) -> list[Sample]:
        rough = self.subject.conventions.dtype == "float32" and not self.subject.unnormalised
        return self._pool(self._afforded(plan.large_cases(self.promises.free_m, rough)))

    @property
    def everything(self) -> list[Sample]:
        return self.small + self.medium + self.families + self.large


def _groups_of(entries: Iterable[plan.Entry]) -> Iterator[list[plan.Entry]]:
    """Enough work at a time to keep workers busy, and little enough to hold in memory."""
    group, cells = [], 0
    for case, calls in entries:
        group.append((case, calls))
        cells += case.size * calls
        if len(group) == CASES_A_GROUP or cells > 4 * CELLS_A_BATCH:
            yield group
            group, cells = [], 0
    yield group


def require_answers(samples: Sequence[T]) -> Sequence[T]:
    if not samples:
        raise CannotCheckError("Its inputs are too large for this run, or got no usable answers.")
    return samples
