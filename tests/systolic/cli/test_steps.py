"""What `systolic steps` prints."""

import json


def lines_of(result):
    assert result.exit_code == 0, result.output
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_it_leads_with_equal_counts_together_and_the_papers_figure_for_the_linear_array(command):
    *_, linpack, four_n, linear, two_n, triangular, verdict = lines = lines_of(command("steps", "--n", "2,3"))
    assert len(lines) < 10
    assert (linpack, four_n) == ("linear linpack 7 11", "paper's 4n 8 12")
    assert (linear, two_n) == ("linear all but linpack 3 5", "paper's 2n 4 6")
    assert triangular == "triangular all but linpack 3 5"
    assert verdict.startswith("Check ok in 34 runs")


def test_slow_operators_part_the_algorithms_and_the_paper_has_no_figure_for_them(command):
    words = ["steps", "--n", 3, "--algorithm", "mixed,pan-hy", "--array", "linear", "--op-latency", "mul=2,div=9"]
    runs = json.loads(command(*words, "--json").stdout)["runs"]
    lines = lines_of(command(*words))
    assert runs[0]["steps"] != runs[1]["steps"]
    assert lines[3:5] == [f"linear {run['algorithm']} {run['steps']}" for run in runs]
    assert not any("paper" in line for line in lines)


def test_the_table_has_every_run_in_the_order_of_the_algorithms(command):
    header, _, *rows = lines_of(command("steps", "--n", "2,3", "--algorithm", "pan-a,mixed", "--table"))
    assert "cells busy" in header
    assert rows[0].startswith("linear pan-a 2 3 4 2 ")
    assert rows[-1].startswith("triangular mixed 3 5 6 20.0%")
    assert [row.split()[1:3] for row in rows[:4]] == [["pan-a", "2"], ["pan-a", "3"], ["mixed", "2"], ["mixed", "3"]]


def test_forgetting_lengthens_the_period(command):
    words = ["steps", "--n", 2, "--algorithm", "pan-hy", "--op-latency", "add=1,mul=6,div=14,sqrt=12", "--json"]
    plain, forgetting = (command(*words, "--period", "least", *more) for more in ([], ["--forget", 0.99]))
    assert [json.loads(each.stdout)["runs"][0]["schedule"]["period"] for each in (plain, forgetting)] == [19, 25]


def test_a_users_algorithm_is_counted_and_one_that_cannot_remove_the_rows_is_told_so(command, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from arrays import Algorithm\n"
        "from systolic import require, sqrt\n"
        "def make(r, x):\n"
        "    return {'r': sqrt(r * r - x * x), 'c': sqrt(r * r - x * x) / r, 's': x / r}\n"
        "def refusing(r, x):\n"
        "    require(r < x, 'the wrong way round')\n"
        "    return make(r, x)\n"
        "def apply(r, x, c, s):\n"
        "    return {'r': (r - s * x) / c, 'x': (x - s * r) / c, 'c': c, 's': s}\n"
        "good = Algorithm('good', make, apply, stable=False)\n"
        "bad = Algorithm('bad', refusing, apply)\n"
    )
    assert "triangular mixed, good 5" in lines_of(command("steps", "--n", 3, "--algorithm", "mixed,mine.py:good"))
    refused = command("steps", "--n", 3, "--algorithm", "mine.py:bad")
    assert (refused.exit_code, "check its formulas" in refused.stderr) == (2, True)


def test_overflows_and_impossible_timing_are_warned_of_without_the_json_too(command):
    words = ["steps", "--n", 3, "--algorithm", "mixed", "--array", "triangular"]
    for options, warning in (
        (["--format", "q1.8,saturate"], "overflow"),
        (["--op-latency", "mul=3,div=9,sqrt=9", "--interval", "boundary=1"], "interval"),
    ):
        assert warning in command(*words, *options).stderr
        assert warning in command(*words, *options, "--json").stderr
