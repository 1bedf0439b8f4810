from collections import Counter, defaultdict
from fractions import Fraction as F
from math import lcm

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from resampling_oracle import InputError, fast, reference, strategies
from resampling_oracle.reference import gibbs
from tests.fast.planting import LAST, planted, uniforms

NAMES = ["multinomial", "systematic", "residual", "killing"]


def counted(ancestors, n):
    return tuple(np.bincount(ancestors, minlength=n).tolist())


def systematic_law(weights, parent, m=None):
    """The exact law of the ordered output, which is constant between multiples of 1 / cells."""
    scale = lcm(*(F(w).denominator for w in weights))
    whole = [int(w * scale) for w in weights]
    cells = whole[parent] * (m or len(whole))
    seen = Counter(
        tuple(fast.systematic(whole, m, planted([(k + 0.5) / cells]), reference=parent).tolist())
        for k in range(cells)
    )
    return {(ancestors, 0): F(times, cells) for ancestors, times in seen.items()}


@pytest.mark.parametrize(
    ("weights", "m"),
    [([1, 2, 3], 3), ([3, 0, 1, 7, 2, 0], 5), ([2, 2], 4), ([1, 5], 1), ([0, 3], 2)],
)
def test_systematic_has_exactly_the_conditional_law(weights, m):
    for parent in np.flatnonzero(weights):
        law = Counter()
        for (ancestors, _), chance in systematic_law(weights, parent, m).items():
            law[counted(ancestors, len(weights))] += chance
        assert law == reference.conditional_law("systematic", weights, parent, m)


def test_systematic_keeps_the_posterior_in_the_order_that_it_returns():
    # Four particles and three observations are the least at which sorting the others shows.
    model = gibbs.two_states(3)
    assert gibbs.posterior_shift(model, gibbs.gibbs_kernel(model, 4, systematic_law)) == 0


@pytest.mark.parametrize("name", ["multinomial", "residual", "killing"])
def test_the_others_keep_the_posterior_in_the_order_that_they_return(name):
    """The next test holds the counts to the oracle's law; here each gets the orders seen."""
    rng = np.random.default_rng(0)

    def step(weights, parent):
        law, orders = reference.conditional_law(name, weights, parent), defaultdict(list)
        for _ in range(500):
            rows = getattr(fast, name)([list(map(float, weights))] * 30, rng=rng, reference=parent)
            for row in rows.tolist():
                orders[counted(row, 3)].append(tuple(row))
            if orders.keys() >= law.keys():
                break
        assert orders.keys() == law.keys()
        return {
            (order, 0): law[counts] * F(times, len(seen))
            for counts, seen in orders.items()
            for order, times in Counter(seen).items()
        }

    model = gibbs.two_states(3)
    assert gibbs.posterior_shift(model, gibbs.gibbs_kernel(model, 3, step)) == 0


@pytest.mark.parametrize("name", ["multinomial", "residual", "killing"])
@pytest.mark.parametrize(
    ("weights", "parent"),
    [([1, 2, 3], 0), ([1, 2, 3], 1), ([1, 2, 6, 0], 2), ([5, 1, 0, 3], 3), ([1, 1, 1e-300, 2], 2)],
)
def test_the_counts_have_the_conditional_law(name, weights, parent):
    calls, law = 6000, reference.conditional_law(name, weights, parent)
    rows = getattr(fast, name)([weights] * calls, rng=0, reference=parent, counts=True)
    seen = Counter(map(tuple, rows.tolist()))
    assert seen.keys() <= law.keys()
    for counts, chance in law.items():
        # Exact binomial tails. There are under 300 outcomes in all, so 1e-9 each is under 1e-6.
        low, high = binom.interval(1 - 1e-9, calls, float(chance))
        assert low <= seen[counts] <= high


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=60)
@given(
    weights=strategies.weights(max_size=12),
    m=st.integers(1, 15),
    values=uniforms,
    pick=st.integers(0, 11),
    shrink=st.sampled_from([1, 1, 1e-17, 1e-300]),
)
def test_no_uniform_breaks_a_conditional_kernel(name, weights, m, values, pick, shrink):
    live, weights = np.flatnonzero(weights), weights.copy()
    i, m = live[pick % len(live)], len(weights) if name == "killing" else m
    weights[i] = max(weights[i] * shrink, 5e-324)
    scheme = getattr(fast, name)
    chosen = scheme(weights, m, planted(values), reference=i)
    assert (chosen.shape, chosen[0]) == ((m,), i) and chosen.min() >= 0 and weights[chosen].all()
    counts = scheme(weights, m, planted(values), reference=i, counts=True)
    assert tuple(counts) == counted(chosen, len(weights))
    gaps = counts - m * (weights / weights.sum())
    if name == "systematic":
        assert np.abs(gaps).max() < 1 + 1e-12
    if name == "residual":
        assert gaps.min() > -1 - 1e-12
    if name in ("multinomial", "residual"):
        assert (np.diff(chosen[1:]) >= 0).all()


@pytest.mark.parametrize("name", NAMES)
def test_a_reference_whose_weight_underflows_still_survives(name):
    scheme = getattr(fast, name)
    assert scheme([0, -5000, 0], rng=0, log=True, reference=1).tolist().count(1) == 1
    assert scheme([1e308, 5e-324, 1e308], rng=0, reference=1)[0] == 1


@pytest.mark.parametrize("u", [0, LAST])
def test_equal_weights_keep_every_particle(u):
    found = [
        getattr(fast, name)([0.2] * 5, rng=planted([u] * 9), reference=3).tolist()
        for name in NAMES[1:]
    ]
    assert found == [[3, 4, 0, 1, 2], [3, 0, 1, 2, 4], [3, 1, 2, 0, 4]]


def test_each_row_of_a_batch_may_have_its_own_reference():
    assert fast.residual([[1, 2, 3]] * 3, reference=np.array([2, 0, 1]))[:, 0].tolist() == [2, 0, 1]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("weights", "options", "words"),
    [
        ([1, 0], {"reference": 1}, "particle 1, has zero weight"),
        ([0, -np.inf], {"reference": 1, "log": True}, "particle 1, has zero weight"),
        ([1, 1], {"reference": 2}, "from 0 to 1, not 2"),
        ([1, 1], {"reference": -1}, "from 0 to 1, not -1"),
        ([1, 1], {"reference": 1.0}, "not 1.0"),
        ([1, 1], {"reference": True}, "not True"),
        ([[1, 1]] * 3, {"reference": [0, 1]}, "3 rows but 2 references"),
        ([[1, 1]] * 2, {"reference": [0, None]}, "Every row"),
    ],
)
def test_a_bad_reference_gets_a_sentence(name, weights, options, words):
    with pytest.raises(InputError, match=words):
        getattr(fast, name)(weights, **options)
