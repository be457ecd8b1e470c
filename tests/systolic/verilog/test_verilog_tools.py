"""A tool's failure is no verdict, and a long verification is announced or refused."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile

import pytest

import systolic
from arrays import TriangularArray
from systolic import InputError
from systolic.verilog._tools import patience, process, run_testbench


@pytest.fixture
def export(tmp_path):
    return systolic.write_verilog(TriangularArray(1).run([[1.0], [0.5]], format="q4.8"), tmp_path / "rtl")


@pytest.fixture
def replace_tool(tmp_path, monkeypatch):
    """Puts a script in front of an installed tool."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")

    def replace(name, script):
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)

    return replace


@pytest.mark.parametrize(
    ("simulator", "tool", "script", "cause"),
    [
        ("verilator", "verilator", "echo 'g++: fatal error: no room' >&2; exit 2", "could not compile.*no room"),
        ("verilator", "verilator", "exit 0", "Vtestbench could not be started"),
        ("icarus", "iverilog", "echo 'FAIL: of the compiler'; exit 1", "could not compile"),
        ("icarus", "vvp", "kill -KILL $$", "could not finish.*ended by a signal"),
        ("icarus", "vvp", "exit 0", "printed nothing"),
        ("icarus", "vvp", "echo 'PASS: 1 values'; exit 1", "could not finish"),
    ],
)
def test_a_tool_that_fails_gives_no_verdict(simulator, tool, script, cause, export, replace_tool):
    replace_tool(tool, script)
    with pytest.raises(InputError, match=cause) as refusal:
        export.verify(simulator)
    assert "no verdict" in str(refusal.value)


def test_a_long_verification_is_refused_unless_the_user_insists(export):
    many_cycles = 10**10
    with pytest.raises(InputError, match=r"Icarus about [\d,]+ hours.*--verify-anyway"):
        run_testbench(export.folder, many_cycles, "icarus")
    lines = []
    assert run_testbench(export.folder, many_cycles, "icarus", anyway=True, progress=lines.append)
    assert lines[0].startswith("Verifying in Icarus is likely to take")


def test_a_slow_tool_reports_its_progress(export, replace_tool, monkeypatch, tmp_path):
    monkeypatch.setattr(patience, "_SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr(process, "_SECONDS_BETWEEN_LOOKS", 0.01)
    reported = tmp_path / "reported"
    replace_tool("vvp", f"until [ -e '{reported}' ]; do sleep 0.01; done; echo 'PASS: once it was reported'")

    def progress(line):
        if line.startswith("Icarus is running the testbench, after"):
            reported.touch()

    assert run_testbench(export.folder, export.cycles, "icarus", progress=progress).message == "once it was reported"


def test_verilator_4_gives_way_to_icarus(export, replace_tool, monkeypatch):
    replace_tool("verilator", "echo 'Verilator 4.038 2020-07-11 rev v4.036-114-g0cd4a57ad'")
    cycles_that_favour_verilator = 10**6
    assert run_testbench(export.folder, cycles_that_favour_verilator, None, anyway=True).simulator == "icarus"
    with pytest.raises(InputError, match=r"Verilator 4\.038 cannot run .* version 5"):
        export.verify("verilator")
    monkeypatch.setattr(shutil, "which", lambda name: name != "iverilog")
    with pytest.raises(InputError, match=r"Verilator 4\.038 .* apt install iverilog"):
        export.verify()


@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_a_temporary_folder_with_a_space(simulator, export, tmp_path, monkeypatch):
    folder = tmp_path / "my temp"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    verification = export.verify(simulator)
    assert (verification.passed, verification.simulator) == (True, simulator)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_the_compilers_too(number, replace_tool, tmp_path):
    # The compiler holds a pipe open, so the pipe's end shows that the compiler has gone.
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    compiler = f"(echo started; sleep 20; echo survived) > '{pipe}'"
    replace_tool("verilator", f'[ "$1" = --version ] && exit; {compiler} & wait')
    (tmp_path / "rows.csv").write_text("1\n")
    words = ["verilog", "rows.csv", "--format", "q4.8", "--folder", "rtl", "--simulator", "verilator"]
    with subprocess.Popen([sys.executable, "-m", "systolic", *words], cwd=tmp_path) as command, pipe.open() as lines:
        assert lines.readline() == "started\n"
        command.send_signal(number)
        assert lines.read() == ""
    assert command.returncode == 128 + number


def test_verilators_own_name_is_refused(tmp_path):
    with pytest.raises(InputError, match="Verilator keeps that name"):
        systolic.write_verilog(TriangularArray(1).run([[1.0]], format="q4.8"), tmp_path, name="TOP")


@pytest.mark.parametrize("files", [["user.v", "design.v"], ["design.v", "user.v"]], ids=str)
def test_the_design_is_clean_beside_a_timescale(files, export, tmp_path):
    shutil.copy(export.files[0], tmp_path / "design.v")
    (tmp_path / "user.v").write_text("`timescale 10ns/1ps\nmodule user;\nendmodule\n")
    lint = subprocess.run(
        ["verilator", "--lint-only", "-Wall", "-Wno-MULTITOP", *files], cwd=tmp_path, capture_output=True
    )
    assert (lint.returncode, lint.stderr) == (0, b"")

    # A later file of the user's still inherits the user's timescale.
    (tmp_path / "later.v").write_text("module later;\ninitial $printtimescale;\nendmodule\n")
    subprocess.run(["iverilog", "-s", "later", "-o", "later", *files, "later.v"], cwd=tmp_path, check=True)
    assert b"10ns / 1ps" in subprocess.check_output(["vvp", "later"], cwd=tmp_path)
