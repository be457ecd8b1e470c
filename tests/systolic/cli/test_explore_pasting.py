"""Matrices that are pasted from MATLAB, Octave, numpy or Python."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from systolic import InputError
from systolic.cli.explore import _rows

PLAIN = [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("[1 2 3; 4 5 6]", PLAIN),
        (">> A = [1, 2, 3;\r\n 4, 5, 6;];  % rows", PLAIN),
        ("[1 2 ...\n 3\n4 5 6]", PLAIN),
        ("[[1 2 3]; [4 5 6]]", PLAIN),
        ("X = np.array([[1, 2, 3],\n  [4, 5, 6],], dtype=np.float32)", PLAIN),
        ("A =\n\n     1     2     3\n     4     5     6\n", PLAIN),
        ("A =\n\n  2×3 int8 matrix\n\n   1   2   3\n   4   5   6\n", PLAIN),
        ("ans =\n\n Columns 1 and 2:\n\n 1 2\n 4 5\n\n Column 3:\n\n 3\n 6\n", PLAIN),
        ("   1.0e+03 *\n\n  Columns 1 through 2\n\n  0.0011  2.0000\n\n  Column 3\n\n -0.0300\n", [[1.1, 2000, -30]]),
        ("z =\n\n   1.0000 + 2.0000i  -3.0000 - 0.5000i\n", [[1 + 2j, -3 - 0.5j]]),
        ("[1 +2i 3 - 4i]", [[1, 2j, 3 - 4j]]),
        ("[1 -2 .5 1e-3]", [[1, -2, 0.5, 0.001]]),
        ("[1 2; -1 3]", [[1, 2], [-1, 3]]),
    ],
)
def test_rows_are_read(text, wanted):
    rows = _rows.read_rows(text)
    assert rows.values.tolist() == wanted
    assert rows.flags.tolist() == [1] * len(wanted)


PARTS = st.builds(lambda digits, power: float(f"{digits}e{power}"), st.integers(-9999, 9999), st.integers(-6, 9))
SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=12)


@given(
    arrays(float, SHAPES, elements=PARTS) | arrays(complex, SHAPES, elements=st.builds(complex, PARTS, PARTS)),
    st.sampled_from([str, repr, lambda matrix: str(matrix.tolist())]),
)
def test_whatever_numpy_prints_is_read(matrix, printed):
    np.testing.assert_equal(_rows.read_rows(printed(matrix)).values, matrix)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1 2; 3]", "Row 2 has 1 value"),
        ("[1 2; 3 4", "do not pair up"),
        ("[1 2; 3 4]'", "nothing is computed"),
        ("[1 2] / 3", "nothing is computed"),
        ("[1 - 2]", "'-' is not a number"),
        ("[1:3]", "not a number"),
        ("[1 nan]", "not a number"),
        ("[1 1e999]", "infinity"),
        ("[[[1, 2]], [[3, 4]]]", "do not make a matrix"),
        ("[[1 2] [3 4]]", "do not make a matrix"),
        ("[[1; 2]; [3; 4]]", "do not make a matrix"),
        (str(np.ones((2000, 2))), "left out at the dots"),
        ("A =\n", "no numbers"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        _rows.read_rows(text)


def test_a_header_in_brackets_is_still_a_header():
    assert _rows.read_rows("[m], [s]\n1, 2\n3, 4").names == ["[m]", "[s]"]


def test_a_factor_is_read_and_a_flag_is_flipped():
    assert _rows.read_factor("R = [2 1; 0 3]").tolist() == [[2, 1], [0, 3]]
    assert _rows.flipped("[1 2; 3 4]", 2) == "flag, x1, x2\n+1, 1, 2\n-1, 3, 4\n"
