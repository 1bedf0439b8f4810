import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from resampling_oracle import reference, strategies
from resampling_oracle.harness import integrands
from resampling_oracle.harness.regression import fit_rate
from resampling_oracle.stats_tests import convergence


@given(strategies.integer_weights(max_size=12), st.integers(1, 20))
def test_the_float_variance_is_the_oracles(weights, m):
    values = np.cos(np.arange(len(weights)))
    expected = m * np.array(weights) / sum(weights)
    exact = float(reference.estimate_variance("stratified", weights, values, m))
    assert integrands.stratified_variance(expected, values) == pytest.approx(exact, abs=1e-13)


@pytest.mark.parametrize("d", integrands.DIMENSIONS)
def test_exact_slopes_are_well_within_the_allowance(d):
    for integrand in integrands.integrands_in(d):
        variances = []
        for n in convergence.SIZES:
            values = integrand.values(integrands.cloud(n, d))[convergence._hilbert_order(n, d)]
            weights = integrands.uneven(n)
            variances.append(integrands.stratified_variance(n * weights / weights.sum(), values))
        slope = np.polyfit(np.log(convergence.SIZES), np.log(variances), 1)[0]
        assert slope <= integrand.promised_slope(d) + convergence.FINITE_SIZE_ALLOWANCE / 2


def test_the_slopes_standard_error_is_its_real_spread():
    rng, sizes = np.random.default_rng(0), [100, 400, 1600, 6400]
    rates = [fit_rate(sizes, [rng.normal(size=200) / n**0.75 for n in sizes]) for _ in range(300)]
    scores = [(rate.slope + 1.5) / rate.standard_error for rate in rates]
    # Five errors of a mean, and of a standard deviation, of 300 standard normals.
    assert abs(np.mean(scores)) < 0.29 and abs(np.std(scores) - 1) < 0.21
