import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from resampling_oracle import InputError, fast, reference, strategies
from resampling_oracle.reference.optimal import survival
from tests.fast.planting import LAST, planted


def assert_same_as_the_oracle(weights, m, seed):
    # A random position is within rounding of a boundary with probability about 1e-12.
    expected = reference.ancestors("optimal", weights, [np.random.default_rng(seed).random()], m)
    due = np.array(survival(weights, m).new_weights, float)[expected]
    with np.errstate(divide="ignore"):
        logs = np.log(np.array(weights, float))
    for values, log in ((weights, False), (logs, True)):
        ancestors, new = fast.optimal(values, m, seed, log=log)
        assert ancestors.tolist() == expected and ancestors.dtype == np.int64
        np.testing.assert_allclose(np.exp(new) if log else new, due, rtol=1e-12)


@given(strategies.integer_weights(max_size=20), st.integers(1, 22), st.integers(0, 2**32))
def test_optimal_returns_the_oracles_ancestors_and_weights(weights, m, seed):
    assert_same_as_the_oracle(weights, m, seed)


@pytest.mark.parametrize("m", [1, 40, 700, 1299])
def test_optimal_returns_the_oracles_ancestors_on_widely_spread_weights(m):
    assert_same_as_the_oracle(np.random.default_rng(m).lognormal(0, 4, 1300).tolist(), m, 0)


@given(strategies.weights(max_size=12), st.integers(1, 12), st.sampled_from([0, 0.5, LAST]))
def test_no_uniform_breaks_optimal(weights, m, u):
    ancestors, new = fast.optimal(weights, m, planted([u]))
    assert len(ancestors) == min(m, np.count_nonzero(weights))
    assert (np.diff(ancestors, prepend=-1) > 0).all() and weights[ancestors].all()
    due = survival(weights, m).new_weights
    assert new.sum() == pytest.approx(1, 1e-12)
    np.testing.assert_allclose(new, np.array(due, float)[ancestors], rtol=1e-12, atol=1e-300)


def test_light_particles_keep_their_ratios_far_below_a_heavy_one():
    logs = np.array([-2000, 0, -2001, -2002.0])
    level = float(mpmath.log(sum(mpmath.exp(x) for x in logs if x)))
    for u, other in ((0.6, 0), (0.7, 2), (0.95, 3)):
        ancestors, new = fast.optimal(logs + 1e6, 2, planted([u]), log=True)
        assert dict(zip(ancestors, new, strict=True)) == {1: 0, other: pytest.approx(level, 1e-15)}


@pytest.mark.parametrize("scale", [2.0**1021, 2.0**-1074])
def test_the_scale_of_the_weights_does_not_matter(scale):
    weights = np.array([3.0, 0, 5, 6, 7, 1])
    np.testing.assert_equal(fast.optimal(weights * scale, 2, 0), fast.optimal(weights, 2, 0))


@pytest.mark.parametrize(
    ("weights", "options", "words"),
    [
        ([1, -1], {}, "Weight 1 is negative"),
        ([1, np.nan], {"log": True}, "Weight 1 is NaN"),
        ([0, 0], {}, "all zero"),
        ([], {}, "empty"),
        ([[1, 2], [3, 4]], {}, r"one vector .* shape \(2, 2\)"),
        ([1, 2], {"m": 0}, "M must"),
    ],
)
def test_bad_input_gets_a_sentence(weights, options, words):
    with pytest.raises(InputError, match=words):
        fast.optimal(weights, **options)
