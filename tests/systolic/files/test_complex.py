from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from systolic.files import read_factor, read_matrix_factor, read_rows, read_table, write_csv, write_matrix

Z = np.array([[1.5 + 2j, -3], [-1j, 4e-3 - 250j]])


@pytest.mark.parametrize(
    "text",
    [
        "1.5+2j,-3\n-1j,4e-3-250j\n",
        " (1.5+2j)  (-3+0j)\n (0-1j)  (4e-03+-2.5e+02j)\n",
        "1.5+2i;-3\n-i;4E-03-250i\n",
        "1,5+2i;-3\n-i;0,004-250i\n",
        "1.5 + 2i, -3 + 0i\n0 - 1i, 0.004 - 250i\n",
        "   1.5000 + 2.0000i  -3.0000 + 0.0000i\n   0.0000 - 1.0000i   0.0040 - 250.0000i\n",
        "1.5 + 2i\t-3\n-0 - 1i\t0.004 - 250i\n",
    ],
)
@pytest.mark.parametrize("header", [False, True])
def test_spellings(saved, text, header):
    names = next((f"a{mark}b\n" for mark in ";,\t" if mark in text), "a b\n")
    np.testing.assert_array_equal(read_rows(saved(names * header + text)).values, Z, strict=True)


def test_a_lone_i(saved, refusal):
    assert read_rows(saved("i,1+i\n2,i\n")).values.tolist() == [[1j, 1 + 1j], [2, 1j]]
    assert read_rows(saved("i,j\n2,3\n")).names == ["i", "j"]
    assert "'i' is not a number" in refusal(read_rows, saved("1,2\n3,i\n"))
    assert "could be names or numbers" in refusal(read_rows, saved("i\n1+i\n"))


def test_what_is_real_stays_real(saved, refusal):
    rows = read_rows(saved("seat,x\n2h,1\n2i,2\n2k,3\n"))
    assert (rows.values.dtype, rows.unused_columns) == (float, ["seat"])
    table = read_table(saved("z,x\n1+2j,3\n"))
    assert (table.numbers([1]).dtype, table.numbers([0, 1]).dtype) == (float, complex)
    assert read_rows(saved("z,flag\n1+2j,-1\n2j,update\n")).flags.tolist() == [-1, 1]
    assert "'1j' is not a flag" in refusal(read_rows, saved("z,flag\n1,1j\n"))
    assert "is not finite" in refusal(read_rows, saved("1+infj\n"))


def test_a_long_file_that_turns_complex_late(saved):
    lines = [f"{row}.25000000000000000000000000000000000000000000,1" for row in range(7000)]
    lines[3000], lines[5000] = "2j,1", "(1-1j),1"
    expected = [[complex(line.partition(",")[0]), 1] for line in lines]
    assert read_rows(saved("\n".join(lines))).values.tolist() == expected


@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt", "npy", "npz", "mtx", "mat", "xlsx"])
@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.complex_numbers(allow_nan=False, allow_infinity=False), min_size=4, max_size=4), st.integers(1, 2))
@example([complex(-0.0, -0.0), complex(5e-324, 1.234), 0, complex(-0.0, 1.7976931348623157e308)], 2)
@example([1, 2, 0, 3], 2)
def test_a_factor_reads_back_bit_for_bit(suffix, values, n):
    factor = np.triu(np.array(values, complex).reshape(2, 2)[:n, :n])
    write_matrix(f"R.{suffix}", factor)
    assert read_factor(f"R.{suffix}").tobytes() == factor.tobytes()


def test_others_read_what_we_write():
    write_matrix("z.csv", Z)
    write_matrix("z.mtx", Z)
    assert np.loadtxt("z.csv", complex, delimiter=",").tolist() == scipy.io.mmread("z.mtx").tolist() == Z.tolist()
    write_csv("w.csv", ["w"], [np.array([-1 + 2j, np.nan])])
    assert Path("w.csv").read_text() == 'w\n-1.0+2.0j\n""\n'


def test_a_hermitian_matrix():
    factor = np.array([[2, 1 - 3j], [0, 4]])
    scipy.io.mmwrite("a.mtx", factor.conj().T @ factor)
    assert "hermitian" in Path("a.mtx").read_text()
    assert read_matrix_factor("a.mtx").tolist() == factor.tolist()


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("dtype", [float, int, np.uint64, complex])
def test_all_that_scipy_writes_as_matrix_market(form, dtype):
    a = (np.arange(9).reshape(3, 3) ** 2 * (1 + 2j if dtype is complex else 1)).astype(dtype)
    for matrix in [a, a[:2], a + a.T, a + a.conj().T, a if dtype is np.uint64 else a - a.T]:
        scipy.io.mmwrite("a.mtx", form(matrix), comment="two\nlines")
        values = read_table("a.mtx").values
        np.testing.assert_array_equal(values, matrix.astype(complex if dtype is complex else float), strict=True)


@pytest.mark.filterwarnings("ignore:The default value for `spmatrix`")  # of mmread, from SciPy 1.18 on
def test_patterns_and_repeated_entries():
    repeated = scipy.sparse.coo_array(([1.0, 2, 4], ([0, 0, 1], [1, 1, 0])))
    for field, expected in [("real", [[0, 3], [4, 0]]), ("pattern", [[0, 2], [1, 0]])]:
        scipy.io.mmwrite("a.mtx", repeated, field=field, symmetry="general")
        assert read_table("a.mtx").values.tolist() == scipy.io.mmread("a.mtx").toarray().tolist() == expected
