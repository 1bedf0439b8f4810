from fractions import Fraction as F
from itertools import pairwise, product

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from resampling_oracle import InputError, reference

dimensions = st.integers(1, 9)
in_unit_interval = st.fractions(0, 1, max_denominator=20)


@pytest.mark.parametrize(("d", "bits"), [(1, 5), (2, 4), (3, 3), (4, 2), (6, 2)])
def test_the_curve_visits_every_cell_once_by_unit_steps(d, bits):
    cells = [reference.hilbert_cell(key, d, bits) for key in range(2 ** (d * bits))]
    assert sorted(cells) == list(product(range(2**bits), repeat=d))
    assert {sum(abs(x - y) for x, y in zip(a, b, strict=True)) for a, b in pairwise(cells)} == {1}


@given(st.integers(1, 70), st.integers(1, 40), st.data())
def test_deep_keys_invert_step_and_nest(d, bits, data):
    key = data.draw(st.integers(1, 2 ** (d * bits) - 1))
    key = key >> (shift := data.draw(st.integers(0, key.bit_length() - 1))) << shift
    cell, before = (reference.hilbert_cell(k, d, bits) for k in (key, key - 1))
    assert reference.hilbert_index(cell, bits) == key
    assert sum(abs(x - y) for x, y in zip(cell, before, strict=True)) == 1
    assert reference.hilbert_index([x >> 1 for x in cell], bits - 1) == key >> d


@given(dimensions, st.integers(0, 3), in_unit_interval, st.data())
def test_an_interval_fills_a_cell_of_the_same_measure(d, bits, offset, data):
    key = data.draw(st.integers(0, 2 ** (d * bits) - 1))
    point = reference.hilbert_point((key + offset) / 2 ** (d * bits), d)
    cell = reference.hilbert_cell(key, d, bits)
    assert all(low <= x * 2**bits <= low + 1 for x, low in zip(point, cell, strict=True))


@given(st.lists(in_unit_interval, min_size=1, max_size=3))
def test_the_curve_undoes_its_pseudo_inverse(point):
    assert reference.hilbert_point(reference.hilbert_position(point), len(point)) == tuple(point)


@given(dimensions, in_unit_interval, st.integers(0, 30), in_unit_interval)
def test_the_curve_is_hoelder(d, s, zoom, offset):
    t = s + (offset - s) / 2**zoom
    pairs = zip(reference.hilbert_point(s, d), reference.hilbert_point(t, d), strict=True)
    assert sum((x - y) ** 2 for x, y in pairs) ** d <= (4 * (d + 3)) ** d * (s - t) ** 2


@given(in_unit_interval, dimensions)
def test_the_curve_starts_at_the_origin_and_is_the_identity_on_a_line(t, d):
    assert reference.hilbert_point(0, d) == (0,) * d
    assert reference.hilbert_point(t, 1) == (t,) == (reference.hilbert_position([t]),)


@given(st.lists(st.tuples(in_unit_interval, in_unit_interval), max_size=8))
def test_the_order_sorts_by_position_on_the_curve(points):
    order = reference.hilbert_order(points, box=[(0, 1)] * 2)
    positions = [reference.hilbert_position(point) for point in points]
    assert [positions[i] for i in order] == sorted(positions)
    stretched = [(3 * x - 1, y / 7) for x, y in points]
    assert reference.hilbert_order(stretched, box=[(-1, 2), (0, F(1, 7))]) == order


@given(st.lists(st.tuples(*[st.floats(-1e3, 1e3, width=16)] * 3), max_size=8))
def test_the_order_in_space_is_the_order_after_psi(points):
    with mpmath.workprec(200):
        cells = [[int(reference.to_cube(x) * 2**60) for x in point] for point in points]
    keys = [reference.hilbert_index(cell, 60) for cell in cells]
    assert reference.hilbert_order(points) == sorted(range(len(keys)), key=keys.__getitem__)


def test_points_a_hair_apart_are_still_parted():
    far, near = (5e6, 1.0), (5e6 + 1e-9, 1.0)
    assert reference.hilbert_order([far, near]) == reference.hilbert_order([near, far])[::-1]


@given(st.floats(-1e6, 1e6))
def test_psi_inverts(x):
    with mpmath.workprec(120):
        assert abs(reference.from_cube(reference.to_cube(x)) - x) < 1e-20


def test_psi_neither_cancels_nor_overflows():
    assert float(reference.to_cube(1e-8)) == pytest.approx(0.50000000125, abs=2e-16)
    assert float(reference.to_cube(-1e300)) == pytest.approx(1e-300, rel=1e-15)


@given(
    st.lists(st.integers(0, 9), min_size=1, max_size=6).filter(any),
    st.lists(in_unit_interval.filter(lambda u: u < 1), min_size=1, max_size=6),
)
def test_resampling_errs_by_at_most_the_discrepancy_of_its_positions(weights, positions):
    counts = list(map(reference.ancestors_at(weights, positions).count, range(len(weights))))
    distance = reference.kolmogorov_distance(weights, counts)
    assert distance <= reference.star_discrepancy(positions)
    assert reference.star_distance(range(len(weights)), weights, counts) == distance


def test_the_star_distance_sees_what_each_axis_alone_does_not():
    corners = [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert reference.star_distance(corners, [1, 1, 1, 1], [2, 0, 0, 2]) == F(1, 4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: reference.hilbert_index([4, 0], 2), "from 0 to 3"),
        (lambda: reference.hilbert_cell(16, 2, 2), "from 0 to 15"),
        (lambda: reference.hilbert_order([(0.0, float("nan"))]), "finite"),
        (lambda: reference.hilbert_order([(0, 1), (2,)]), "same number"),
        (lambda: reference.hilbert_order([(2, 0)], box=[(0, 1)] * 2), "outside"),
        (lambda: reference.hilbert_point(2, 2), r"\[0, 1\]"),
    ],
)
def test_bad_input_gets_a_sentence(call, words):
    with pytest.raises(InputError, match=words):
        call()
