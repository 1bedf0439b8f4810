"""Judge a function from points to a permutation."""

from dataclasses import dataclass, replace

import numpy as np

from ..contract.case import evaluate
from ..contract.check import defines_check
from ..contract.conventions import HIGHEST_DIMENSION
from ..contract.curve import Curve
from ..contract.driver import Defect
from ..contract.figures import Figure, Series
from ..contract.report import Finding
from ..harness.trial import require_answers

#: Each an expression in ``x``, an array of standard normal points.
CLOUDS = {
    "normal points": "x",
    "repeated points": "np.r_[x, x]",
    "a far outlier": "np.r_[x, 1e9 * x[:1]]",
    "a tight cluster": "5 + 1e-9 * x",
}
COMPARED_DIMENSIONS = (1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64)
COMPARED_POINTS = 4096
#: No threshold can be derived, so this only warns. Morton order keeps more of our gain than this,
#: and a sort on one coordinate less; a test holds both.
PLAINLY_LOST = 0.5
MEAN_STEP = "np.linalg.norm(np.diff(points[order], axis=0), axis=1).mean()"


@dataclass(frozen=True)
class SortTrial:
    curve: Curve
    seed: int

    def normal(self, n: int, d: int) -> str:
        return f"np.random.RandomState({self.seed % 2**32}).standard_normal(({n}, {d}))"


def curve_failure(
    curve: Curve, message: str, case: str, expected: str, seen: str, lines: str, observed: str
) -> Finding:
    """``lines`` and the expression ``observed`` make the reproduction."""
    return Finding(
        verdict="fail",
        message=message,
        method="witnessed",
        details={"input": case, "expected": expected, "observed": seen},
        reproduction=(
            f"import numpy as np\n{curve.prelude}\n\n\n"
            f'print("expected", {expected!r}, flush=True)\n'
            f'{lines}\nprint("observed", {observed})\n'
        ),
    )


@defines_check("sort.permutation", "A key that overflows, or has no bits left, as d grows.")
def valid_permutation(trial: SortTrial) -> Finding:
    for d in range(1, HIGHEST_DIMENSION + 1):
        for name, cloud in CLOUDS.items():
            points = evaluate(cloud, x=evaluate(trial.normal(20, d)))
            order, n = trial.curve.answer(points), len(points)
            if isinstance(order, Defect) or sorted(order) != list(range(n)):
                seen = order.text if isinstance(order, Defect) else f"returned {sorted(order)}"
                lines = f"x = {trial.normal(20, d)}\norder = answer({cloud}, 0)"
                case, expected = f"{name}, d = {d}", f"0 to {n - 1}, once each"
                message = f"no valid permutation at d = {d}"
                return curve_failure(
                    trial.curve, message, case, expected, seen, lines, "sorted(order)"
                )
    message = f"a valid permutation for every d from 1 to {HIGHEST_DIMENSION}"
    return Finding(verdict="pass", message=message, method="witnessed")


@defines_check(
    "sort.locality", "A sort on one coordinate, or keys that overflow or tie as d grows."
)
def locality(trial: SortTrial) -> Finding:
    from .. import fast

    steps = {}
    for d in COMPARED_DIMENSIONS:
        points = evaluate(trial.normal(COMPARED_POINTS, d))
        theirs = trial.curve.answer(points)
        if not isinstance(theirs, Defect) and sorted(theirs) == list(range(len(points))):
            orders = (theirs, fast.hilbert_order(points), slice(None))
            steps[d] = [float(evaluate(MEAN_STEP, points=points, order=order)) for order in orders]
    dimensions = [float(d) for d in require_answers(list(steps))]
    theirs_kept, ours_kept, _ = np.array([np.divide(row, row[2]) for row in steps.values()]).T
    figure = Figure(
        "curves",
        "Mean step between successive points",
        [
            Series(name, y.tolist(), dimensions, style="line")
            for name, y in (("yours", theirs_kept), ("ours", ours_kept))
        ],
        "d",
        "share of the unsorted step",
        log_x=True,
    )
    gains = (1 - theirs_kept) / (1 - ours_kept)
    lost = [d for d, gain in zip(steps, gains, strict=True) if gain < PLAINLY_LOST]
    if not lost:
        message = (
            f"it shortens steps by at least {gains.min():.0%} of "
            f"what ours does, up to d = {max(steps)}"
        )
        return Finding(verdict="pass", message=message, method="witnessed", figures=[figure])
    found, ours, unsorted = steps[lost[0]]
    finding = curve_failure(
        trial.curve,
        f"locality is plainly lost at d = {', '.join(map(str, lost))}",
        f"{COMPARED_POINTS:,} normal points, d = {lost[0]}",
        f"a mean step near {ours:.3g}; unsorted points give {unsorted:.3g}",
        f"{found:.3g}",
        f"points = {trial.normal(COMPARED_POINTS, lost[0])}\norder = answer(points, 0)",
        MEAN_STEP,
    )
    return replace(finding, verdict="warn", figures=[figure])


SORT_CHECKS = (valid_permutation, locality)
