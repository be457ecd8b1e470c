"""A reader's warning reaches the user of every command, once, and its JSON."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

from systolic.cli.explore._replies import file_reply

WARNING = "its header declares 0 samples, but it holds 12"


@pytest.fixture
def unfinished(tmp_path):
    path = tmp_path / "a.wav"
    wavfile.write(path, 8000, np.random.default_rng(0).integers(-9000, 9000, (12, 2), np.int16))
    content = path.read_bytes()
    path.write_bytes(content[:40] + bytes(4) + content[44:])
    return path.name


@pytest.mark.parametrize(
    "words",
    [
        "run",
        "fit --target 2",
        "verilog --format q4.12 --folder rtl",
        "study wordlength --family fixed --algorithm hyperbolic --workers 1",
    ],
)
def test_commands(command, unfinished, words):
    result = command(*words.split(), unfinished, "--json")
    assert (result.exit_code, result.stderr.count(WARNING)) == (0, 1)
    assert json.loads(result.stdout)["warnings"][0].startswith(f"a.wav: {WARNING}")


def test_a_file_dropped_on_the_page(tmp_path, unfinished):
    assert f"# The file: {WARNING}" in file_reply(Path(tmp_path, unfinished).read_bytes(), ".wav")["rows"]
