"""The slope of log variance on log N, weighted for the noise at each N.

The intervals are asymptotic, so they describe and may warn, but never fail a subject.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..contract.case import Floats
from ..contract.figures import Row, Series

CONFIDENCE = 0.999
LEGEND = "Points are measured, solid lines exact, and dashed lines have the promised slope."
SLOPE_COLUMNS = ["test function", "slope", "simultaneous 99.9% interval", "exact", "promised"]


@dataclass(frozen=True)
class Rate:
    sizes: list[float]
    variances: list[float]
    #: The standard error of each log variance.
    noise: list[float]
    slope: float
    standard_error: float
    #: The exact variances, where they are known, and their slope under the same weights.
    exact: list[float] | None
    exact_slope: float | None

    def interval(self, simultaneous: int) -> tuple[float, float]:
        """One of ``simultaneous`` intervals that all hold with probability 0.999, by Bonferroni."""
        reach = float(-ndtri((1 - CONFIDENCE) / (2 * simultaneous))) * self.standard_error
        return self.slope - reach, self.slope + reach

    def row(self, name: str, promised: float, simultaneous: int) -> Row:
        low, high = self.interval(simultaneous)
        exact = "" if self.exact_slope is None else f"{self.exact_slope:.2f}"
        return [name, f"{self.slope:.2f}", f"{low:.2f} to {high:.2f}", exact, f"{promised:.2f}"]

    def series(self, name: str, promised: float) -> list[Series]:
        """The measurements with two standard errors, the exact values, and the promised slope."""
        sizes, variances, factor = self.sizes, self.variances, np.exp(2 * np.array(self.noise))
        low, high = (variances / factor).tolist(), (variances * factor).tolist()
        line = [variances[0] * (n / sizes[0]) ** promised for n in sizes]
        exact = (
            [Series(f"{name}, exact", self.exact, sizes, style="line", group=name)]
            if self.exact
            else []
        )
        return [
            Series(name, variances, sizes, low, high, group=name),
            *exact,
            Series(f"{name}, {promised:.3g}", line, sizes, style="dashed", group=name),
        ]


def fit_rate(
    sizes: Sequence[int], errors: Sequence[Floats], exact: Sequence[float] | None = None
) -> Rate:
    """``errors`` holds, for each size, every call's estimate minus the true value."""
    from statsmodels.regression.linear_model import WLS

    variances = np.array([np.mean(each**2) for each in errors])
    # By the delta method; never below a normal sample's, since a low kurtosis is often luck.
    kurtosis = np.array([np.mean(each**4) for each in errors]) / variances**2
    noise = np.maximum(kurtosis - 1, 2) / [len(each) for each in errors]
    design = np.column_stack([np.ones(len(sizes)), np.log(sizes)])
    fitted = WLS(np.log(variances), design, 1 / noise).fit(cov_type="fixed scale")
    return Rate(
        [float(n) for n in sizes],
        variances.tolist(),
        np.sqrt(noise).tolist(),
        float(fitted.params[1]),
        float(fitted.bse[1]),
        None if exact is None else list(exact),
        None if exact is None else float(WLS(np.log(exact), design, 1 / noise).fit().params[1]),
    )
