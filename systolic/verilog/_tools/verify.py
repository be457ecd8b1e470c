"""The testbench, run in Icarus Verilog or Verilator."""

from __future__ import annotations

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, one_of
from .._files import DESIGN_FILE, TESTBENCH_FILE, VECTORS_FILE
from .process import Outcome, run_tool, scratch_copy

_PROGRAMS_NEEDED = {"icarus": ("iverilog", "vvp"), "verilator": ("verilator", "make", "g++")}
_SIMULATORS = tuple(_PROGRAMS_NEEDED)
# Verilator first compiles for some seconds. In that time, Icarus gets through about so many cycles × bytes of design.
_MOST_WORK_FOR_ICARUS = 2 * 10**8
_VERDICT = re.compile(r"^(?P<word>PASS|FAIL): (?P<message>.*)", re.MULTILINE)


@dataclass(frozen=True)
class Verification:
    """True if the design matched the run. Otherwise `message` has the first cell, signal and cycle that differ."""

    passed: bool
    simulator: str
    message: str

    def __bool__(self) -> bool:
        return self.passed


def simulators_for(wanted: str | None) -> list[str]:
    """Return the installed simulators among those `wanted`, where None means any. Raise InputError if there is none."""
    names = _SIMULATORS if wanted is None else (one_of(wanted, _SIMULATORS, "simulator"),)
    installed = [name for name in names if all(shutil.which(program) for program in _PROGRAMS_NEEDED[name])]
    if not installed:
        raise InputError(
            f"Verifying needs {' or '.join(name.capitalize() for name in names)}, which is not on the PATH. "
            "On Debian or Ubuntu, use apt install iverilog, or apt install verilator make g++. "
            "On macOS, use brew install icarus-verilog, or brew install verilator."
        )
    return installed


def run_testbench(folder: Path, cycles: int, wanted: str | None) -> Verification:
    """Run the testbench in `folder`. If either simulator will do, its length in `cycles` picks the quicker."""
    installed = simulators_for(wanted)
    with scratch_copy(folder, [DESIGN_FILE, TESTBENCH_FILE, VECTORS_FILE]) as scratch:
        work = cycles * (scratch / DESIGN_FILE).stat().st_size
        quicker = "verilator" if work > _MOST_WORK_FOR_ICARUS else "icarus"
        simulator = quicker if quicker in installed else installed[0]
        outcome = _run_icarus(scratch) if simulator == "icarus" else _run_verilator(scratch)
    verdict = _VERDICT.search(outcome.output)
    if verdict is None:
        return Verification(False, simulator, f"the simulator stopped: {outcome.first_error}")
    return Verification(outcome.succeeded and verdict["word"] == "PASS", simulator, verdict["message"])


def _run_icarus(folder: Path) -> Outcome:
    build = run_tool(["iverilog", "-g2005", "-o", "testbench", TESTBENCH_FILE, DESIGN_FILE], folder)
    if not build.succeeded:
        return build
    return run_tool(["vvp", "-n", "testbench"], folder)


def _run_verilator(folder: Path) -> Outcome:
    command = ["verilator", "--binary", "--timing", "-Wno-fatal", "--top-module", "testbench", "-j", "2"]
    # Compiling takes far longer than running, so it is done in one piece and without optimising.
    command += ["-MAKEFLAGS", "VM_PARALLEL_BUILDS=0 OPT_FAST=-O0 OPT_GLOBAL=-O0"]
    build = run_tool([*command, TESTBENCH_FILE, DESIGN_FILE], folder)
    if not build.succeeded:
        return build
    return run_tool([str(folder / "obj_dir" / "Vtestbench")], folder)
