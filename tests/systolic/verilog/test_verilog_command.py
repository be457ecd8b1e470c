"""systolic verilog"""

import json
import re
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from arrays import TriangularArray, hardware
from arrays.hardware import seeded_rows
from systolic.verilog import Export
from systolic.verilog._tools import synthesize
from systolic.verilog._tools.process import ToolExit

ROOT = Path(__file__).parents[3]
USUAL = ("verilog", "--format", "q4.6", "--folder", "out/rtl")


@pytest.fixture(autouse=True)
def few_trials(monkeypatch):
    """All the trials would take seconds in each test. test_trials.py has them."""
    monkeypatch.setattr(hardware, "_MOST_TRIALS", 10)


def test_seeded_rows_verify(command):
    result = command(*USUAL, "--n", 2, "--verify", "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, result.stderr) == (0, "")
    assert document["verify"]["passed"]
    assert document["steps"] == document["rows"] + 2
    bits = dict.fromkeys(["clk", "rst", "in_valid", "in_ready", "in_downdate", "busy", "breakdown"], 1)
    assert document["ports"] == bits | {"in_x": 20, "r": 30}
    assert sorted(path.name for path in Path("out/rtl").iterdir()) == ["systolic_array.v", "testbench.v", "vectors.txt"]


@pytest.mark.parametrize(
    "more", ["--complex --channels 2 --name qr", "--algorithm sqrt-free", "--array linear --algorithm linpack"]
)
def test_forgetting(more, command):
    result = command(*USUAL, "--n", 2, "--forget", 0.9, "--verify", *more.split())
    assert result.exit_code == 0
    assert "forgetting factor 0.9" in result.stdout
    assert "passed" in result.stdout


@pytest.mark.parametrize("algorithm", ["mixed", "sqrt-free", "cordic"])
def test_forgetting_weighs_rows_by_their_age(algorithm):
    rows = np.random.default_rng(0).normal(size=(20, 3))
    factor = TriangularArray(3, algorithm).run(rows, forget=0.8).factor
    np.testing.assert_allclose(factor.T @ factor, rows.T * 0.8 ** np.arange(19, -1, -1) @ rows, rtol=1e-10)


@pytest.mark.parametrize("algorithm", ["mixed", "pan-a", "sqrt-free"])
@pytest.mark.parametrize("name", ["q4.14", "q2.10,wrap", "q12.8"])
def test_seeded_rows_downdate_and_overflow_without_a_breakdown(algorithm, name):
    rows, flags = seeded_rows(3, 2, name, is_complex=True)
    run = TriangularArray(3, algorithm).run(rows, flags, format=name, channels=2)
    assert set(flags[::2]) == {1, -1}
    assert not rows[:2].any()
    assert run.overflows
    assert not run.input_overflows


def test_a_folded_solver_is_reported_as_the_block(command):
    Path("out/rtl").mkdir(parents=True)
    result = command(*USUAL, "--n", 2, "--period", 1, "--solve", "--name", "qr", "--verify", "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, document["warnings"]) == (0, [])
    assert "beats of results" in document["verify"]["message"]
    assert (document["module"], document["ports"]["m_axis_tdata"]) == ("qr_axi", 16)
    assert (document["schedule"]["period"], document["period"]) == (1, 2)
    assert sorted(map(Path, document["files"])) == sorted(Path("out/rtl").rglob("*.*"))


@pytest.mark.parametrize("more", ["", "--period 2 --axi"])
def test_a_breakdown_is_written_and_verified(more, command):
    Path("rows.csv").write_text("a,b,flag\n1,0.5,1\n2,0,-1\n")
    result = command(*USUAL, "rows.csv", "--verify", *more.split())
    assert result.exit_code == 3
    assert "passed" in result.stdout
    assert "Row 2 breaks down" in result.stderr


def test_seeded_vectors_reach_a_breakdown(command, monkeypatch):
    verify = Export.verify

    def damaged(export, simulator, **options):
        design = export.files[0]
        design.write_text(design.read_text().replace(" || cell_2_2_broken", ""))
        return verify(export, simulator, **options)

    monkeypatch.setattr(Export, "verify", damaged)
    result = command(*USUAL, "--n", 2, "--verify")
    assert result.exit_code == 1
    assert re.search("breakdown, cycle .* that gives short trials, in round", result.stderr)


def test_a_difference_exits_with_1(command, monkeypatch):
    verify = Export.verify

    def damaged(export, simulator, **options):
        design = export.files[0]
        design.write_text(design.read_text().replace("assign c_out = ", "assign c_out = ~"))
        return verify(export, simulator, **options)

    monkeypatch.setattr(Export, "verify", damaged)
    result = command(*USUAL, "--n", 2, "--verify")
    assert result.exit_code == 1
    assert "cell (1, 1), output c, cycle 2" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Give --n"),
        ("--n 2 --format float32", "needs fixed point"),
        ("--n 2 --processors 2", "processor for each cell"),
        ("--n 2 --axi --array linear", "serve the triangular array"),
        ("--n 2 --residual --array linear", "serve the triangular array"),
        ("--n 2 --targets 2", "target"),
        ("--n 2 --targets 0", "targets"),
        ("--n 2 --max-downdates -1", "downdates"),
        ("--n 2 --multiplier 9x9", "Unknown multiplier"),
        ("--n 1 --solve", "at least two entries"),
        ("--n 2 --period 0", "not a period"),
        ("--n 2 --name module", "cannot name the module"),
        ("--n 2 --name a;b", "cannot name the module"),
        ("--n 2 --downdate", "about a file of rows"),
        ("--n 2 --forget 2", "forgetting factor"),
        ("--n 100000", "limit"),
        ("--n 2 --simulator other", "Unknown simulator"),
        ("--n 2 --latency boundary=4 --interval boundary=1", "No hardware keeps"),
        ("--n 3 vectors.txt", "--n is 3"),
        ("vectors.txt --folder .", "is an input"),
        ("--n 2 --folder vectors.txt", "Cannot make the folder"),
    ],
)
def test_refusals(words, message, command):
    Path("vectors.txt").write_text("1 2\n")
    result = command(*USUAL, *words.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("vectors.txt", "1 2\n")]


def test_a_long_verification_must_be_asked_for(command, monkeypatch):
    monkeypatch.setattr("systolic.verilog._tools.verify._MOST_SECONDS", 0)
    refused = command(*USUAL, "--n", 1, "--axi", "--verify")
    assert refused.exit_code == 2
    assert "--verify-anyway" in refused.stderr
    assert "passed" in command(*USUAL, "--n", 1, "--axi", "--verify-anyway").stdout


def test_missing_tools_are_named(command, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    monkeypatch.setattr(synthesize, "_PACKAGES", ("a-router-that-is-not-installed",))
    for option, remedy in (("--verify", "apt install iverilog"), ("--synthesize", "pip install")):
        result = command(*USUAL, "--n", 1, option)
        assert result.exit_code == 2
        assert remedy in result.stderr


def test_the_options_of_a_live_stream(command):
    options = "--n 3 --forget 0.9 --period 6 --residual --targets 2 --channels 2 --max-downdates 5 --dma"
    document = json.loads(
        command(*USUAL, *options.split(), "--multiplier", "whole", "--simulator", "icarus", "--json").stdout
    )
    assert document["verify"]["passed"]
    assert {"m_axis_residual_tid", "m_axis_tkeep"} <= set(document["ports"])
    assert (document["n"], document["algorithm"]) == (3, "mixed")
    assert document["schedule"]["multipliers"] == document["multipliers"]

    facts = dict(re.findall(r"^(\w+(?: \w+)?)  +(.*)", command(*USUAL, *options.split()).stdout, re.MULTILINE))
    assert "2 targets" in facts["Array"]
    assert facts["Result period"].startswith(f"{document['result_period']} rows")
    assert facts["Restart"].startswith(f"after {document['restart_after']} downdates of a channel")
    assert facts["Operators"].startswith(f"{document['multipliers']} multipliers")


def test_an_algorithm_of_ones_own(command):
    result = command(*USUAL, "--n", 2, "--algorithm", f"{ROOT}/tests/own_algorithms.py:od", "--verify", "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, document["algorithm"], document["verify"]["passed"]) == (0, "od", True)
    assert not [warning for warning in document["warnings"] if "mistake" in warning]


@pytest.mark.parametrize("source", ["--n 2", "updates.csv"])
def test_a_wrong_formula_is_warned_of(source, command):
    Path("updates.csv").write_text("1,0.5\n")
    right = (ROOT / "tests" / "own_algorithms.py").read_text()
    Path("wrong.py").write_text(right.replace('"r": p + q', '"r": p - q'))
    result = command(*USUAL, *source.split(), "--algorithm", "wrong.py:od")
    assert result.stderr.count("a mistake in a formula") == 1


@pytest.mark.parametrize(
    ("words", "message", "may_wire"),
    [
        ("--n 2048", "2,098,176 firings", False),
        ("--n 2048 --array linear", "firings", False),
        ("wide.csv", "firings", False),
        ("--n 20 --channels 65536", "at most as many channels", True),
        ("--n 20 --channels 100", "at most [\\d,]+00 rows", True),
    ],
)
def test_limits_are_refused_before_the_work(words, message, may_wire, command, monkeypatch):
    Path("wide.csv").write_text(",".join(["1"] * 300) + "\n")
    monkeypatch.setattr(
        import_module("systolic.cli.verilog"), "_simulate", lambda *_: pytest.fail("the rows were simulated")
    )
    if not may_wire:
        monkeypatch.setattr("arrays._array.CholeskyArray.__init__", lambda *_: pytest.fail("an array was wired"))
    result = command(*USUAL, *words.split())
    assert result.exit_code == 2
    assert re.search(message, result.stderr)


@pytest.mark.parametrize(("luts", "ending"), [(900, "50.0 MHz, for 25 M rows/s"), (90000, "does not fit")])
def test_the_routers_report_is_read(luts, ending, command, monkeypatch):
    def routed(words, folder):
        path = {"from": "posedge clk", "to": "posedge clk", "path": [{"to": {"cell": "a_TRELLIS_FF_Q"}}]}
        (folder / "report.json").write_text(json.dumps({"fmax": {"clk": {"achieved": 50}}, "critical_paths": [path]}))
        (folder / "counts.json").write_text(json.dumps({"design": {"num_cells_by_type": {"LUT4": 7, "CCU2C": 2}}}))
        use = {"DP16KD": "0/ 208", "MULT18X18D": "2/ 156", "TRELLIS_FF": "41/ 83640", "TRELLIS_COMB": f"{luts}/ 83640"}
        output = "".join(f"Info: {resource}: {share}  1%\n" for resource, share in use.items())
        return ToolExit(succeeded=luts < 83640 or "--json" not in words, output=output)

    monkeypatch.setattr(synthesize, "run_tool", routed)
    monkeypatch.setattr(synthesize, "_PACKAGES", ("pytest",))
    result = command(*USUAL, "--n", 1, "--latency", "boundary=2", "--synthesize")
    assert f"{luts:,} LUTs, 2 DSPs, 41 flip-flops" in result.stdout
    assert ending in result.stdout
    assert "Yosys counts 11 LUTs" in result.stderr
