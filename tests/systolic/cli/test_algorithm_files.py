"""--algorithm FILE.py:VARIABLE."""

import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import own_algorithms
import pytest

from systolic.cli._algorithms import parse_algorithm, parse_algorithms

OWN = own_algorithms.__file__
ROWS = "a,b,flag\n1,2,1\n3,1,1\n4,3,1\n1,2,-1\n"


def test_run_takes_an_algorithm_from_a_file(command):
    Path("mine.py").write_text(Path(OWN).read_text() + "print('hello')\nif __name__ == '__main__':\n    1 / 0\n")
    result = command("run", "-", "--algorithm", "mine.py:od", "--json", input=ROWS)
    found = json.loads(result.stdout)
    assert (result.exit_code, found["algorithm"], found["check"]["ok"]) == (0, "od", True)
    assert found["factor"] == [pytest.approx([5, 3]), pytest.approx([0, 1])]
    assert "hello" in result.stderr


def test_a_list_mixes_names_and_files():
    parsed = parse_algorithms(["mixed", f"{OWN}:od", f"{OWN}:scaled", f"{OWN}:od"])
    assert [str(algorithm) for algorithm in parsed] == ["mixed", "od", "scaled"]


@pytest.mark.parametrize(
    ("source", "argument", "message"),
    [
        ("x = 1\ny = 1 / 0\n", "mine.py:od", "mine.py, line 2\n    y = 1 / 0\nZeroDivisionError"),
        ("x = 1\ndef make(r, x)\n", "mine.py:od", "mine.py, line 2\n    def make(r, x)\nSyntaxError"),
        ("import no_such_module\n", "mine.py:od", "line 1\n    import no_such_module\nModuleNotFoundError"),
        ("raise SystemExit(0)\n", "mine.py:od", "line 1\n    raise SystemExit(0)"),
        (
            "from arrays import Algorithm\nod = Algorithm('od', lambda r: {}, lambda r: {})\n",
            "mine.py:od",
            "line 2\n    od = Algorithm('od', lambda r: {}, lambda r: {})\nDesignError: Algorithm od: make has no",
        ),
        ("from own_algorithms import od\n", "mine.py:do", "mine.py has no variable 'do'. Write mine.py:od."),
        ("from own_algorithms import od\n", "mine.py", "mine.py names no variable. Write mine.py:od."),
        ("def od(): pass\n", "mine.py:od", "od in mine.py is a function, and not an Algorithm."),
        ("", "yours.py:od", "There is no file yours.py"),
        ("", "od", "Your own is FILE.py:VARIABLE"),
    ],
)
def test_a_bad_file_is_status_2_with_the_users_line(command, source, argument, message):
    Path("mine.py").write_text(source)
    result = command("run", "-", "--algorithm", argument, input=ROWS)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_file_and_its_neighbours_travel_to_a_process_that_has_neither(tmp_path):
    (tmp_path / "neighbour_of_mine.py").write_text(Path(OWN).read_text())
    (tmp_path / "mine.py").write_text("from neighbour_of_mine import od\n")
    sent = pickle.dumps(parse_algorithm(f"{tmp_path}/mine.py:od"))
    program = "import pickle, sys, arrays; print(arrays.serial.downdate([[5]], 3, pickle.load(sys.stdin.buffer)))"
    worker = subprocess.run([sys.executable, "-c", program], input=sent, capture_output=True, check=True)
    assert worker.stdout.strip() == b"[[4.]]"


def test_the_manual_shows_the_example_as_it_is_and_quotes_its_steps(command):
    root = Path(OWN).parents[1]
    example = root / "examples" / "algorithms" / "od.py"
    page = (root / "docs" / "your-own-algorithm.md").read_text(encoding="utf-8")
    assert example.read_text() in page
    timing = ["--array", "triangular", "--op-latency", "add=1,mul=3,div=12,sqrt=12"]
    report = command("steps", "--n", 8, "--algorithm", f"mixed,{example}:od", *timing).stdout
    steps = dict(re.findall(r"^triangular +(\w+) +(\d+)$", report, re.MULTILINE))
    assert f"{steps['od']} steps where `mixed` needs {steps['mixed']}." in page
