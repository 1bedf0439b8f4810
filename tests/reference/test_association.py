from fractions import Fraction as F
from itertools import combinations, product
from operator import ge

import pytest
from hypothesis import given
from hypothesis import strategies as st

from resampling_oracle import reference
from resampling_oracle.reference.upsets import Poset


def upsets_by_brute_force(points):
    for size in range(len(points) + 1):
        for chosen in combinations(points, size):
            if all(q in chosen for p in chosen for q in points if all(map(ge, q, p))):
                yield set(chosen)


@given(st.dictionaries(st.tuples(*[st.integers(0, 2)] * 3), st.integers(-9, 9), max_size=9))
def test_the_minimum_cut_finds_the_heaviest_upset(gains):
    poset = Poset(gains)
    upsets = list(upsets_by_brute_force(poset.points))
    assert len(list(poset.upsets())) == len(upsets)
    best, _ = poset.heaviest_upset([gains[point] for point in poset.points])
    assert best == max(sum(gains[point] for point in upset) for upset in upsets)


def test_systematic_is_not_negatively_associated():
    witness = reference.association_witness(reference.offspring_law("systematic", [1, 1, 1, 5]))
    assert (str(witness.first), str(witness.second)) == ("count[0] >= 1", "count[2] >= 1")
    assert witness.covariance == F(1, 4)


@pytest.mark.parametrize(
    ("scheme", "weights", "m"),
    [
        ("ssp", [3, 5, 7, 11, 13, 17, 19, 23], 4),
        ("multinomial", [3, 4, 6, 7], 4),
        ("stratified", [3, 1, 5, 2, 9], 4),
        ("residual", [3, 4, 6, 7], 4),
        ("residual-stratified", [3, 4, 6, 7, 1], 5),
        ("killing", [3, 4, 6, 7], 4),
    ],
)
def test_the_other_schemes_are(scheme, weights, m):
    assert reference.association_witness(reference.offspring_law(scheme, weights, m)) is None


def test_uncorrelated_pairs_do_not_suffice():
    parity = {(a, b, a ^ b): F(1, 4) for a, b in product((0, 1), repeat=2)}
    witness = reference.association_witness(parity)
    assert witness.covariance == F(1, 8)
    both = sum(p for c, p in parity.items() if witness.first.holds(c) and witness.second.holds(c))
    assert both == witness.joint_probability
    assert reference.association_witness(parity, tolerance=F(1, 8)) is None


def test_a_decision_out_of_reach_is_refused():
    with pytest.raises(reference.TooLargeError, match="fewer particles"):
        reference.association_witness(reference.offspring_law("multinomial", range(1, 9)))
