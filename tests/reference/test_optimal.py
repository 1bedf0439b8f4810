from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resampling_oracle import reference
from resampling_oracle.reference.optimal import survival


@pytest.mark.parametrize(
    ("weights", "t", "sets"),
    [
        ([1, 2, 3, 4, 10], 4, {"10101": F(1, 5), "01011": F(2, 5), "00111": F(2, 5)}),
        ([1, 1, 2, 6, 10], 5, {"10011": F(1, 4), "01011": F(1, 4), "00111": F(1, 2)}),
    ],
)
def test_optimal_matches_known_values(weights, t, sets):
    chances, new_weights = survival(weights, 3)
    assert chances == [min(1, F(t * w, 20)) for w in weights]
    assert new_weights == [max(F(w, 20), F(1, t)) for w in weights]
    law = reference.offspring_law("optimal", weights, 3)
    assert law == {tuple(map(int, counts)): chance for counts, chance in sets.items()}


@settings(max_examples=60)
@given(st.lists(st.integers(0, 30), min_size=1, max_size=7).filter(any), st.integers(1, 8))
def test_optimal_is_properly_weighted_and_every_function_agrees_with_its_law(weights, m):
    law, n = reference.offspring_law("optimal", weights, m), len(weights)
    chances, new = survival(weights, m)

    def mean(f):
        return sum(chance * f(counts) for counts, chance in law.items())

    for counts in law:
        assert max(counts) == 1 and sum(counts) == min(m, sum(map(bool, weights)))
        assert sum(c * v for c, v in zip(counts, new, strict=True)) == 1
    means = [mean(lambda c, i=i: c[i]) for i in range(n)]
    assert means == chances == reference.offspring_means("optimal", weights, m)
    assert [p * v * sum(weights) for p, v in zip(means, new, strict=True)] == weights
    covariance = mean(lambda c: c[0] * c[-1]) - means[0] * means[-1]
    assert reference.offspring_covariance("optimal", weights, m)[0][-1] == covariance
    truth = F(sum(i * w for i, w in enumerate(weights)), sum(weights))
    variance = mean(lambda c: (sum(i * c[i] * new[i] for i in range(n)) - truth) ** 2)
    assert reference.estimate_variance("optimal", weights, range(n), m) == variance
    chosen = reference.ancestors("optimal", weights, [0.3], m)
    assert tuple(map(chosen.count, range(n))) in law


def test_the_conditional_law_of_optimal_is_that_given_survival():
    law = reference.conditional_law("optimal", [1, 2, 3, 4, 10], 2, 3)
    assert law == {(1, 0, 1, 0, 1): F(1, 3), (0, 0, 1, 1, 1): F(2, 3)}
