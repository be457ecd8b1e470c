"""run, steps, demo and fit, as a user types them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from arrays._built_in import BUILT_IN
from arrays._cells import Rotation, apply_pan_hy, make_bbdh

ROWS = Path(__file__).parents[3] / "examples" / "rows.csv"


def printed(result, status=0):
    assert result.exit_code == status, result.output
    return json.loads(result.stdout)


def test_the_keys_of_run(command):
    found = printed(command("run", ROWS, "--json"))
    assert found["check"].keys() >= {"ok", "identical_to_serial", "residual", "expected_steps"}
    expected = {"array": "triangular", "algorithm": "mixed", "engine": "event", "format": "float64", "n": 4, "rows": 8}
    expected |= {"cells": 10, "steps": 14, "firings": 80, "utilization": 8 / 14, "warnings": []}
    assert found.items() >= expected.items()
    assert found["operations"] == {"mul": 236, "div": 76, "add": 160 - 24, "sqrt": 32}
    assert found["seconds"] > 0
    data = np.loadtxt(ROWS, delimiter=",", skiprows=1)
    factor = np.array(found["factor"])
    np.testing.assert_allclose(factor.T @ factor, data[:, 1:].T @ (data[:, :1] * data[:, 1:]), atol=1e-13)


def test_options_add_their_reports(command):
    words = [
        "run",
        ROWS,
        "--format",
        "q8.16",
        "--latency",
        "boundary=12",
        "--interval",
        "boundary=4",
        "--processors",
        3,
    ]
    found = printed(command(*words, "--json"))
    assert (found["pipeline"]["period"], found["folding"]["processors"], len(found["ranges"])) == (4, 3, 10)
    text = command(*words).stdout
    assert all(label in text for label in ("Throughput", "Delay registers", "Lower bound", "Range of r", "Worst ‖a‖"))


@pytest.mark.parametrize(("path", "skip"), [("strd/Longley.dat", 60), ("series/stackloss.csv", 0)])
def test_real_data_matches_lapack(command, shared, path, skip):
    path = shared / "data" / path
    found = printed(command("run", path, "--skip", skip, "--json"))
    lapack = np.linalg.qr(np.loadtxt(path, skiprows=skip or 1, delimiter=None if skip else ","), mode="r")
    np.testing.assert_allclose(found["factor"], lapack * np.sign(np.diag(lapack))[:, None], rtol=1e-9)


@pytest.mark.parametrize("array", ["linear", "triangular"])
def test_an_update_and_its_downdate_return_to_the_cholesky_factor(command, shared, array):
    matrix = shared / "data" / "mtx" / "nos4.mtx"
    np.savetxt("x.txt", np.random.default_rng(0).normal(size=100) / 10)
    assert command("run", "x.txt", "--matrix", matrix, "--array", array, "--out", "up.csv").exit_code == 0
    found = printed(command("run", "x.txt", "--factor", "up.csv", "--array", array, "--downdate", "--json"))
    assert found["steps"] == 199
    np.testing.assert_allclose(
        found["factor"], np.linalg.cholesky(scipy.io.mmread(matrix, spmatrix=False).toarray()).T, atol=1e-11
    )


def test_a_breakdown_gives_the_factor_before_it(command):
    rows = "flag,a,b\n1,3,0\n1,0,2\n-1,0,5\n"
    result = command("run", "-", "--json", "--out", "u.csv", "--animate", "run.html", input=rows)
    found = printed(result, status=3)
    assert (found["error"]["row"], found["error"]["cell"], found["error"]["step"]) == (3, [2, 2], 5)
    assert found["error"]["message"] in result.stderr
    assert found["factor"] == [[3, 0], [0, 2]]
    assert [path.name for path in Path().iterdir()] == ["run.html"]


def test_a_failed_check_is_status_1(command, monkeypatch):
    monkeypatch.setitem(vars(BUILT_IN["mixed"]), "downdate", Rotation(make_bbdh, apply_pan_hy))
    result = command("steps", "--n", 3, "--algorithm", "mixed")
    assert (result.exit_code, "FAILED" in result.stdout) == (1, True)
    assert printed(command("run", ROWS, "--json"), status=1)["check"]["ok"] is False


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "nowhere.csv"], "nowhere.csv"),
        (["run", ROWS, "--algorithm", "linpack"], "bottom up"),
        (["run", ROWS, "--downdate"], "--downdate contradicts"),
        (["run", ROWS, "--out", ROWS], "is an input"),
        (["run", ROWS, "--out", "no/such.csv"], "there is no folder"),
        (["run", ROWS, "--animate", "run.mp4"], ".html"),
        (["run", ROWS, "--latency", "12"], "KIND=STEPS"),
        (["run", ROWS, "--format", "int7"], "Unknown number format"),
        (["run", ROWS, "--op-latency", "mul"], "NAME=STEPS"),
        (["run", ROWS, "--op-latency", "fma=3"], "Unknown operator"),
        (["run", ROWS, "--signal-format", "q2.16"], "NAME=FORMAT"),
        (["run", ROWS, "--signal-format", "w=q2.16"], "'w'"),
        (["run", ROWS, "--iterations", 8], "Only cordic"),
        (["steps", "--iterations", 8, "--algorithm", "mixed"], "Only cordic"),
        (["steps", "--signal-format", "r=q4.0,truncate", "--algorithm", "pan-a"], "pan-a breaks down"),
        (["steps", "--channels", 2, "--array", "linear"], "no channels"),
        (["run", "absent.csv", "--channels", 2, "--out", "R.csv"], ".npy, .npz, .mat"),
        (["run", ROWS, "--steps", "1:5"], "Add --animate"),
        (["steps", "--n", "1000000"], "past the limit of 2,048"),
        (["steps", "--n", "4,x"], "not a whole number"),
        (["fit", ROWS, "--target", "y"], "has no column 'y'"),
        (["run", ROWS, "--symbols"], "Add --animate"),
        (["fit", ROWS, "--target", "x1", "--columns", "x1,x2"], "also in --columns"),
    ],
)
def test_mistakes_are_status_2_and_write_nothing(command, words, message):
    result = command(*words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not list(Path().iterdir())


def test_steps(command):
    runs = printed(command("steps", "--n", "4,8", "--json", "--plot", "steps.svg"))["runs"]
    assert len(runs) == 2 * 17
    assert all(run["steps"] == run["paper_steps"] - 1 for run in runs)
    assert {run["steps"] for run in runs} == {7, 15, 31}
    assert Path("steps.svg").stat().st_size > 1000


def test_steps_sweeps_processors(command):
    words = ["--n", 4, "--rows", 30, "--array", "triangular", "--algorithm", "mixed", "--processors", "1,2,10"]
    runs = printed(command("steps", *words, "--json", "--plot", "p.png"))["runs"]
    assert [runs[0]["steps"], runs[1]["folding"]["lower_bound"], runs[2]["steps"]] == [300, 150, 36]


def test_demo(command):
    result = command("demo")
    assert (result.exit_code, result.stdout.count("ok: bit-identical"), result.stderr) == (0, 2, "")
    for name in ("systolic-linear.html", "systolic-triangular.html"):
        assert str(Path(name).resolve()) in result.stdout
        assert Path(name).is_file()


def test_fit_drops_outliers(command, shared):
    path = shared / "data" / "series" / "stackloss.csv"
    found = printed(command("fit", path, "--target", "stackloss", "--intercept", "--drop", "1,3-4,21", "--json"))
    assert found["names"] == ["intercept", "AIRFLOW", "WATERTEMP", "ACIDCONC"]
    np.testing.assert_allclose(found["coefficients"], [-37.6524589, 0.79768556, 0.57734046, -0.06706018], atol=5e-8)
    assert (found["steps"], found["rebuilds"], found["warnings"]) == (33, 0, [])


def test_fit_writes_a_line_per_window(command):
    Path("data.csv").write_text("day,row,y\nMon,1,2\nTue,2,4\n=Wed,0,1\nThu,0,1\nFri,3,\nSat,2,1\n")
    refused = command("fit", "data.csv", "--target", "y", "--window", 2)
    assert (refused.exit_code, "line 6, column 3 (y)" in refused.stderr) == (2, True)
    words = ["--window", 2, "--missing", "skip", "--out", "w.csv", "--plot", "w.png", "--animate", "w.html"]
    result = command("fit", "data.csv", "--target", "y", *words)
    assert (result.exit_code, result.stderr.count("no unique solution")) == (0, 1)
    header, *lines = csv.reader(Path("w.csv").read_text().splitlines())
    assert header == [
        "row",
        "row_",
        "residual_norm",
        "error",
        "rebuilt",
        "day",
        "digits",
        "count",
        "residual",
        "se_row",
    ]
    assert [line[0] for line in lines] == ["2", "3", "4", "5", "6"]
    assert [line[1] and round(float(line[1]), 12) for line in lines] == [2, 2, "", "", 0.5]
    assert [line[5] for line in lines[:2]] == ["Tue", "'=Wed"]


def test_fit_by_the_targets_own_past(command):
    Path("y.txt").write_text("1\n1\n2\n3\n5\n8\n13\n")
    found = printed(command("fit", "y.txt", "--target", 1, "--taps", 2, "--json"))
    np.testing.assert_allclose(found["coefficients"], [1, 1])


def test_fit_without_rebuilding_can_break_down(command):
    result = command("fit", "-", "--target", "y", "--window", 1, "--no-rebuild", "--json", input="x,y\n1,1\n0,2\n")
    assert printed(result, status=3)["error"]["row"] == 1


def test_a_number_that_a_spreadsheet_showed_as_hashes_is_not_a_comment(command):
    result = command("run", "-", input="a,b\n1,2\n######,3\n3,4\n")
    assert (result.exit_code, "line 3, column 1 (a): '######'" in result.stderr) == (2, True)


@pytest.mark.parametrize("option", ["--period", "--channels", "--processors", "--projection", "--latency"])
def test_a_number_of_thousands_of_digits_is_refused_in_a_line(command, option):
    result = command("run", ROWS, option, ("boundary=" if option == "--latency" else "") + "9" * 5000)
    assert result.exit_code == 2
    assert option in result.stderr
    assert len(result.stderr) < 400


def test_too_many_channels_are_refused_before_the_work(command):
    result = command("run", "-", "--channels", 65536, input=",".join(["1"] * 100))
    assert result.exit_code == 2
    assert "Use at most 10,000 channels" in result.stderr


def test_run_forgets(command):
    found = printed(command("run", "-", "--forget", 0.25, "--json", input="6\n4\n"))
    assert (found["forget"], found["factor"]) == (0.25, [[5]])


def test_each_utilisation_says_what_it_counts(command):
    # Three cells fire once each: in three steps of their own, or of one processor.
    assert "33.3% of the cells\n" in command("run", "-", input="1,2\n").stdout
    assert (
        "33.3% of the cells, 100.0% of the processors" in command("run", "-", "--processors", 1, input="1,2\n").stdout
    )
