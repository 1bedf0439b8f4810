"""One pass over a subject, as a check sees it: the promises, the effort, and a way to call."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar

from ...contract.cached import cached_property
from ...contract.case import Case
from ...contract.check import CannotCheckError
from ...contract.effort import Effort
from ...contract.subject import Subject
from ..inputs.plan import Entry
from ..rules.each_call import Rule
from ..rules.promises import Promises
from ..rules.violations import Violation
from .calls import Calls
from .history import History
from .sample import Sample
from .sampler import Sampler
from .seeds import Seeds

T = TypeVar("T")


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
    seeds: Seeds = field(default_factory=lambda: Seeds(0))
    history: History = field(default_factory=History)
    violations: dict[Rule, list[Violation]] = field(
        default_factory=lambda: defaultdict(list), init=False
    )
    #: The results of ``shared`` functions.
    done: dict[Callable[..., Any], Any] = field(default_factory=dict, init=False)

    @property
    def subject(self) -> Subject:
        return self.promises.subject

    @cached_property
    def calls(self) -> Calls:
        return Calls(self.promises, self.seeds, self.history, self.violations)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.calls)

    def affords(self, case: Case, calls: int = 1) -> bool:
        """Whether the case is within this pass's sizes and the subject's speed."""
        size = max(case.formula.fixed.get("n") or case.n, case.m)
        if size > self.largest and case not in self.own_cases:
            return False
        if case.m == 1 and self.subject.conventions.conditional == "free":
            return False
        self.history.costs.climb(self.subject, case, self.history.timeouts.seconds(case))
        return not self.history.costs.too_slow(case, calls)

    def allows(self, case: Case) -> bool:
        """Whether it is also a case on which the counts can be judged."""
        return self.affords(case) and self.promises.judges(case)

    def thinned(self, sizes: Sequence[T], every: int = 4) -> Sequence[T]:
        """Fewer of these sizes, if the subject is compiled again for each."""
        return sizes[::every] if self.subject.profile.compiles_shapes else sizes

    def samples(self, entries: Iterable[Entry]) -> Iterator[Sample]:
        """A sample for each input and number of calls, if it gets usable answers."""
        return self.sampler.samples(entries)

    def sample(self, case: Case, calls: int, *, consecutive: bool = False) -> Sample | None:
        """Fresh calls, or None if the subject gives no usable answers on this case."""
        found = list(self.sampler.samples([(case, calls)], consecutive=consecutive))
        return found[0] if found else None

    def require_sample(self, case: Case, calls: int, *, consecutive: bool = False) -> Sample:
        """Fresh calls on a case that the check cannot do without."""
        sample = self.sample(case, calls, consecutive=consecutive) if self.allows(case) else None
        return require_answers([sample] if sample else [])[0]


def shared(compute: Callable[[Trial], T]) -> Callable[[Trial], T]:
    """Marks work that several checks need, so that it is done once in a pass."""

    @wraps(compute)
    def once(trial: Trial) -> T:
        if once not in trial.done:
            trial.done[once] = compute(trial)
        result: T = trial.done[once]
        return result

    return once


def require_answers(samples: Sequence[T]) -> Sequence[T]:
    if not samples:
        raise CannotCheckError("Its inputs are too large for this run, or got no usable answers.")
    return samples
