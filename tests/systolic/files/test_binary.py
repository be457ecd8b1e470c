import datetime
import io
import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from systolic.files import read_factor, read_rows, read_table, write_matrix

X = np.array([[1.5, 2, 3], [4, 5, 6]])


@pytest.fixture(params=["npz", "mat"])
def variables(request):
    def save(**arrays):
        if request.param == "npz":
            np.savez_compressed("a.npz", **arrays)
        else:
            scipy.io.savemat("a.mat", arrays, do_compression=True)
        return f"a.{request.param}"

    return save


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save("a.xlsx")
    return "a.xlsx"


@pytest.mark.parametrize("array", [X, np.asfortranarray(X), X.astype(">f4"), X.astype(int), X[0], X[:0]])
def test_npy(array):
    np.save("a.npy", array)
    rows = read_rows("a.npy")
    np.testing.assert_array_equal(rows.values, np.atleast_2d(array).astype(float), strict=True)
    assert rows.flags is rows.names is None


@pytest.mark.parametrize(
    ("array", "start"),
    [
        (X.astype(object), ": holds Python objects, which are never unpickled."),
        (np.zeros((2, 2, 2)), ": holds an array of 3 dimensions."),
        (np.array([[1, np.nan]]), ", row 1, column 2: 'nan' is a missing value."),
        (np.array([[5, 1], [6, -1]]), ", row 1, column 2: the column holds only +1 and -1"),
    ],
)
def test_refused_npy(refusal, array, start):
    np.save("a.npy", array)
    assert refusal(read_rows, "a.npy").startswith("a.npy" + start)


@pytest.mark.parametrize(("rows", "cause"), [(10**9, "past the limit"), (10**8, "fewer values than it declares")])
def test_declared_shapes_are_not_allocated(saved, refusal, rows, cause):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (rows, 4)})
    with zipfile.ZipFile("a.npz", "w") as archive:
        archive.writestr("x.npy", file.getvalue())
    assert cause in refusal(read_rows, saved(file.getvalue(), "a.npy"))
    assert cause in refusal(read_rows, "a.npz")


def test_a_mat_file_that_declares_a_billion_rows(saved, refusal):
    scipy.io.savemat("a.mat", {"x": X})
    data = Path("a.mat").read_bytes().replace(struct.pack("ii", 2, 3), struct.pack("ii", 10**9, 3))
    assert "past the limit" in refusal(read_rows, saved(data, "a.mat"))


def test_variables_are_chosen_by_role(variables):
    path = variables(X=X, Flags=[1, -1], R=np.eye(3), note="text")
    rows = read_rows(path)
    assert (rows.values.tolist(), rows.flags.tolist(), rows.names) == (X.tolist(), [1, -1], None)
    assert read_factor(path).tolist() == np.eye(3).tolist()
    assert read_rows(variables(v=X[:1].T, flag=-1)).values.tolist() == X[:1].tolist()
    assert read_rows(variables(samples=X, rate=50)).values.tolist() == X.tolist()


def test_variables_become_the_columns_of_a_table(variables):
    table = read_table(variables(X=X, y=[7, 8]))
    assert table.names == ["X1", "X2", "X3", "y"]
    assert (table.numbers([3, 0]).tolist(), table.text(0)) == ([[7, 1.5], [8, 4]], ["1.5", "4"])


def test_refused_variables(variables, refusal):
    assert "holds several arrays (p, q)" in refusal(read_rows, variables(p=X, q=X))
    assert "has 3 flags for 2 rows" in refusal(read_rows, variables(p=X, flags=[1, 1, 1]))
    assert "row 2, column 4 (flags): '0' is not a flag" in refusal(read_rows, variables(p=X, flags=[1, 0]))
    assert "--skip applies to" in refusal(read_rows, variables(p=X), skip=1)


@pytest.mark.parametrize("rows", [X, X[0], X[:1].T])
def test_two_variables_of_flags(variables, refusal, rows):
    count = 2 if rows.shape == X.shape else 3
    path = variables(rows=rows, flag=np.ones(count), flags=-np.ones(count))
    assert "several variables of flags (flag, flags)" in refusal(read_rows, path)


def test_arrays_saved_one_after_another(refusal):
    with open("a.npy", "wb") as file:
        np.save(file, np.eye(2))
        np.save(file, np.eye(2))
    [warning] = read_rows("a.npy").warnings
    assert "160 bytes after its array" in warning
    assert "160 bytes after its array" in refusal(read_factor, "a.npy")


def test_a_big_endian_mat_file(saved):
    flags = struct.pack(">4I", 6, 8, 6, 0)
    shape = struct.pack(">4I", 5, 8, 1, 2)
    name = struct.pack(">HH4s", 1, 1, b"x")
    content = flags + shape + name + struct.pack(">IIdd", 9, 16, 1.5, -2)
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\1\0MI"
    assert read_rows(saved(header + struct.pack(">II", 14, len(content)) + content)).values.tolist() == [[1.5, -2]]


def test_other_mat_files(saved, refusal):
    scipy.io.savemat("a.mat", {"S": scipy.sparse.csc_array(X)})
    scipy.io.savemat("old.mat", {"x": X}, format="4")
    for path in ["a.mat", "old.mat", saved("1.5 2 3\n4 5 6\n", "ascii.mat")]:
        assert read_rows(path).values.tolist() == X.tolist()
    assert "save -v7" in refusal(read_rows, saved(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"))


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat", "a.xlsx"])
def test_a_truncated_file_is_refused(saved, refusal, name):
    write_matrix(name, np.eye(9))
    assert refusal(read_factor, saved(Path(name).read_bytes()[:-40], name)).startswith(name)
    cause = "it ends in the middle of a variable" if name == "a.mat" else "it is damaged or cut short"
    assert cause in refusal(read_factor, name)


def test_a_workbook_with_a_title_a_margin_dates_and_notes(refusal):
    day = datetime.datetime(2024, 1, 5)
    rows = [["Trial"], [], [None, "day", "air\nflow", "y"], [None, day, 1.5, "2"], [None, day, 3, None]]
    table = read_table(workbook([["Only notes"]], rows))
    assert (table.names, table.labels) == (["day", "air flow", "y"], {0: ["2024-01-05"] * 2})
    assert table.numbers([1]).tolist() == [[1.5], [3]]
    assert refusal(table.numbers, [2]).startswith("a.xlsx, line 5, column 4 (y): the cell is empty.")


def test_refused_workbooks(refusal):
    assert "has data on several sheets" in refusal(read_rows, workbook([[1]], [[2]]))
    assert "line 2: its formulas have no saved values" in refusal(read_rows, workbook([[1], ["=A1*2"]]))
    with zipfile.ZipFile(workbook([[1]]), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**24)
    assert "past its limit of 8,388,608" in refusal(read_rows, "a.xlsx")
