"""The samples on fixed inputs, which all checks share."""

from collections.abc import Iterable, Iterator
from itertools import takewhile

from ..inputs import plan
from .sample import Sample
from .trial import Trial, shared

#: Their answers wait in memory.
MOST_CELLS_AHEAD = 2**24
FEWEST_MAIN_CALLS = 6_500


def _afforded(trial: Trial, entries: Iterable[plan.Entry], least: int = 1) -> Iterator[plan.Entry]:
    for case, calls in entries:
        if trial.affords(case):
            yield case, trial.effort.calls(calls, min(least, calls))


def _resampled(trial: Trial, cases: plan.Cases, least: int = 1) -> list[plan.Entry]:
    entries = cases(trial.promises.free_m)
    sharpened = ((trial.promises.below_threshold(case), calls) for case, calls in entries)
    return list(_afforded(trial, sharpened, least))


def _pool(trial: Trial, entries: Iterable[plan.Entry], vital: bool = False) -> list[Sample]:
    promises = trial.promises
    wanted = takewhile(lambda _: vital or not trial.history.timeouts.exhausted, entries)
    judged = promises.within_precision if promises.weighted else promises.judges
    return [sample for sample in trial.samples(wanted) if judged(sample.case)]


def order_ahead(trial: Trial) -> None:
    """Let spare workers start on the long samples of small inputs."""
    main, cells = _resampled(trial, plan.main_cases, FEWEST_MAIN_CALLS), 0
    others = _resampled(trial, plan.small_cases) + _resampled(trial, plan.medium_cases)
    for case, calls in main + others:
        if (cells := cells + case.size * calls) <= MOST_CELLS_AHEAD:
            trial.sampler.order_ahead([(case, calls)])


@shared
def main(trial: Trial) -> list[Sample]:
    """The inputs on which the stated power rests."""
    return _pool(trial, _resampled(trial, plan.main_cases, FEWEST_MAIN_CALLS), vital=True)


@shared
def small(trial: Trial) -> list[Sample]:
    """The main inputs, and the others whose law can be listed."""
    return main(trial) + _pool(trial, _resampled(trial, plan.small_cases))


@shared
def medium(trial: Trial) -> list[Sample]:
    return _pool(trial, _resampled(trial, plan.medium_cases))


@shared
def families(trial: Trial) -> list[Sample]:
    """Awkward weights at awkward sizes, and the user's own."""
    every = 4 if trial.effort.scale < 1 else 1
    entries = plan.family_cases(trial.promises.free_m, trial.subject.unnormalised, every)
    if trial.subject.profile.compiles_shapes:
        entries = plan.on_few_shapes(entries)
    own = [(case, max(min(2**22 // case.size, 20_000), 4)) for case in trial.own_cases]
    return _pool(trial, _afforded(trial, [*own, *entries], 24))


@shared
def large(trial: Trial) -> list[Sample]:
    rough = trial.subject.conventions.dtype == "float32" and not trial.subject.unnormalised
    return _pool(trial, _afforded(trial, plan.large_cases(trial.promises.free_m, rough)))


def everything(trial: Trial) -> list[Sample]:
    return small(trial) + medium(trial) + families(trial) + large(trial)
