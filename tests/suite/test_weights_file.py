import io
import pickle
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resampling_oracle import InputError
from resampling_oracle.suite.readers.weights import read_weights

WEIGHTS = [F(1, 8), F(1, 4), F(5, 8)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("weights") / "w.csv"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_weights(path)

    return read


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "0.125\n0.25\n0.625",
        "0.125 0.25   0.625\n",
        "0.125, 0.25, 0.625,\n",
        "1/8\t1/4\t5/8\n",
        "0,125;0,25;0,625\n",
        "0,125\n0,25\n0,625\n",
        '"0,125","0,25","0,625"\n',
        "sep=;\nRun 7, März\n\nweight;\n0,125;\n;\n0,25;\n6,25E-01;\n\n",
        "# saved by numpy\n1.25e-01\n2.5e-01\n6.25e-01\n",
        "weights,12.5%,25%,62.5%\n",
        "w0,w1,w2\n.125,.25,.625\n",
        ",0\n0,0.125\n1,0.25\n2,0.625\n",
        '"","x"\n"1",0.125\n"2",0.25\n"3",0.625\n',
        "x,Weight\n-3,0.125\n7,0.25\n2,0.625\n",
        '"x","weight"\n"1.5","0.125"\n"2","0.25"\n"3","0.625"\n',
        "[0.125 0.25\n 0.625]\n",
        '{"t": 3, "weights": [0.125, "1/4", 0.625]}',
        "[[0.125], [0.25], [0.625]]",
    ],
)
def test_a_file_reads_the_same_however_it_is_saved(read, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"):
        for newline in ("\n", "\r\n", "\r"):
            assert read(text.replace("\n", newline).encode(encoding)) == WEIGHTS


@pytest.mark.parametrize("shape", [(3,), (1, 3), (3, 1)])
def test_npy_files_are_read(read, shape):
    assert read(npy(np.array(WEIGHTS, ">f4").reshape(shape))) == WEIGHTS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2\n3,4\n", "line 1: there are several rows and several columns"),
        ("1,250;2,500\n", "line 1: the comma in '1,250' could mark"),
        ("0,5;0.5\n", "line 1: the comma in .* is unclear"),
        ("0.1\n0.2\ntotal\n", "line 3: 'total' is not a number"),
        ("0.1x\n0.2\n", "line 1: '0.1x' is not a number"),
        ("nan\n0.2\n", "line 1: 'nan' is not a finite"),
        ("weight\nabout 1\n2\n", "line 2"),
        ("n/a,1,2\n", "line 1"),
        ("ca. 0.5\n0.2\n", "line 1"),
        (",1,2\n", "line 1"),
        ("x,weight\n1,\n2,\n", "line 2"),
        ("#N/A\n0.2\n", "line 1"),
        ("0.1,,0.2\n", "line 1: '' is not a number"),
        ("1\n-2\n", "line 2: '-2' is negative"),
        ("log_weights\n1.2\n0.3\n", "names logarithms"),
        ("1/0\n", "divides by zero"),
        ("1e999999999\n", "exponent beyond the limit"),
        ("[1e999999999, 1]", "exponent beyond the limit"),
        ("9" * 5000, "longer than the limit"),
        ("[" * 100_000 + ",", "nested deeper"),
        ("[1, 2", "line 1: not valid JSON"),
        ("[1, true]", "entry 1"),
        ("", "no weights"),
        ("0\n0\n", "all zero"),
        (pickle.dumps([1.0]), "pickle"),
        (npy(np.array([1, None])), "object values"),
        (npy(np.ones((2, 2))), r"shape \(2, 2\)"),
        (npy(np.ones(9))[:-8], "not a whole .npy"),
        (npy(np.ones(2**20 + 1, np.uint8)), "more than the limit"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_an_unclear_file_gets_the_line_and_the_cause(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@settings(max_examples=400)
@given(st.binary() | st.text('0123456789.,;-e/"[]{}:# \n\tw'))
def test_any_file_gives_weights_or_a_sentence(read, content):
    try:
        assert min(read(content)) >= 0
    except InputError as error:
        assert "w.csv" in str(error)
