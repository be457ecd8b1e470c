"""Every writer, when there is no room for the end of its file. A limit on the size of files stands for a full disk."""

import gc
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from scipy.io import wavfile

from systolic import InputError
from systolic.files import write_matrix, write_wav

resource = pytest.importorskip("resource")


@contextmanager
def room_for(byte_count):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (byte_count, limits[1]))
    try:
        # Python would keep the cut bytecode of a module that it imports now, and fail on it ever after.
        with mock.patch("sys.dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def spoil(folder):
    """Give the files a content that no writer would, and return the size that the largest had."""
    written = contents(folder)
    for path in written:
        path.write_text("old")
    return max(map(len, written.values()))


@pytest.mark.parametrize("suffix", ["csv", "txt", "npy", "npz", "mtx", "mat", "xlsx"])
@pytest.mark.parametrize("n", [2, 40])
def test_a_factor(tmp_path, suffix, n):
    path = tmp_path / f"R.{suffix}"
    factor = np.triu(np.random.default_rng(0).normal(size=(n, n)))
    write_matrix(path, factor)
    size = spoil(tmp_path)
    # A workbook holds the time at which it was written, so its packed size varies by a few bytes.
    nearly = size - (20 if suffix == "xlsx" else 1)
    for room in (0, size // 2, nearly):
        with room_for(room), pytest.raises(InputError, match=f"Cannot write .*R.{suffix}: "):
            write_matrix(path, factor)
        assert contents(tmp_path) == {path: b"old"}
    # A library's half-written file must not complain later, when it is collected.
    gc.collect(1)


@pytest.mark.parametrize(
    "words",
    [
        "run in.wav --out out/R.npy",
        "run in.wav --animate out/a.html",
        "run in.wav --animate out/a.gif --steps 1:1 --size 2 --no-caption --no-legend",
        "run in.wav --animate out/a.svg --at 2 --size 2 --no-caption --no-legend",
        "run in.wav --animate out/a.png --at 2 --size 2 --no-caption --no-legend",
        "run in.wav --animate out/a.pdf --at 2 --size 2 --no-caption --no-legend",
        "run in.wav --space-time out/a.svg",
        "run in.wav --vcd out/a.vcd",
        "fit in.wav --target 2 --window 2 --out out/a.csv",
        "fit in.wav --target 2 --window 2 --out out/a.wav",
        "fit in.wav --target 2 --window 2 --plot out/a.svg",
        "verilog --n 1 --format q4.6 --folder out",
        "demo --folder out",
    ],
)
def test_a_command(command, words):
    wavfile.write("in.wav", 8000, np.array([[0.1, 0.2], [0.3, -0.1], [0.2, 0.4]]))
    Path("out").mkdir()
    assert command(*words.split()).exit_code == 0
    size = spoil("out")
    before = contents("out")
    with room_for(size - 1):
        result = command(*words.split())
    assert result.exit_code == 2
    assert "Error: Cannot write out" in result.stderr
    assert "File too large" in result.stderr
    after = contents("out")
    assert after.keys() == before.keys()
    # The demo's two players do not belong together, so the smaller may have been replaced.
    changed = [path for path in after if after[path] != before[path]]
    assert len(changed) <= (1 if words.startswith("demo") else 0)


def test_json_that_is_cut_short_is_an_error(tmp_path):
    words = [sys.executable, "-B", "-u", "-m", "systolic", "run", "-", "--json"]
    with open(tmp_path / "report.json", "w") as report, room_for(100):
        result = subprocess.run(words, input="1,2\n3,4\n", stdout=report, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, "File too large" in result.stderr) == (2, True)


@pytest.mark.parametrize(("rate", "channels"), [(2e9, 1), (2**30, 1), (2**29, 2), (0.5, 1)])
def test_a_rate_that_a_wav_file_cannot_hold(tmp_path, rate, channels):
    with pytest.raises(InputError, match=r"a WAV file cannot have .* samples a second"):
        write_wav(tmp_path / "a.wav", np.zeros((3, channels)), rate)
    write_wav(tmp_path / "a.wav", np.zeros((3, channels)), 2**30 // channels - 1)
    assert wavfile.read(tmp_path / "a.wav")[0] == 2**30 // channels - 1


def test_the_demo_makes_its_folder(command):
    assert command("demo", "--folder", "new/players").exit_code == 0
    assert len(contents("new/players")) == 2
    Path("file").touch()
    assert "Cannot make the folder file" in command("demo", "--folder", "file").stderr
