"""The few pairs of N and M that all checks share, if the subject is compiled again for each.

A compilation takes as long as some ten thousand calls, so the number of shapes decides the time.
"""

import math
from collections.abc import Sequence
from random import Random

from ...contract.effort import QUICK
from ..inputs.drawn import InputDrawer
from .trial import Trial, shared

Shape = tuple[int, int]

#: The main inputs, an N at which N·(1/N) < 1, and the sizes at which a subject is timed anyway.
ALWAYS = [(5, 3), (3, 7), *((n, n) for n in (1, 2, 3, 4, 8, 32, 49, 256, 1024, 4096, 2**14))]
#: The other small inputs, and the corners, for a longer run.
BEYOND_QUICK = [
    *((n, m) for n in range(1, 9) for m in range(1, 9)),
    *((n, n) for n in (17, 48, 512, QUICK.largest, 2**18 - 1)),
    *((13, 21), (24, 11), (12, 240), (3, 300), (7, 2**16 + 1), (2**16 + 1, 3)),
]
DRAWN, FEWEST_DRAWN = 24, 2


@shared
def compiled_shapes(trial: Trial) -> list[Shape]:
    """Empty if a new shape costs nothing."""
    if not trial.subject.profile.compiles_shapes:
        return []
    constants, free_m = trial.subject.profile.constants, trial.promises.free_m
    drawer = InputDrawer(Random(trial.seeds.fresh()), trial.largest, free_m, constants)
    drawn = [drawer.shape() for _ in range(20 * DRAWN)]
    # The fixed shapes are mostly square, so the drawn ones are not, if M may differ from N.
    drawn = [(n, m) for n, m in drawn if n != m or not free_m]
    shapes = [*ALWAYS, (trial.largest, trial.largest), *BEYOND_QUICK * (trial.effort is not QUICK)]
    shapes += drawn[: trial.effort.calls(DRAWN, FEWEST_DRAWN)]
    fitting = {(n, m if free_m else n) for n, m in shapes}
    return sorted(shape for shape in fitting if max(shape) <= trial.largest)


def nearest(shapes: Sequence[Shape], n: int, m: int) -> Shape:
    """In ratio, and the larger of two that are equally near."""

    def distance(shape: Shape) -> float:
        return round(abs(math.log(shape[0] / n)) + abs(math.log(shape[1] / m)), 9)

    return min(reversed(shapes), key=distance)
