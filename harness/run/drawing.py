"""Inputs like a filter's, drawn within what this subject takes and this pass can afford."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from random import Random

import numpy as np

from ...contract.case import Case
from ...contract.subject import LOG_SHIFT, Subject
from ..inputs.drawn import InputDrawer
from .trial import Trial

#: For a subject that compiles each shape.
SHAPES_COMPILED, FEWEST_SHAPES = 24, 6
#: A subject that is slower than linear is spared inputs on which this many calls would be slow.
CALLS_AFFORDED = 60


def _magnitudes(subject: Subject, random: Random) -> list[float]:
    dtype = subject.conventions.dtype
    if subject.conventions.weights != "log":
        return [0, -1, 1] if subject.unnormalised else [0, 0, 0, 0, -5 * (dtype == "float32")]
    # Offsets of every size, and those at which exp is subnormal or its sum overflows.
    kind = np.finfo(dtype)
    least, tiny, most = map(math.log, (kind.smallest_subnormal, kind.tiny, kind.max))
    offsets = [random.choice((-1, -1, 1)) * 10 ** random.uniform(1, 3) for _ in range(8)]
    offsets += [random.uniform(least, (least + tiny) / 2) for _ in range(6)]
    offsets += [most - random.uniform(0, 6) for _ in range(2)]
    return [*[0, 0, -1, 1, -5] * 4, *(round(each) / LOG_SHIFT[dtype] for each in offsets)]


def _drawer(trial: Trial, largest: int) -> InputDrawer:
    subject, random = trial.subject, Random(trial.seeds.fresh())
    constants = [*subject.profile.constants, *filter(None, [subject.conventions.ess_threshold])]
    largest, free_m = min(trial.largest, largest), trial.promises.free_m
    return InputDrawer(random, largest, free_m, _magnitudes(subject, random), constants)


def drawn_shapes(trial: Trial, count: int, largest: int) -> list[tuple[int, int]]:
    drawer = _drawer(trial, largest)
    return [drawer.shape() for _ in range(count)]


def drawn_cases(trial: Trial, count: int, largest: int = 2**20) -> Iterator[tuple[Case, list[str]]]:
    """In increasing size, so that a slow subject is found out on the way."""
    drawer = _drawer(trial, largest)
    shapes = [drawer.shape() for _ in range(count)]
    if trial.subject.profile.compiles_shapes:
        kept = trial.effort.calls(SHAPES_COMPILED, FEWEST_SHAPES)
        ranked = sorted(shapes, key=max)
        # Evenly in log size, and fewer inputs for the large ones.
        sizes = np.geomspace(max(ranked[0]), max(ranked[-1]), kept + 1)[1:]
        few = [ranked[min(bisect_left(ranked, size, key=max), count - 1)] for size in sizes]
        shapes = [few[min(int(np.searchsorted(sizes, max(each))), kept - 1)] for each in shapes]
    for n, m in sorted(shapes, key=max):
        case, traits = drawer.case(n, m)
        if trial.history.timeouts.exhausted:
            return
        if trial.affords(case, CALLS_AFFORDED):
            yield case, traits
