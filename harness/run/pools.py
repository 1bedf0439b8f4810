"""The samples on fixed inputs, which all checks share."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, takewhile
from typing import Any

from ...contract.case import Case, Floats
from ...contract.formula import Formula
from ...contract.sample import Sample
from ..inputs import plan
from ..rules.assumptions import Assumption
from .trial import Trial, shared

#: Their answers wait in memory.
MOST_CELLS_AHEAD = 2**24
FEWEST_MAIN_CALLS = 6_500
#: Raising weights to these powers lowers their ESS, until a trigger goes off.
POWERS = (2, 3, 4, 6, 8, 12)
#: A step that is skipped this many times running is taken to skip the input. It affects only power.
SKIPS_RUNNING = 16


def _raised(weights: Floats, power: int) -> Any:
    return (weights / weights.max()) ** power


def _resamples(trial: Trial, case: Case) -> bool:
    if trial.subject.conventions.ess_threshold or not trial.promises.free_weights:
        return trial.subject.must_skip(case) is False
    # A step that returns its weights need not declare its trigger.
    skipped = trial.calls.fresh(case, SKIPS_RUNNING).sample.skipped
    return not (len(skipped) and skipped.all())


def sharpened(trial: Trial, case: Case) -> Case:
    """The case, with its weights raised to a power if that is what it takes to be resampled."""
    if not trial.affords(case) or _resamples(trial, case):
        return case
    raised = (Formula(_raised, weights=case.formula, power=power) for power in POWERS)
    sharper = (replace(case, formula=formula) for formula in raised)
    return next((each for each in sharper if _resamples(trial, each)), case)


def _afforded(trial: Trial, entries: Iterable[plan.Entry], least: int = 1) -> Iterator[plan.Entry]:
    for case, calls in entries:
        if trial.affords(case):
            yield case, trial.effort.calls(calls, min(least, calls))


def _pool(trial: Trial, entries: Iterable[plan.Entry], vital: bool = False) -> list[Sample]:
    wanted = takewhile(lambda _: vital or not trial.history.timeouts.exhausted, entries)
    return [sample for sample in trial.samples(wanted) if trial.promises.judges(sample.case)]


@shared
def _long_samples(trial: Trial) -> tuple[Trial, dict[str, list[plan.Entry]]]:
    """The view that draws the pools of small inputs, and each pool's entries."""

    def entries(cases: plan.Cases, least: int = 1) -> list[plan.Entry]:
        resampled = ((sharpened(trial, c), calls) for c, calls in cases(trial.promises.free_m))
        return list(_afforded(trial, resampled, least))

    return trial, {
        "main": entries(plan.main_cases, FEWEST_MAIN_CALLS),
        "small": entries(plan.small_cases),
        "medium": entries(plan.medium_cases),
    }


def _long_pool(trial: Trial, name: str) -> list[Sample]:
    drawing, entries = _long_samples(trial)
    return _pool(drawing, entries[name], vital=name == "main")


def order_ahead(trial: Trial) -> None:
    """Let spare workers start on the long samples of small inputs."""
    (drawing, entries), cells = _long_samples(trial), 0
    for case, calls in chain(*entries.values()):
        if (cells := cells + case.size * calls) <= MOST_CELLS_AHEAD:
            drawing.sampler.order_ahead(case, calls)


@shared
def main(trial: Trial) -> list[Sample]:
    """The inputs on which the stated power rests."""
    return _long_pool(trial, "main")


@shared
def small(trial: Trial) -> list[Sample]:
    """The main inputs, and the others whose law can be listed."""
    return main(trial) + _long_pool(trial, "small")


@shared
def medium(trial: Trial) -> list[Sample]:
    return _long_pool(trial, "medium")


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


@shared
def assumption(trial: Trial) -> Assumption:
    """What may be taken for granted of the new weights, after a look at every kind of input."""
    if not trial.promises.free_weights:
        return Assumption("counts")
    # A pass under supposed promises can fail nobody, so its own calls are enough to go by.
    if not trial.promises.supposed:
        everything(trial)
    return trial.history.conduct.rely()
