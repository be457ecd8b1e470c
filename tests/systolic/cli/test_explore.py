"""The runs, commands and files that the server gives, and the command that starts it."""

import base64
import io
import json
import os
import re
import signal
import socket
import subprocess
import sys
import wave
import zlib
from pathlib import Path
from urllib.request import ProxyHandler, build_opener
from zipfile import ZipFile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.io import savemat

from arrays import ALGORITHMS, TriangularArray
from systolic import write_verilog
from systolic.cli.explore import _rows
from systolic.cli.explore._presets import PRESETS
from systolic.cli.explore._settings import setups_of
from systolic.cli.explore._wording import for_the_page

ROOT = Path(__file__).parents[3]
PRESET = {preset.name: preset.settings for preset in PRESETS}
ROWS = "flag a b\n+1 3 1\n+1 1 2\n+1 0.5 0.25\n-1 0.5 0.25\n"


def runs_of(name, **changes):
    return [setup.run() for setup in setups_of(PRESET[name] | changes)]


def unpacked(text):
    return json.loads(zlib.decompress(base64.b64decode(text)))


def data_in(page):
    return unpacked(re.search(r'<script id="data"[^>]*>(.*?)</script>', page)[1])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_runs(ask, algorithm):
    reply = ask("/run", {"rows": ROWS, "array": "linear", "algorithm": algorithm}).body
    (run,) = unpacked(reply["player"])["runs"]
    assert algorithm in run["title"]
    assert run["check"]["ok"]
    assert (reply["n"], reply["flags"]) == (2, [1, 1, 1, -1])


@pytest.mark.parametrize(
    "fields",
    [
        PRESET["table-1"],
        {"rows": "name;a;b\nROWS;1+2i;0,1\n$(touch x);-0;3i\n`touch x`';1;1e-3", "n": "3", "factor": "2"}
        | {"format": " Q6.10 , truncate", "mul": "2", "sqrt": "3", "channels": "2", "processors": "2"},
        {"rows": ROWS, "projection": "(-1, 0)", "schedule": "[1 1]", "period": "3"},
        PRESET["hexagon"] | {"format": "q8.4", "mul": "1"},
    ],
    ids=["two runs", "every option", "projection", "classic"],
)
def test_the_command_gives_the_same_run(ask, fields, tmp_path):
    reply = ask("/run", fields).body
    functions = 'python() { "$PYTHON" "$@"; }\nsystolic() { python -m systolic "$@"; }'
    script = f"{functions}\nset -e\n{reply['command']}"
    environment = os.environ | {"PYTHON": sys.executable, "PYTHONPATH": str(ROOT)}
    subprocess.run(["sh", "-c", script], cwd=tmp_path, env=environment, check=True, capture_output=True)
    shown = [run for run in unpacked(reply["player"])["runs"] if run["view"] == "cells"]
    assert len(list(tmp_path.iterdir())) == len(shown)
    for path, run in zip(sorted(tmp_path.iterdir()), shown, strict=True):
        (repeated,) = [run for run in data_in(path.read_text(encoding="utf-8"))["runs"] if run["view"] == "cells"]
        for part in ("firings", "programs", "cells", "facts", "check"):
            assert repeated[part] == run[part], part
        # Beside a second run, the digits that each cell has lost follow the run's own numbers.
        assert repeated["numbers"] == run["numbers"][: len(repeated["numbers"])]


@settings(max_examples=20)
@given(st.lists(st.complex_numbers(allow_nan=False, allow_infinity=False), min_size=4, max_size=4), st.booleans())
def test_rows_as_text_read_back_bit_for_bit(numbers, real):
    values = np.reshape(np.real(numbers) if real else numbers, (2, 2))
    read = _rows.read_rows(_rows.rows_text(values, [1, -1]))
    assert read.values.tobytes() == values.tobytes()
    assert read.flags.tolist() == [1, -1]


def test_n_cuts_or_extends_the_same_problem():
    (whole,), (cut,), (longer,) = (runs_of("window", n=n) for n in ("", "2", "8"))
    assert np.array_equal(cut.factor, whole.factor[:2, :2])
    assert np.array_equal(longer.factor[:4, :4], whole.factor)
    assert longer.breakdown is None
    assert longer.factor[:4, 4:].any()


@pytest.mark.parametrize(
    ("text", "row", "wanted"),
    [
        ("# mine\nx flag y\n1 1 1\n\n-1 -1 -1", 2, "# mine\nx flag y\n1 1 1\n\n-1 +1 -1"),
        ("day;x;flag\nMon;0,5;update\nTue;1;update\n", 1, "day;x;flag\nMon;0,5;-1\nTue;1;update\n"),
        ("1 2\n3 4", 2, "flag, x1, x2\n+1, 1, 2\n-1, 3, 4\n"),
        ("a b\n1 2\n3 4", 1, "flag, x1, x2\n-1, 1, 2\n+1, 3, 4\n# a b\n# 1 2\n# 3 4\n"),
    ],
)
def test_a_flip_loses_nothing(ask, text, row, wanted):
    assert ask(f"/flip?row={row}", {"rows": text}).body == {"rows": wanted}
    assert _rows.read_rows(wanted).flags[row - 1] == -_rows.read_rows(text).flags[row - 1]


def test_files_go_through_the_reader(ask):
    arrays = {"rows": np.array([[1 + 2j, 0.1], [3, -4j]]), "flags": [1, -1]}
    np.savez_compressed(npz := io.BytesIO(), **arrays)
    savemat(mat := io.BytesIO(), arrays, do_compression=True)
    for file in (npz, mat):
        assert ask("/read", file.getvalue()).body["rows"] == "flag, x1, x2\n+1, 1+2j, 0.1+0j\n-1, 3+0j, -0-4j\n"
    assert ask("/read", b"day,x\nMon,1\nTue,2").body["rows"] == "flag, x1\n+1, 1\n+1, 2\n# Columns not used: day.\n"
    assert ask("/read", b"1,2\n3,x\n4,5").body["errors"]["rows"].startswith("The file, line 2")


@pytest.mark.parametrize(
    ("fields", "wrong"),
    [
        ({"format": "q3", "mul": "-1", "n": "²", "rows": "1 2\n3"}, {"format", "mul", "n", "rows"}),
        ({"rows": ""}, {"rows"}),
        ({"rows": "flag, x1"}, {"rows"}),
        ({"algorithm": "linpack"}, {"algorithm"}),
        ({"array": "linear", "channels": "2"}, {"channels"}),
        ({"factor": "1 0\n1 1"}, {"factor"}),
        ({"factor": "1 0 0\n0 1 0\n0 0 1"}, {"factor"}),
        ({"beside": "on", "format2": "q", "div2": "x"}, {"format2", "div2"}),
        ({"beside": "on", "format": "q"}, {"format"}),
        ({"beside": "on", "algorithm2": "linpack"}, {"algorithm2"}),
        ({"period": "soon", "projection": "1,x", "schedule": "1,1001"}, {"period", "projection", "schedule"}),
        ({"period": "2", "sqrt": "8"}, {"period"}),
        ({"period": "2", "processors": "2"}, {"processors"}),
        ({"period": "2", "array": "linear"}, {"period"}),
        ({"period": "2", "beside": "on", "array2": "linear"}, {"period2"}),
        ({"projection": "1,0"}, {"projection"}),
        ({"projection": "1,0", "schedule": "1,0"}, {"projection"}),
        ({"view": "side"}, {"view"}),
        ({"classic": "cube"}, {"classic"}),
        (PRESET["band"] | {"operand_a": "1 x", "channels": "2"}, {"operand_a", "channels"}),
        (PRESET["band"] | {"operand_b": "1 2"}, {"operand_b"}),
        (PRESET["sort"] | {"operand_a": "1 " * 33}, {"operand_a"}),
    ],
)
def test_each_message_names_its_field(ask, fields, wrong):
    reply = ask("/run", {"rows": ROWS} | fields)
    assert (reply.status, set(reply.body["errors"])) == (422, wrong)
    assert not re.search(r"--[a-z]|[a-z]=", str(reply.body["errors"]))


@pytest.mark.parametrize(
    ("fields", "advice"),
    [
        ({"factor": "2 1\n1 2"}, "give its Cholesky factor"),
        ({"rows": "x,what\n1,add\n2,remove"}, "delete the column"),
        ({"rows": "rate 8\n1 2 3\n4 5 6\n7 8 9"}, "delete it, or start it with #"),
        ({"schedule": "1,1"}, "such as 1,0 and 1,1"),
    ],
)
def test_advice_about_an_option_is_reworded(ask, fields, advice):
    (message,) = ask("/run", {"rows": ROWS} | fields).body["errors"].values()
    assert advice in message
    assert "--" not in message


def test_advice_that_the_page_cannot_follow_is_left_out():
    assert for_the_page("It is long. Pick a range, as in --steps 1:9. Or wait.") == "It is long. Or wait."


def test_a_second_run_can_do_without_the_schedule(ask):
    linear = {"beside": "on", "array2": "linear", "projection2": "none", "schedule2": "none"}
    reply = ask("/run", PRESET["projection"] | linear).body
    assert reply["figures"][0].startswith("15 steps · period 4 · 4 processors")
    assert reply["figures"][1].startswith("21 steps")
    assert (reply["views"], reply["view"]) == (["cells", "processors"], "processors")


def test_a_classic_array_that_breaks_down_is_shown(ask):
    reply = ask("/run", PRESET["solve"] | {"operand_a": "1 0\n1 0", "operand_b": "1 2"}).body
    assert unpacked(reply["player"])["runs"][0]["breakdown"]


def test_a_recording_comes_with_its_warnings(ask):
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((2, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(range(16)))
    # A recorder that was cut off has left the length of the data at zero.
    unfinished = file.getvalue().replace(b"data\x10", b"data\x00")
    reply = ask("/read?suffix=.wav", unfinished).body
    (warning,) = reply["warnings"]
    assert warning.startswith("The file")
    assert reply["rows"].endswith(f"# {warning}\n")
    assert len(_rows.read_rows(reply["rows"]).values) == 4

    samples = np.array([1 + 2j, -0.5j], "<c8").tobytes()
    assert ask("/read?suffix=.CF32", samples).body == {"rows": "flag, x1\n+1, 1+2j\n+1, -0-0.5j\n", "warnings": []}


def test_downloads(ask, tmp_path):
    fields = {"rows": ROWS, "format": "q5.11"}
    player = data_in(ask("/download?name=player.html&step=3&symbols", fields).body.decode())
    assert (player["opening"], player["symbols"]) == (3, True)
    assert Image.open(io.BytesIO(ask("/download?name=picture.png&step=2", fields).body)).format == "PNG"
    run = TriangularArray(2).run([[3, 1], [1, 2], [0.5, 0.25], [0.5, 0.25]], [1, 1, 1, -1], format="q5.11")
    with ZipFile(io.BytesIO(ask("/download?name=verilog.zip", fields).body)) as archive:
        packed = {name: archive.read(name) for name in archive.namelist()}
    assert packed == {path.name: path.read_bytes() for path in write_verilog(run, tmp_path).files}
    assert "fixed point" in ask("/download?name=verilog.zip", {"rows": ROWS}).body["errors"]["download"]


def test_it_prints_its_address_opens_the_rows_and_stops_on_ctrl_c(tmp_path):
    (rows := tmp_path / "<b>&.csv").write_text("7,8\n9,10\n")
    program = (
        "import signal, webbrowser; from systolic.cli import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        "webbrowser.open = lambda address: print('opened', address, flush=True); main()"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program, "explore", rows], cwd=ROOT, **pipes) as process:
        try:
            address = process.stdout.readline().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/", address)
            assert process.stdout.readline() == f"opened {address}\n"
            with build_opener(ProxyHandler({})).open(address) as reply:
                page = reply.read().decode()
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30) == ("", "Press Ctrl-C to stop.\n")
        finally:
            process.kill()
    assert process.returncode == 0
    assert "+1, 9, 10" in page
    assert "&lt;b&gt;&amp;.csv" in page


def test_port_and_no_browser(command, monkeypatch):
    monkeypatch.setattr("webbrowser.open", (opened := []).append)
    monkeypatch.setattr("werkzeug.serving.BaseWSGIServer.serve_forever", lambda server: None)
    monkeypatch.setattr("gc.freeze", lambda: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        words = ["explore", "--port", port := taken.getsockname()[1], "--no-browser"]
        refused = command(*words)
    assert refused.exit_code == 2
    assert f"Cannot listen on port {port}" in refused.stderr
    assert command(*words).stdout == f"http://127.0.0.1:{port}/\n"
    assert opened == []


def test_too_many_rows_are_refused_before_it_listens(command):
    refused = command("explore", "-", "--no-browser", input="1,2\n" * 201)
    assert refused.exit_code == 2
    assert "201 × 2" in refused.stderr
