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
        (">> A\n\nA =\n\n 1 2 3\n 4 5 6\n\n>> ", PLAIN),
        (">> A\nA =\n 1 2 3\n 4 5 6", PLAIN),
        (">> format short\n>> disp(A)\n 1 2 3\n 4 5 6", PLAIN),
        (">> A = [1 4\n2 5; 3 6]'\nA =\n 1 2 3\n 4 5 6", PLAIN),
        (">> 1 2 3\n4 5 6", PLAIN),
        ("octave:7> B\nB =\n\n 1 2 3\n 4 5 6\n\noctave:8>", PLAIN),
        (">>> np.array([[1, 2, 3],\n...   [4, 5, 6]])", PLAIN),
        (">>> A\narray([[1, 2, 3],\n       [4, 5, 6]], dtype=int32)\n>>>", PLAIN),
        ("In [4]: A + 1\nOut[4]: \narray([[1., 2., 3.],\n [4., 5., 6.]])", PLAIN),
        ("julia> A\n2×3 Matrix{Int64}:\n 1  2  3\n 4  5  6", PLAIN),
        ("2×2 UpperTriangular{Float64, Matrix{Float64}}:\n 1.0  2.0\n  ⋅   3.0", [[1, 2], [0, 3]]),
        ("1×2 Matrix{ComplexF64}:\n 1.0+2.0im  3.0-1.0im", [[1 + 2j, 3 - 1j]]),
        ("     [,1] [,2] [,3]\n[1,]    1    2    3\n[2,]    4    5    6", PLAIN),
        ("> A\n     [,1] [,2]\n[1,]    1    2\n[2,]    4    5\n     [,3]\n[1,]    3\n[2,]    6\n> ", PLAIN),
        ("   0  1  2\n0  1  2  3\n1  4  5  6", PLAIN),
        ("     0\n0  3.0\n1  4.0", [[3], [4]]),
        ("In [3]: df\nOut[3]: \n   0  1  2\n0  1  2  3\n1  4  5  6", PLAIN),
        ("Parameter containing:\ntensor([[1., 2., 3.],\n [4., 5., 6.]], grad_fn=<MmBackward0>)", PLAIN),
        ("np.array([[1, 2, 3],\n [4, 5, 6]], np.float64)", PLAIN),
        (">> A\nA = 2×3\n 1 2 3\n 4 5 6", PLAIN),
        ("1 2 3;\n4 5 6;", PLAIN),
        ("1,2,3;\r\n4,5,6;\r\n", PLAIN),
        ("1\t2\t3;  % first\n4\t5\t6", PLAIN),
        ("1 2 3; 4 5 6", PLAIN),
        ("R =\n\nDiagonal Matrix\n\n 1 0\n 0 1", [[1, 0], [0, 1]]),
        ("1, 2; 3, 4", [[1, 2], [3, 4]]),
        ("10 200; 30 400", [[10, 200], [30, 400]]),
        ("1 2 ...\n 3\n4 5 6", PLAIN),
        ("A = [ ...\n 1 2 3; ...\n 4, 5, ...\n 6];", PLAIN),
        ("A = ...\n[[1 2 3]; ...\n [4 5 6]]", PLAIN),
        ("import numpy as np\nself.A = np.asarray([[1, 2, 3],\n [4, 5, 6]], dtype='float64')", PLAIN),
        ("tensor([[1., 2., 3.],\n [4., 5., 6.]], device='cuda:0')", PLAIN),
        ("np.array(((1, 2, 3), (4, 5, 6)))", PLAIN),
        ("[(1, 2, 3),\n (4, 5, 6)]", PLAIN),
        ("{{1, 2, 3}, {4, 5, 6}};", PLAIN),
        ("[np.float64(1.5), np.int64(2)]", [[1.5, 2]]),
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
        ("[1 nan]", "NaN in row 1, column 2"),
        ("array([[nan, 2., 3.],\n [3., 4., 5.]])", "NaN in row 1, column 1"),
        ("[-Inf 2; 3 4]", "infinity in row 1, column 1"),
        ("1 2; NaN 4", "NaN in row 2, column 1"),
        ("randn(5,3)", "nothing is computed"),
        (">> A = magic(4);", "nothing is computed"),
        ("A = np.triu([[1, 2, 3],\n [4, 5, 6]])", "nothing is computed"),
        ("2 * [1 2 3\n 4 5 6\n 7 8 9]", "nothing is computed"),
        ("[pi 2 3\n 4 5 6]", "nothing is computed"),
        ("np.array([[1, 2],\n [3, 4]]).T", "nothing is computed"),
        ("A = [1 2];\nB = [3 4];", "just one matrix"),
        (">> A\nA =\n 1 2\n>> B\nB =\n 3 4", "just one matrix"),
        ("A =\n 1 2\nB =\n 3 4", "just one matrix"),
        ("A =\n 1 2\n ...\n 3 4", "left out at the dots"),
        ("a b c\n1 2 3;\n4 5 6;", "bracket or a ; attached"),
        ("[1 1e999]", "infinity"),
        ("[[[1, 2]], [[3, 4]]]", "do not make a matrix"),
        ("[[1 2] [3 4]]", "do not make a matrix"),
        ("[[1; 2]; [3; 4]]", "do not make a matrix"),
        (str(np.ones((2000, 2))), "left out at the dots"),
        ("A =\n", "no numbers"),
        ("A =\n 0 1\n 4 5 6\n 7 8 9", "Row 2 has 3 values"),
        (">>> df\n   flag  a\n0  1  2\n1  -1  5", "without a prompt"),
        (">> show\nThe matrix\n1 2 3\n2 5 6", "without a prompt"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        _rows.read_rows(text)


def test_a_header_in_brackets_is_still_a_header():
    assert _rows.read_rows("[m], [s]\n1, 2\n3, 4").names == ["[m]", "[s]"]


@pytest.mark.parametrize(
    "text",
    [
        "x(1),x(2)\n1,2\n3,4",
        "# range = [0, 5]\n1;2\n3;4",
        "Time(s) Volt(V)\n1 2\n3 4",
        "1;2;\n3;4;",
        "> March\na,b\n1,2\n3,4",
        "1,0;2,0\n3,0;4,0",
        "a;b\n1,0;2,0\n3,0;4,0",
        "a,b,remark\n1,2,see (a)\n3,4,and so on...\n",
    ],
)
def test_tables_stay_tables(text):
    rows = _rows.read_rows(text)
    assert (rows.values.tolist(), rows.warnings) == ([[1, 2], [3, 4]], [])


def test_a_guess_and_an_unused_column_are_warnings():
    rows = _rows.read_rows("1,5;2,5")
    assert rows.values.tolist() == [[1.5, 2.5]]
    assert "commas were read as decimal marks" in _rows.reader_warnings(rows)[0]
    assert _rows.reader_warnings(_rows.read_rows("1 2 pi\n3 4 pi")) == ["Columns not used: 3."]


@pytest.mark.parametrize("text", ["eye(4)", "R = 10*eye(4);", "chol([2 1; 1 2])", "np.eye(3)", "2*I"])
def test_a_factor_is_not_computed(text):
    with pytest.raises(InputError, match="nothing is computed"):
        _rows.read_factor(text)


def test_a_factor_is_read_and_a_flag_is_flipped():
    assert _rows.read_factor("R = [2 1; 0 3]").tolist() == [[2, 1], [0, 3]]
    assert _rows.read_factor("2,1;0,3").tolist() == [[2, 1], [0, 3]]
    assert _rows.read_factor("R = 5").tolist() == [[5]]
    assert _rows.flipped("[1 2; 3 4]", 2) == "flag, x1, x2\n+1, 1, 2\n-1, 3, 4\n"
