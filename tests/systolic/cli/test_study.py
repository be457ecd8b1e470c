import json
import shlex
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from arrays import fit, studies
from systolic.cli import main

ROWS = str(Path(__file__).parents[3] / "examples" / "rows.csv")
OWN = f"{Path(__file__).parents[2] / 'own_algorithms.py'}:od"


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(*arguments, status=0):
    result = CliRunner().invoke(main, ["study", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def lines(*arguments):
    return [line.split() for line in study(*arguments).stdout.splitlines()]


def document(*arguments):
    return json.loads(study(*arguments, "--json").stdout, parse_constant=pytest.fail)


def test_stability_prints_our_figures_beside_the_papers():
    printed = lines("stability", "--draws", "0", "--plot", "plot.svg")
    assert ["2^-12", "7.699e-8", "1.264e-7", "1.011e-4", "1.011e-4", "4.044e-8", "2.467e-8"] in printed
    assert ["hyperbolic", "2^-12", "2.9e-5", "4.4e-3", "(33)", "0.7%"] in printed
    assert "Stability of the downdates in float32" in Path("plot.svg").read_text(encoding="utf-8")


def test_stability_with_breakdowns():
    arguments = ("stability", "--k", "12", "--format", "float16", "--draws", "2", "--algorithm", "all")
    printed = lines(*arguments, "--plot", "plot.png")
    assert ["pan-b", "2^-12", "breakdown", "2"] in printed
    assert "In float16, the cells of cordic work in e6m15: 22 bits." in map(" ".join, printed)
    assert [each["residual"] for each in document(*arguments)["results"]] == [None] * 9


def test_stability_on_the_users_files():
    Path("R.csv").write_text("5,5\n0,2\n")
    Path("x.csv").write_text("4.9,5.1\n4.3,4.1\n")
    arguments = ("stability", "x.csv", "--factor", "R.csv", "--algorithm", "hyperbolic")
    results = studies.stability(
        problems=[([[5, 5], [0, 2]], x) for x in ([4.9, 5.1], [4.3, 4.1])], algorithms="hyperbolic"
    )
    assert document(*arguments)["results"] == [asdict(each) for each in results]
    # Taken as a stream, the second row is more than the first has left.
    assert [each["residual"] for each in document(*arguments, "--downdate")["results"]] == [results[0].residual, None]
    worst = max(results, key=lambda each: each.mixed_error)
    [line] = [each for each in lines(*arguments, "--plot", "plot.svg") if each[0] == "hyperbolic"]
    assert (float(line[1]), line[2]) == (pytest.approx(worst.mixed_error, rel=0.05), str(worst.problem))
    assert "Mixed error" in Path("plot.svg").read_text(encoding="utf-8")


def test_the_search_saves_problems_that_run_takes():
    arguments = ("stability", "--search", "--n", "2", "--algorithm", f"linpack,{OWN}", "--workers", "1")
    printed = study(*arguments, "--save", "new/worst", "--plot", "plot.svg").stdout
    assert "Finding none proves nothing" in printed
    table = [line.split() for line in printed.splitlines()[3:5]]
    for (name, error, *_), command in zip(table, printed.splitlines()[-2:], strict=True):
        run = json.loads(CliRunner().invoke(main, [*shlex.split(command)[1:], "--json"]).stdout)
        R, x = (np.loadtxt(f"new/worst/{name}-{part}.csv", delimiter=",") for part in ("factor", "row"))
        assert run["algorithm"] == name
        assert studies.mixed_error(R, x, run["factor"]) == pytest.approx(float(error), rel=0.05)


def test_one_command_tells_what_18_bits_lose_against_two_jammers(monkeypatch):
    monkeypatch.setattr("arrays.studies._search._EXTRA_BITS", 1)  # the rest of the curves is slow, and not needed
    random = np.random.default_rng(0)

    def noise(*shape):
        return random.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)

    received = noise(600, 16)
    for degrees in (25, -40):
        received += 100 * noise(600, 1) * np.exp(1j * np.pi * np.sin(np.radians(degrees)) * np.arange(16))
    beams = np.column_stack([np.diff(received), received.mean(axis=1)])
    beams /= 7 * abs(beams.view(float)).max()  # 17 dB of headroom
    np.save("beams.npy", beams)
    arguments = ("wordlength", "beams.npy", "--target", "16", "--forget", "0.99", "--loss", "1", "--family", "fixed")
    pan_hy, cordic = document(*arguments, "--algorithm", "pan-hy,cordic", "--workers", "1")["results"]
    assert pan_hy["smallest"]["bits"] > 18 >= cordic["smallest"]["bits"]

    def power(**options):
        return np.mean(abs(fit(beams[:, :-1], beams[:, -1], forget=0.99, **options).history.residual) ** 2)

    for result, least, most in ((pan_hy, 5, 7), (cordic, 0.3, 0.7)):
        [trial] = [each for each in result["curve"] if each["bits"] == 18]
        assert least < trial["loss"] < most
        ratio = power(algorithm=result["algorithm"], format=trial["format"]) / power()
        assert trial["loss"] == pytest.approx(10 * np.log10(ratio), abs=0.1)


def test_wordlength_prints_the_loss_and_the_cost():
    samples = np.random.default_rng(1).uniform(-1, 1, (12, 2))
    np.savetxt("x.csv", samples, delimiter=",", header="y,a", comments="")
    options = {"window": 6, "loss": 0.5, "algorithms": "mixed", "families": "fixed", "op_latency": {"mul": 3}}
    [result] = studies.wordlength(samples[:, 1], target=samples[:, 0], **options)
    words = "wordlength x.csv --target y --window 6 --loss 0.5 --algorithm mixed --family fixed --op-latency mul=3"
    best = result.smallest
    figures = ["mixed", best.format, best.bits, f"{best.loss:.2f}", result.period, result.multipliers]
    assert lines(*words.split(), "--plot", "plot.svg")[-1] == list(map(str, figures))
    assert "loss of residual power in dB" in Path("plot.svg").read_text(encoding="utf-8")


def test_conditioning():
    arguments = ("conditioning", "--n", "10", "--a-norm", "0.2, 1-1e-8", "--draws", "4", "--seed", "1")
    results = studies.conditioning(n=[10], a_norms=[0.2, 0.99999999], draws=4, seed=1)
    found = document(*arguments)
    assert (found["study"], found["format"], found["seed"]) == ("conditioning", "float32", 1)
    assert found["results"] == [asdict(each) for each in results]
    assert {"n": 10, "a_norm": 1, "m_n": 1024, "published": 1024} in found["m_n"]
    printed = lines(*arguments, "--plot", "plot.svg")
    [line] = [each for each in printed if each[:3] == ["10", "1-1e-8", "pan-a"]]
    assert float(line[4]) == pytest.approx(results[-1].median, rel=0.05)
    assert line[6:] == [f"{results[-1].breakdowns / 4:.0%}", "7.9e-4"]
    assert all(f"bound (2.3-{number})" in Path("plot.svg").read_text(encoding="utf-8") for number in (5, 6))
    _, reference, bounds = ([each for each in printed if each[:2] == ["10", "0.2"]])[-3:]
    assert (float(reference[2]), reference[3]) == (pytest.approx(results[0].half_linpack, rel=0.05, abs=0), "2.4e-16")
    assert list(map(float, bounds[3:6:2])) == pytest.approx([results[0].linpack_bound, results[0].bound], rel=0.05)
    weighted = studies.conditioning(n=[10], a_norms=[0.2, 0.99999999], draws=4, seed=1, b=[10, 2])
    assert document(*arguments, "--b", "n,2")["results"] == [asdict(each) for each in weighted]


def test_the_format_that_wordlength_names_works_in_run():
    arguments = ("wordlength", ROWS, "--algorithm", "mixed", "--error", "1e-2", "--family", "fixed")
    [result] = document(*arguments)["results"]
    best = result["smallest"]
    narrow, wide = (
        json.loads(CliRunner().invoke(main, ["run", ROWS, "--json", "--format", name]).stdout)
        for name in (best["format"], "float64")
    )
    error = np.linalg.norm(np.subtract(narrow["factor"], wide["factor"])) / np.linalg.norm(wide["factor"])
    assert best["error"] == pytest.approx(error)
    assert error <= 1e-2
    assert lines(*arguments, "--plot", "plot.svg")[-1][:3] == ["mixed", best["format"], str(best["bits"])]
    assert f"mixed: {best['format']}" in Path("plot.svg").read_text(encoding="utf-8")


def test_wordlength_reads_a_start():
    Path("x.csv").write_text("from the bench\n3,3\n")
    Path("R.csv").write_text("5,5\n0,2\n")
    Path("A.csv").write_text("25,25\n25,29\n")
    arguments = ("wordlength", "x.csv", "--skip", "1", "--downdate", "--algorithm", "chambers", "--truncate")
    results = studies.wordlength([3, 3], -1, factor=[[5, 5], [0, 2]], algorithms=["chambers"], truncate=True)
    for start in (("--factor", "R.csv"), ("--matrix", "A.csv")):
        found = document(*arguments, *start)["results"]
        assert [each["smallest"] for each in found] == [asdict(each.smallest) for each in results]
    assert "Row 1" in study(*arguments, status=3).stderr


def test_wordlength_says_when_nothing_will_do():
    Path("x.csv").write_text("1e20,1\n2,3e20\n")
    result = study("wordlength", "x.csv", "--family", "fixed", "--algorithm", "mixed", "--plot", "plot.png")
    assert result.stdout.splitlines()[-1].split() == ["mixed", "none"]
    assert "no format meets an error of 0.001. Scale the data." in result.stderr


def test_following_the_advice_of_wordlength_finds_a_format():
    def search(scale, error):
        np.savetxt("x.csv", scale * np.array([[0.7, 0.1], [0.2, 0.9]]), delimiter=",")
        result = study("wordlength", "x.csv", "--family", "fixed", "--algorithm", "mixed", "--error", error, "--json")
        return json.loads(result.stdout)["results"][0]["smallest"], result.stderr

    smallest, warning = search(scale=1e-12, error="1e-4")
    assert smallest is None
    assert "Allow a larger one, or scale the data" in warning
    for scale, error in ((1e-12, "0.1"), (1, "1e-4")):
        smallest, warning = search(scale, error)
        assert smallest["error"] <= float(error)
        assert not warning


@pytest.mark.parametrize(
    "arguments",
    [
        "stability --k 3 --draws 0",
        "stability x.csv",
        "conditioning --n 2 --a-norm 0.5 --draws 1",
        "wordlength x.csv --family fixed --error 1e-12",
    ],
)
def test_a_study_warns_of_a_wrong_formula(arguments):
    Path("x.csv").write_text("a,b,flag\n3,1,1\n1,4,1\n1,1,1\n1,1,-1\n")
    Path("mine.py").write_text(
        "from arrays import Algorithm\n"
        "from arrays._cells import apply_mixed, make_bbdh\n"
        "wrong = Algorithm('wrong', lambda r, x: make_bbdh(r, -x), apply_mixed)\n"
    )
    warnings = study(*arguments.split(), "--algorithm", "mine.py:wrong", "--workers", "1").stderr
    assert "The downdate of wrong fails even on an easy problem" in warnings
    assert "Allow a larger one" not in warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("stability --plot plot.txt", "End the name in"),
        ("stability --plot missing/plot.svg", "missing"),
        ("stability --workers 0", "1 or more"),
        ("stability --scheduler=", "has no address"),
        ("stability --save worst", "Add --search"),
        ("stability --factor R.csv", "Name the file"),
        ("stability ROWS --search", "Keep one of them"),
        ("stability ROWS --k 3", "the paper's problem"),
        ("stability --search --n 1", "2 or more"),
        ("conditioning --b x", "not a list of weights"),
        ("wordlength ROWS --target 2 --loss 1 --error 0.1", "Keep one of them"),
        ("wordlength ROWS --target 2 --downdate", "starts from zero"),
        ("wordlength ROWS --target 2 --columns 2,3", "also in --columns"),
        ("conditioning --draws 1000000000", "past the limit"),
        ("conditioning --a-norm 1-x", "not a number"),
        ("conditioning --n 1-7 --plot plot.svg", "room for 6"),
        ("wordlength absent.csv", "absent.csv"),
        ("wordlength ROWS --error nan", "between 0 and 1"),
        ("wordlength ROWS --downdate", "contradicts"),
        ("wordlength ROWS --factor a --matrix b", "Keep one of them"),
    ],
)
def test_mistakes_exit_with_2(arguments, message):
    result = study(*(ROWS if word == "ROWS" else word for word in arguments.split()), status=2)
    assert message in result.stderr
    assert not result.stdout


def test_help_imports_no_study():
    code = (
        "import sys; from systolic.cli import main; "
        "main(['study', 'conditioning', '-h'], standalone_mode=False); "
        "assert not {'arrays', 'distributed', 'matplotlib', 'llvmlite'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
