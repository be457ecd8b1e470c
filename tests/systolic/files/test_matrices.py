import numpy as np
import pytest
import scipy.io

from systolic.files import read_factor, read_matrix_factor, read_rows

SPARSE = "%%MatrixMarket matrix coordinate real symmetric\n"


def test_a_factor_may_be_singular_or_have_a_negative_diagonal(saved):
    assert read_factor(saved(",0,1\n0,-2,1\n1,0,0\n")).tolist() == [[-2, 1], [0, 0]]


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("1,0\n2,3\n", "This one is lower triangular: save its transpose."),
        ("1,2\n2,3\n", "This matrix is symmetric: give it with --matrix to have it factored."),
        ("1,5\n2,3\n", "Set the entries below the diagonal to zero, as numpy.triu does."),
    ],
)
def test_a_factor_must_be_upper_triangular(saved, refusal, text, fix):
    assert refusal(read_factor, saved(text)) == (
        f"a.csv, line 2, column 1: 2 is below the diagonal, but a factor must be upper triangular. {fix}"
    )


def test_a_factor_must_be_square(saved, refusal):
    assert refusal(read_factor, saved("1,2,3\n0,4,5\n")).startswith("a.csv: is 2 × 3, but a factor must be")


@pytest.mark.parametrize(
    "text",
    [
        "4,2\n2,10\n",
        "4,2\n2.0000000000000004,10\n",
        SPARSE + "% note\n2 2 3\n1 1 4\n2 1 2\n2 2 1.0D+01\n",
        "%%MatrixMarket matrix array integer symmetric\r\n2 2\r\n4\r\n2\r\n10\r\n",
    ],
)
def test_a_matrix_is_factored(saved, text):
    assert read_matrix_factor(saved(text)).tolist() == [[2, 1], [0, 3]]


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("4,2\n3,9\n", ", line 1, column 2: the matrix is not symmetric: entry (1, 2) is 2.0 but entry (2, 1)"),
        ("1,2\n2,1\n", ", line 2, column 2: the matrix is not positive definite: its leading 2 × 2 minor"),
        (SPARSE + "1000000000 1000000000 1\n1 1 1\n", ": its size, 1,000,000,000 × 1,000,000,000, is past"),
        (SPARSE + "2 2 9000000000\n1 1 1\n", ", line 2: declares 9,000,000,000 entries, but 1 follow."),
        (SPARSE + "2 2 1\n3 1 1\n", ", line 3, column 1: 3 is not an index. Use 1 to 2."),
        (SPARSE + "2 2 2\n2 1 1\n1 2 1\n", ", line 4, column 1: entry (1, 2) is given twice."),
        (SPARSE + "1 1 1\n1 1 x\n", ", line 3, column 3: 'x' is not a number"),
        (SPARSE + "2 2\n", ", line 2: the size line is missing or wrong."),
        (SPARSE.replace("real", "octonion"), ": '%%MatrixMarket matrix coordinate octonion symmetric' is not"),
        ("4,2+1j\n2+1j,9\n", ", line 1, column 2: the matrix is not Hermitian"),
        ("4+1j,0\n0,9\n", ", line 1, column 1: the matrix is not Hermitian"),
    ],
)
def test_refused_matrices(saved, refusal, text, start):
    assert refusal(read_matrix_factor, saved(text)).startswith("a.csv" + start)


def test_a_billion_declared_rows_are_refused(saved, refusal):
    text = SPARSE.replace("symmetric", "general") + "1000000000 4 1\n1 1 1\n"
    assert "past the limit of 500,000,000 values" in refusal(read_rows, saved(text))


@pytest.mark.filterwarnings("ignore:The default value for `spmatrix`")  # of mmread, from SciPy 1.18 on
def test_public_matrices(shared):
    for path in (shared / "data/mtx").glob("*.mtx"):
        matrix = scipy.io.mmread(path).toarray()
        np.testing.assert_array_equal(read_rows(path).values, matrix)
        factor = read_matrix_factor(path)
        assert np.linalg.norm(factor.conj().T @ factor - matrix) < 1e-15 * np.linalg.norm(matrix)
