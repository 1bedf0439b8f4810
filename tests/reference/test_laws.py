from collections import Counter
from decimal import Decimal
from fractions import Fraction as F
from itertools import accumulate, pairwise, product
from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resampling_oracle import InputError, reference
from resampling_oracle.contract.schemes import SCHEMES
from resampling_oracle.reference.limits import ssp_outcomes

PLAIN = [name for name, scheme in SCHEMES.items() if not scheme.takes_points]
OUTCOMES = "0112 0121 0202 0211 1012 1021 1102 1111"
KNOWN = {
    "systematic": "2/5 0 0 0 0 1/5 0 2/5",
    "ssp": "4/15 2/15 0 0 2/15 1/15 0 2/5",
    "residual-stratified": "4/25 2/25 0 4/25 6/25 3/25 0 6/25",
    "stratified": "12/125 18/125 8/125 12/125 18/125 27/125 12/125 18/125",
}


def weight_lists(most):
    return st.lists(st.integers(0, 9), min_size=1, max_size=most).filter(any)


@pytest.mark.parametrize("scheme", KNOWN)
def test_law_matches_known_values(scheme):
    pairs = zip(OUTCOMES.split(), KNOWN[scheme].split(), strict=True)
    known = {tuple(map(int, counts)): F(p) for counts, p in pairs if p != "0"}
    assert reference.offspring_law(scheme, [3, 4, 6, 7]) == known


def cuts_by_uniform(scheme, weights, m):
    """For each uniform, a superset of the values at which the ancestors can change."""
    w = [F(weight, sum(weights)) for weight in weights]
    parts = [m * x % 1 for x in w]
    left = int(sum(parts))
    if scheme == "ssp":
        live = [p for p in parts if p]
        steps = [(v % 1, p) for v, p in zip(accumulate(live), live[1:], strict=False) if v % 1]
        return [{a / (a + b), (1 - b) / (2 - a - b)} for a, b in steps]
    return {
        "multinomial": [set(accumulate(w))] * m,
        "stratified": [{m * v % 1 for v in accumulate(w)}] * m,
        "systematic": [{m * v % 1 for v in accumulate(w)}],
        "residual": [{v / max(left, 1) for v in accumulate(parts)}] * left,
        "residual-stratified": [{v % 1 for v in accumulate(parts)}] * left,
        "killing": [cuts for x in w for cuts in ({x / max(w)}, set(accumulate(w)))],
    }[scheme]


@pytest.mark.parametrize("scheme", PLAIN)
@settings(max_examples=40)
@given(data=st.data())
def test_integrating_the_map_gives_the_law(scheme, data):
    weights = data.draw(weight_lists(3 if scheme == "killing" else 5))
    m = len(weights) if scheme == "killing" else data.draw(st.integers(1, 4))
    axes = [list(pairwise(sorted({F(0), F(1), *c}))) for c in cuts_by_uniform(scheme, weights, m)]
    law = Counter()
    for box in product(*axes):
        # The box's lowest corner, so that the strict inequalities are exercised too.
        chosen = reference.ancestors(scheme, weights, [low for low, _ in box], m)
        law[tuple(map(chosen.count, range(len(weights))))] += prod(b - a for a, b in box)
    assert law == reference.offspring_law(scheme, weights, m)


@pytest.mark.parametrize("scheme", PLAIN)
@settings(max_examples=40)
@given(weights=weight_lists(5), m=st.integers(1, 6), data=st.data())
def test_closed_forms_agree_with_the_law(scheme, weights, m, data):
    n = len(weights)
    m = n if scheme == "killing" else m
    law = reference.offspring_law(scheme, weights, m)
    means = [sum(p * c[i] for c, p in law.items()) for i in range(n)]
    covariance = [
        [sum(p * c[i] * c[j] for c, p in law.items()) - means[i] * means[j] for j in range(n)]
        for i in range(n)
    ]
    f = data.draw(st.lists(st.integers(-5, 5), min_size=n, max_size=n))
    variance = sum(f[i] * f[j] * covariance[i][j] for i in range(n) for j in range(n)) / m**2
    assert reference.offspring_means(scheme, weights, m) == means
    assert reference.offspring_covariance(scheme, weights, m) == covariance
    assert reference.covariance_entry(scheme, weights, 0, n - 1, m) == covariance[0][-1]
    assert reference.estimate_variance(scheme, weights, f, m) == variance


@pytest.mark.parametrize("scheme", PLAIN)
def test_closed_forms_reach_thousands_of_particles(scheme):
    weights = np.random.default_rng(0).integers(1, 50, 2000)
    first_only = [1] + [0] * 1999
    entry = reference.covariance_entry(scheme, weights, 0, 0)
    assert reference.estimate_variance(scheme, weights, first_only) == entry / 2000**2 > 0
    assert reference.estimate_variance(scheme, weights, [1] * 2000) == 0


@given(weight_lists(9), st.integers(1, 12))
def test_the_bound_on_ssp_outcomes_holds(weights, m):
    parts = [p for w in weights if (p := F(m * w, sum(weights)) % 1)]
    assert len(reference.offspring_law("ssp", weights, m)) <= ssp_outcomes(parts)


@pytest.mark.parametrize("scheme", ["stratified", "systematic", "ssp", "residual-stratified"])
@given(weights=weight_lists(6), m=st.integers(1, 7))
def test_reversing_the_input_keeps_the_law(scheme, weights, m):
    mirrored = reference.offspring_law(scheme, weights[::-1], m)
    assert {c[::-1]: p for c, p in mirrored.items()} == reference.offspring_law(scheme, weights, m)


def test_ssp_skips_whole_number_entries():
    assert reference.offspring_law("ssp", [0, 3, 3]) == {(0, 1, 2): F(1, 2), (0, 2, 1): F(1, 2)}
    assert reference.ancestors("ssp", [2, 2, 1, 3], [0]) == [0, 1, 2, 3]


def test_floats_are_taken_at_their_exact_value():
    # The floats give floors 2, 2 and 4, which leaves two slots to draw among three particles.
    assert len(reference.offspring_law("residual", [0.3, 0.3, 0.4], 10)) == 6
    assert len(reference.offspring_law("systematic", [0.3, 0.3, 0.4], 10)) == 3
    decimals = [Decimal("0.3"), F(3, 10), Decimal("0.4")]
    assert reference.offspring_law("residual", decimals, 10) == {(3, 3, 4): 1}


def test_numpy_integers_do_not_overflow():
    weights = np.array([2**62, 2**62], dtype=np.int64)
    assert reference.offspring_means("ssp", weights) == [1, 1]


def test_ordered_schemes_visit_particles_along_their_points():
    points = [0.3, -1.0, 5.0, 0.0]
    plain = reference.offspring_law("stratified", [4, 7, 3, 6])
    ordered = reference.offspring_law("hilbert-stratified", [3, 4, 6, 7], points=points)
    assert ordered == {(c[2], c[0], c[3], c[1]): p for c, p in plain.items()}
    assert reference.ancestors("kitagawa", [3, 4, 6, 7], [], points=points) == [1, 3, 0, 2]
    assert reference.offspring_means("kitagawa", [3, 4, 6, 7], points=points) == [1, 1, 1, 1]


@given(weight_lists(8), st.integers(1, 9), st.fractions(0, F(99, 100), max_denominator=100))
def test_kitagawa_keeps_its_bound(weights, m, alpha):
    n = len(weights)
    chosen = reference.ancestors("kitagawa", weights, [], m, points=range(n), alpha=alpha)
    gaps = accumulate(F(chosen.count(i), m) - F(weights[i], sum(weights)) for i in range(n))
    assert max(map(abs, gaps)) <= (F(1, 2) + abs(alpha - F(1, 2))) / m


@pytest.mark.parametrize("scheme", PLAIN)
def test_a_huge_law_is_refused(scheme):
    with pytest.raises(reference.TooLargeError, match=r"limit of .* closed forms"):
        reference.offspring_law(scheme, np.random.default_rng(0).integers(1, 999, 5000))


def test_a_huge_m_is_no_obstacle_to_a_small_law():
    assert len(reference.offspring_law("stratified", [1, 2, 4], 10**12)) == 4


@pytest.mark.parametrize(
    ("scheme", "weights", "m", "words"),
    [
        ("ssp", [1, -1], None, "Weight 1 is negative"),
        ("ssp", [float("nan")], None, "NaN"),
        ("ssp", [Decimal("NaN")], None, "NaN"),
        ("ssp", [1, float("inf")], None, "infinite"),
        ("ssp", [], None, "empty"),
        ("ssp", [0, 0.0], None, "all zero"),
        ("ssp", [[1, 2]], None, "flat list"),
        ("ssp", 3, None, "sequence"),
        ("ssp", [1], 0, "M must"),
        ("ssp", [1], 2.5, "M must"),
        ("killing", [1, 2], 3, "M = N"),
        ("sistematic", [1], None, "did you mean 'systematic'"),
        ("kitagawa", [1], None, "needs the particles' points"),
    ],
)
def test_bad_input_gets_a_sentence(scheme, weights, m, words):
    with pytest.raises(InputError, match=words):
        reference.offspring_law(scheme, weights, m)


@pytest.mark.parametrize(("uniforms", "words"), [([0.5], "Too few"), ([0.5, 1], r"\[0, 1\)")])
def test_bad_uniforms_get_a_sentence(uniforms, words):
    with pytest.raises(InputError, match=words):
        reference.ancestors("stratified", [1, 2], uniforms)
