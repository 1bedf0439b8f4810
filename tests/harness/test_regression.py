import numpy as np
import pytest
from scipy.stats import norm

from resampling_oracle.harness.regression import fit_rate

SIZES = [16, 64, 256, 1024]
SIGNS = np.tile([-1.0, 1.0], 100)


def test_an_exact_power_law_gives_its_slope():
    rate = fit_rate(SIZES, [SIGNS / n**0.75 for n in SIZES], [3 / n**2 for n in SIZES])
    assert (rate.slope, rate.exact_slope) == pytest.approx((-1.5, -2))


def test_a_size_with_few_calls_counts_for_little():
    errors = [np.tile(SIGNS, 100) / n for n in SIZES[:-1]] + [SIGNS[:2] * 10 / SIZES[-1]]
    # Unweighted, a last variance 100 times too large would move the slope by 1.
    assert fit_rate(SIZES, errors).slope == pytest.approx(-2, abs=0.01)


@pytest.mark.parametrize("together", [1, 15])
def test_simultaneous_intervals_share_one_chance_in_a_thousand(together):
    rate = fit_rate(SIZES, [SIGNS / n for n in SIZES])
    (low, high), spread = rate.interval(together), norm(rate.slope, rate.standard_error)
    assert together * (spread.cdf(low) + spread.sf(high)) == pytest.approx(0.001)


def test_the_plot_has_the_measurements_the_exact_values_and_the_promise():
    exact = [1 / n**2 for n in SIZES]
    points, line, promise = fit_rate(SIZES, [SIGNS / n for n in SIZES], exact).series("f", -1.5)
    assert points.y == pytest.approx(exact) and line.y == exact
    assert np.all(np.diff([points.low, points.y, points.high], axis=0) > 0)
    assert np.diff(np.log(promise.y)) / np.diff(np.log(promise.x)) == pytest.approx(-1.5)
