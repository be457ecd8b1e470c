import csv
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from systolic.files import check_matrix_path, check_outputs, read_factor, whole_file, write_csv, write_matrix


@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt", "NPY", "npz", "mtx", "mat", "xlsx"])
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=9, max_size=9), st.integers(1, 3))
@example([0.1 + 0.2, -0.0, 5e-324, 0, 1.234, 1.7976931348623157e308, 0, 0, -1], 3)
@example([0.0, 1.0, 2.0] * 3, 3)
def test_a_factor_reads_back_bit_for_bit(suffix, values, n):
    factor = np.triu(np.reshape(values, (3, 3))[:n, :n])
    write_matrix(f"R.{suffix}", factor)
    assert read_factor(f"R.{suffix}").tobytes() == factor.tobytes()
    assert os.listdir() == [f"R.{suffix}"]


def test_scipy_reads_our_matrix_market():
    write_matrix("R.mtx", [[1, 2], [0, 3]])
    assert scipy.io.mmread("R.mtx").tolist() == [[1, 2], [0, 3]]


def test_an_unknown_extension(refusal):
    assert refusal(check_matrix_path, "R.png").startswith("Cannot tell which format to write from R.png.")


def test_csv_columns():
    write_csv("a.csv", ["row", "x", "site"], [np.array([1, 2]), np.array([0.1, np.nan]), ['é, "b"', "-2.5"]])
    assert Path("a.csv").read_bytes().decode() == 'row,x,site\n1,0.1,"é, ""b"""\n2,,-2.5\n'


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-1+A1", "@SUM(A1)", " =1", "\t=1", "\r=1"])
def test_text_cannot_become_a_formula(text):
    write_csv("a.csv", [text], [[text]])
    with open("a.csv", newline="") as file:
        assert list(csv.reader(file)) == [["'" + text]] * 2


def test_an_interrupted_write_leaves_the_old_file(saved):
    def interrupted():
        with whole_file(saved("old")) as temporary:
            assert temporary.suffix == ".csv"
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert (os.listdir(), Path("a.csv").read_text()) == (["a.csv"], "old")


def test_a_full_disk_is_reported(refusal):
    def write():
        with whole_file("a.csv"):
            raise OSError(28, "No space left on device")

    assert refusal(write).startswith("Cannot write a.csv: No space left on device. Any earlier file")
    assert os.listdir() == []


def test_permissions_and_links_are_as_after_an_ordinary_write(saved):
    write_matrix("new.csv", [[1]])
    assert os.stat("new.csv").st_mode == os.stat(saved("")).st_mode
    os.chmod("a.csv", 0o600)
    os.symlink("a.csv", "link.csv")
    write_matrix("link.csv", [[2]])
    assert (Path("a.csv").read_text(), os.stat("a.csv").st_mode & 0o777) == ("2.0\n", 0o600)


def test_outputs_are_checked_without_leaving_a_trace(saved, refusal):
    check_outputs(["b.csv", None, "c.csv"], [saved("1"), None, "-"])
    assert os.listdir() == ["a.csv"]
    os.symlink("a.csv", "soft")
    os.link("a.csv", "hard")
    for name in ["./a.csv", "soft", "hard"]:
        assert refusal(check_outputs, [name], ["a.csv"]).startswith(f"{name} is an input")
    assert "is named for two outputs" in refusal(check_outputs, ["b", "./b"], [])
    assert "it is a folder" in refusal(check_outputs, ["."], [])
    assert "there is no folder" in refusal(check_outputs, ["absent/b"], [])
    assert "needs a file name" in refusal(check_outputs, ["-"], [])
    os.mkfifo("pipe")
    assert "not an ordinary file" in refusal(check_outputs, ["pipe"], [])
