"""Whatever a filter has to hand gets the right answer or a sentence."""

import array
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from resampling_oracle import InputError, fast

pytestmark = pytest.mark.filterwarnings("error", "ignore:the matrix subclass")
WEIGHTS = np.array([3.0, 0, 5, 6, 7])
POINTS = np.array([[1, -1], [-1, -1], [1, 1], [-1, 1], [2, 0]])
CALLS = {
    "systematic": lambda w: fast.systematic(w, rng=5),
    "ssp": lambda w: fast.ssp(w, rng=np.random.default_rng(5)),
    "conditional": lambda w: fast.residual(w, rng=5, reference=2),
    "optimal": lambda w: fast.optimal(w, 3, 5)[0],
    "ordered": lambda w: fast.hilbert_stratified(w, rng=5, points=POINTS),
}


class Tensor:
    """Converts as a framework's tensor does, unless it is on another device."""

    def __init__(self, values=None):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        if self.values is None:
            raise RuntimeError("Copy the tensor to host memory first.\nA long explanation.")
        return np.array(self.values, np.float32)


def unaligned(values):
    return np.frombuffer(b"x" + values.tobytes(), values.dtype, offset=1).reshape(values.shape)


SAME = {
    "series": pd.Series(WEIGHTS, index=[4, 3, 2, 1, 0]),
    "nullable": pd.Series(WEIGHTS, dtype="Float64"),
    "nothing masked": np.ma.masked_invalid(WEIGHTS),
    "tensor": Tensor(WEIGHTS),
    "unaligned and read-only": unaligned(WEIGHTS),
    "byte-swapped": WEIGHTS.astype(WEIGHTS.dtype.newbyteorder()),
    "reversed": WEIGHTS[::-1].copy()[::-1],
    "field": np.rec.fromarrays([WEIGHTS.astype("i1"), WEIGHTS]).f1,
    "half": WEIGHTS.astype(np.float16),
    "long": WEIGHTS.astype(np.longdouble),
    "buffer": array.array("d", WEIGHTS),
    "exact": [Fraction(3), 0, Decimal(5), 6, np.float32(7)],
}
REFUSED = {
    "column": (WEIGHTS[:, None], r"shape \(5, 1\)"),
    "nested column": (WEIGHTS[:, None].tolist(), r"shape \(5, 1\)"),
    "one-column frame": (pd.DataFrame({"w": WEIGHTS}), r"shape \(5, 1\)"),
    "tensor column": (Tensor(WEIGHTS[:, None]), r"shape \(5, 1\)"),
    "three axes": (np.ones((2, 5, 1)), r"shape \(2, 5, 1\)"),
    "masked": (np.ma.masked_equal(WEIGHTS, 5), "masked"),
    "masked rows": ([np.ma.masked_equal(WEIGHTS, 5)] * 2, "masked"),
    "masked members": (list(np.ma.masked_equal(WEIGHTS, 5)), "masked"),
    "sparse": (sparse.csr_array(WEIGHTS[None]), "sparse"),
    "complex": (WEIGHTS + 1j, "real numbers, not complex128"),
    "text": (pd.Series(list("30567"), dtype=object), "real numbers, not str"),
    "missing": ([3, None, 5, 6, 7], "real numbers, not NoneType"),
    "durations": (WEIGHTS.astype("m8[s]"), "real numbers, not timedelta"),
    "records": (np.rec.fromarrays([WEIGHTS]), "real numbers"),
    "ragged": ([[1, 2], [3]], "cannot be read"),
    "on a device": (Tensor(), r"\(Copy the tensor to host memory first\)\.$"),
    "mapping": (dict(enumerate(WEIGHTS)), "not dict"),
    "number": (1.0, "not float"),
    "too small": ([Decimal("1e-400"), 0, 1, 1, 1], "range of float64"),
    "too large": ([10**400, 0, 1, 1, 1], "range of float64"),
}


@pytest.mark.parametrize("form", SAME)
def test_a_vector_in_any_form_gives_the_same_answer(form):
    for call in CALLS.values():
        assert call(SAME[form]).tolist() == call(WEIGHTS).tolist()


@pytest.mark.parametrize("form", REFUSED)
def test_what_could_be_misread_is_refused(form):
    values, words = REFUSED[form]
    for call in CALLS.values():
        with pytest.raises(InputError, match=words):
            call(values)


def test_a_batch_in_any_form_has_a_vector_a_row():
    rows = np.array([WEIGHTS, WEIGHTS[::-1]])
    for form in (np.matrix(rows), np.asfortranarray(rows), pd.DataFrame(rows), list(rows)):
        answer = fast.systematic(form, rng=1)
        assert type(answer) is np.ndarray and np.array_equal(answer, fast.systematic(rows, rng=1))
    with pytest.raises(InputError, match=r"shape \(5, 1\)"):
        fast.systematic(np.matrix(WEIGHTS).T)


def test_no_call_changes_its_weights():
    for call in CALLS.values():
        call(weights := WEIGHTS.copy())
        assert np.array_equal(weights, WEIGHTS)


@pytest.mark.parametrize(
    "convert",
    [
        np.matrix,
        np.asfortranarray,
        np.ma.array,
        pd.DataFrame,
        lambda x: pd.DataFrame(x, dtype="Int64"),
        lambda x: x.astype(">i4"),
        lambda x: x.astype(object),
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    ],
)
def test_points_and_cells_in_any_form_give_the_same_answer(convert):
    assert np.array_equal(fast.hilbert_order(convert(POINTS)), fast.hilbert_order(POINTS))
    keys = fast.hilbert_index(POINTS + 1, 2)
    assert np.array_equal(fast.hilbert_index(convert(POINTS + 1), 2), keys)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.ma.masked_equal(POINTS + 1, 3), "masked"),
        (sparse.csr_matrix(POINTS + 1), "sparse"),
        (POINTS + 1j, "real numbers|integers"),
        (Tensor(), "host memory"),
        ([[0, 1], [1]], "cannot be read"),
    ],
)
def test_points_and_cells_that_could_be_misread_are_refused(values, words):
    for call in (fast.hilbert_order, lambda cells: fast.hilbert_index(cells, 2)):
        with pytest.raises(InputError, match=words):
            call(values)


@pytest.mark.parametrize("m", [np.array([2, 3]), np.array(2.5), True])
def test_an_m_that_is_not_one_whole_number_is_refused(m):
    with pytest.raises(InputError, match="M must"):
        fast.ssp(WEIGHTS, m)
