"""`run`, `fit` and `steps` with a period or a projection."""

import json
from pathlib import Path

EXAMPLES = Path(__file__).parents[3] / "examples"
ROWS = EXAMPLES / "rows.csv"
CHIP = ("--op-latency", "add=1,mul=3,div=12,sqrt=12")


def test_the_json_has_the_schedule(command):
    document = json.loads(command("run", ROWS, *CHIP, "--period", "least", "--json").stdout)
    schedule = document["schedule"]
    assert set(schedule) == {"period", "row_latency", "processors", "multipliers", "dividers", "roots", "buffer_words"}
    assert document["steps"] == schedule["row_latency"] + (document["rows"] - 1) * 16
    assert document["check"]["expected_steps"] == document["steps"]
    assert schedule["processors"][0] == {
        "kind": "boundary",
        "cells": [[k, k] for k in range(1, document["n"] + 1)],
        "utilization": document["n"] * document["rows"] / document["steps"],
    }
    assert "schedule" not in json.loads(command("run", ROWS, "--json").stdout)


def test_a_projection_and_a_fit(command):
    result = command("run", ROWS, "--projection", "1,0", "--schedule", "1,1")
    assert "the schedule is valid" in result.stdout
    words = ("fit", EXAMPLES / "window.csv", "--target", "x4", "--columns", "x1,x2,x3", "--window", 10, "--json")
    plain = json.loads(command(*words).stdout)
    folded = json.loads(command(*words, "--period", 6).stdout)
    assert folded["coefficients"] == plain["coefficients"]
    assert len(folded["schedule"]["processors"]) == 2


def test_bad_options_are_refused(command):
    for words, message in [
        (("--period", "soon"), "not a period"),
        (("--projection", "1;0", "--schedule", "1,1"), "not a vector"),
        (("--period", 5, "--processors", 2), "cannot be combined"),
        (("--period", 5, "--array", "linear"), "--projection 1,0"),
        (("--period", 5, *CHIP), "least period is 16"),
        (("--period", 5, "--vcd", "run.vcd", "--steps", "900:999"), "The run ends at step"),
    ]:
        result = command("run", ROWS, *words)
        assert result.exit_code == 2
        assert message in result.stderr


def test_steps_compares_periods_and_leaves_out_those_too_short(command):
    words = ("steps", "--n", 8, "--algorithm", "mixed,pan-a", *CHIP)
    result = command(*words, "--period", "least,20", "--period", 120, "--plot", "cost.svg", "--json")
    runs = json.loads(result.stdout)["runs"]
    found = [(run["algorithm"], run["schedule"]["period"], len(run["schedule"]["processors"])) for run in runs]
    assert found == [("mixed", 16, 3), ("mixed", 20, 3), ("mixed", 120, 2), ("pan-a", 43, 2), ("pan-a", 120, 2)]
    assert "Left out pan-a at n = 8" in result.stderr
    assert "buffer words" in Path("cost.svg").read_text()
    assert command(*words, "--period", 3).exit_code == 2


def test_shared_processors_point_to_the_period(command):
    assert "choose their work as they go" in command("run", ROWS, "--processors", 2).stdout
    assert "--period" not in command("run", ROWS, "--processors", 2).stdout
    assert "use --period" in command("run", ROWS, "--processors", 2, *CHIP).stdout
