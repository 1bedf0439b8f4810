"""The one place where checks get their inputs, fitted to the subject and to the pass.

A check says which weights it wants. Here they are put on one of the scales that the subject's
conventions allow, made uneven enough to set off its trigger, and moved to an N and M that the pass
can afford. Nothing here bears on the false-alarm bound.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np

from ...contract.case import Case, Floats
from ...contract.formula import Formula
from ...contract.subject import LOG_SHIFT, Subject
from ..inputs.drawn import InputDrawer
from ..inputs.plan import Entry
from ..rules.promises import NEGLIGIBLE
from .shapes import compiled_shapes, nearest
from .trial import Trial

#: Raising weights to these powers lowers their ESS, until a trigger goes off.
POWERS = (2, 3, 4, 6, 8, 12)
#: A step that is skipped this many times running is taken to skip the input.
SKIPS_RUNNING = 16
#: A subject that is slower than linear is spared inputs on which this many calls would be slow.
CALLS_AFFORDED = 60
#: Log-weights near −1,000 in float32, once normalised, sum to 1 only to five digits.
ROUGH_SUM, SHARE_OF_ROUGH_SUMS = -5, 0.2


def extreme_magnitudes(subject: Subject) -> list[float]:
    """The plain scale, and the ends of the range that was declared."""
    return [0, -1, 1] if subject.unnormalised else [0]


def _magnitude(subject: Subject, random: Random) -> float:
    """Half of the time an extreme one, and otherwise any that was declared."""
    if not subject.unnormalised or random.random() < 0.5:
        return random.choice(extreme_magnitudes(subject))
    if subject.conventions.weights == "unnormalised":
        return random.choice((0, round(random.uniform(-1, 1), 2)))
    dtype = subject.conventions.dtype
    kind = np.finfo(dtype)
    least, tiny, most = map(math.log, (kind.smallest_subnormal, kind.tiny, kind.max))
    any_size = random.choice((-1, -1, 1)) * 10 ** random.uniform(1, 3)
    exp_is_subnormal = random.uniform(least, (least + tiny) / 2)
    sum_overflows = most - random.uniform(0, 6)
    squares_overflow = random.choice((-1, 1)) * random.uniform(most / 2, most)
    offsets = (any_size, exp_is_subnormal, sum_overflows, squares_overflow, -5 * LOG_SHIFT[dtype])
    return round(random.choices(offsets, weights=(3, 3, 1, 2, 1))[0]) / LOG_SHIFT[dtype]


def at_a_drawn_scale(trial: Trial, case: Case) -> Case:
    """At a drawn scale, unless that would cost so many digits that the check went blind."""
    if not trial.subject.unnormalised or case.magnitude or case in trial.own_cases:
        return case
    scaled = case.but(magnitude=_magnitude(trial.subject, Random(trial.seeds.fresh(case))))
    tolerance = trial.subject.tolerance
    return scaled if tolerance(scaled) <= max(2 * tolerance(case), NEGLIGIBLE) else case


def _raised(base: Floats, power: float) -> Any:
    return (base / base.max()) ** power


def raised(case: Case, power: float) -> Case:
    """The case, with each weight raised to this power."""
    kind = case.label.partition(", ESS")[0]
    label = kind and f"{kind}, to the power {power:g}"
    return replace(case, formula=Formula(_raised, base=case.formula, power=power), label=label)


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
    sharper = (raised(case, power) for power in POWERS)
    return next((each for each in sharper if _resamples(trial, each)), case)


def one(trial: Trial, case: Case) -> Case:
    """An input that a check cannot do without, so it keeps its N and M."""
    return at_a_drawn_scale(trial, sharpened(trial, case))


def _on_a_compiled_shape(trial: Trial, case: Case) -> Case | None:
    shapes = compiled_shapes(trial)
    if not shapes or (case.n, case.m) in shapes or case in trial.own_cases:
        return case
    n, m = nearest(shapes, case.n, case.m)
    return replace(case.resized(n), m=m) if case.resizable else None


def resized(trial: Trial, case: Case, n: int) -> Case:
    """The same kind of weights at this N, or at the nearest that has been compiled."""
    wanted = case.resized(n)
    return _on_a_compiled_shape(trial, wanted) or wanted


def entries(trial: Trial, wanted: Iterable[Entry]) -> Iterator[Entry]:
    """Those of these inputs that the pass affords, each with its calls. They keep their ESS."""
    seen: set[int] = set()
    for case, calls in wanted:
        fitted = _on_a_compiled_shape(trial, case) if trial.affords(case) else None
        # By hash, since a case holds on to its weights.
        if fitted and hash(fitted) not in seen:
            seen.add(hash(fitted))
            yield at_a_drawn_scale(trial, fitted), calls


def cases(trial: Trial, wanted: Iterable[Case]) -> Iterator[Case]:
    """As ``entries``, for a check that decides the calls later."""
    return (case for case, _ in entries(trial, ((each, 1) for each in wanted)))


def sizes(trial: Trial, wanted: Iterable[int]) -> list[int]:
    """For a check that builds its weights from N, with M = N: the N to use in place of these."""
    square = [shape for shape in compiled_shapes(trial) if shape[0] == shape[1]]
    within = (n for n in wanted if n <= trial.largest)
    return list(dict.fromkeys(nearest(square, n, n)[0] if square else n for n in within))


def _drawer(trial: Trial, largest: int) -> InputDrawer:
    subject, random = trial.subject, Random(trial.seeds.fresh())
    constants = [*subject.profile.constants, *filter(None, [subject.conventions.ess_threshold])]
    return InputDrawer(random, min(trial.largest, largest), trial.promises.free_m, constants)


def drawn_shapes(trial: Trial, count: int, largest: int) -> list[tuple[int, int]]:
    """Pairs of N and M like a filter's."""
    drawer = _drawer(trial, largest)
    shapes = [drawer.shape() for _ in range(count)]
    if compiled := [(n, m) for n, m in compiled_shapes(trial) if n > 1]:
        return [nearest(compiled, n, m) for n, m in shapes]
    return shapes


def drawn_cases(trial: Trial, count: int, largest: int = 2**20) -> Iterator[tuple[Case, list[str]]]:
    """Inputs like a filter's, in increasing size, so that a slow subject is found out on the way.

    There are many, so each may take any scale, whatever that costs in digits.
    """
    subject, drawer = trial.subject, _drawer(trial, largest)
    may_be_rough = subject.conventions.dtype == "float32" and not subject.unnormalised
    for n, m in sorted(drawn_shapes(trial, count, largest), key=max):
        case, traits = drawer.case(n, m)
        rough = may_be_rough and drawer.random.random() < SHARE_OF_ROUGH_SUMS
        case = case.but(magnitude=ROUGH_SUM if rough else _magnitude(subject, drawer.random))
        if trial.history.timeouts.exhausted:
            return
        if trial.affords(case, CALLS_AFFORDED):
            yield case, traits
