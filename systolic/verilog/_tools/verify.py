"""The testbench, run in Icarus Verilog or Verilator."""

from __future__ import annotations

import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import gettempdir

from ...errors import InputError, one_of
from .._files import DESIGN_FILE, TESTBENCH_FILE, VECTORS_FILE
from .patience import Progress, Reporter, duration_text, likely_seconds
from .process import ToolExit, run_tool, scratch_copy

_PROGRAMS_NEEDED = {"icarus": ("iverilog", "vvp"), "verilator": ("verilator", "make", "g++")}
_SIMULATORS = tuple(_PROGRAMS_NEEDED)
_SOURCES = (TESTBENCH_FILE, DESIGN_FILE)
_MOST_SECONDS = 600  # that a verification may be likely to take, unless the user insists
_OLDEST_VERILATOR = 5  # the first that runs a testbench with delays
_VERILATOR_VERSION = re.compile(r"Verilator (?P<version>(?P<major>\d+)\.\d+)")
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
    """Return the usable simulators among those `wanted`, where None means any. Raise InputError if there is none."""
    names = _SIMULATORS if wanted is None else (one_of(wanted, _SIMULATORS, "simulator"),)
    installed = [name for name in names if all(shutil.which(program) for program in _PROGRAMS_NEEDED[name])]
    if not installed:
        raise InputError(
            f"Verifying needs {' or '.join(name.capitalize() for name in names)}, which is not on the PATH. "
            "On Debian or Ubuntu, use apt install iverilog, or apt install verilator make g++. "
            "On macOS, use brew install icarus-verilog, or brew install verilator."
        )
    if "verilator" in installed and (version := _outdated_verilator()):
        installed.remove("verilator")
        if not installed:
            raise InputError(
                f"Verilator {version} cannot run the testbench, which needs version {_OLDEST_VERILATOR} or later. "
                "Use Icarus Verilog: install it, as with apt install iverilog, and leave out --simulator."
            )
    return installed


def _outdated_verilator() -> str | None:
    """Return the version of the installed Verilator if it is known to be too old."""
    found = _VERILATOR_VERSION.search(run_tool(["verilator", "--version"], Path(gettempdir())).output)
    if found is None or int(found["major"]) >= _OLDEST_VERILATOR:
        return None
    return found["version"]


def run_testbench(
    folder: Path, cycles: int, wanted: str | None, *, anyway: bool = False, progress: Progress | None = None
) -> Verification:
    """Run the testbench in `folder`. If either simulator will do, its length in `cycles` picks the quicker.

    Raise InputError if the simulator fails without a verdict, or, unless `anyway`, if it is likely to take too long.
    """
    installed = simulators_for(wanted)
    with scratch_copy(folder, [DESIGN_FILE, TESTBENCH_FILE, VECTORS_FILE]) as scratch:
        source_bytes = sum((scratch / name).stat().st_size for name in _SOURCES)
        seconds = {name: likely_seconds(name, source_bytes=source_bytes, cycles=cycles) for name in _SIMULATORS}
        simulator = min(installed, key=seconds.__getitem__)
        if seconds[simulator] > _MOST_SECONDS and not anyway:
            raise _too_long(simulator, seconds, source_bytes, cycles)
        tool_exit = _simulate(simulator, scratch, Reporter(progress, seconds[simulator]))
    verdict = _VERDICT.search(tool_exit.output)
    if verdict is None or (verdict["word"] == "PASS" and not tool_exit.succeeded):
        raise _tool_failure(simulator, "finish", tool_exit)
    return Verification(verdict["word"] == "PASS", simulator, verdict["message"])


def _simulate(simulator: str, folder: Path, reporter: Reporter) -> ToolExit:
    """Compile the testbench and run it. Raise InputError if it cannot be compiled."""
    if simulator == "icarus":
        build_command = ["iverilog", "-g2005", "-o", "testbench"]
        run_command = ["vvp", "-n", "testbench"]
    else:
        build_command = ["verilator", "--binary", "--timing", "-Wno-fatal", "--top-module", "testbench", "-j", "2"]
        # Compiling takes far longer than running, so it is done in one piece and without optimising.
        build_command += ["-MAKEFLAGS", "VM_PARALLEL_BUILDS=0 OPT_FAST=-O0 OPT_GLOBAL=-O0"]
        # Wide operations stay calls, and are not written out word by word. The design then compiles 2.5 times as fast.
        build_command += ["-fno-expand"]
        # Verilator's makefile refuses a folder with a space in its path, although it uses only relative paths.
        build_command += ["-MAKEFLAGS", "CURDIR=."]
        run_command = [str(folder / "obj_dir" / "Vtestbench")]

    title = simulator.capitalize()
    reporter.announce(f"Verifying in {title}")
    build = run_tool([*build_command, *_SOURCES], folder, partial(reporter.still, f"{title} is compiling"))
    if not build.succeeded:
        raise _tool_failure(simulator, "compile", build)
    return run_tool(run_command, folder, partial(reporter.still, f"{title} is running the testbench"))


def _other_than(simulator: str) -> str:
    (other,) = (name for name in _SIMULATORS if name != simulator)
    return other


def _tool_failure(simulator: str, verb: str, tool_exit: ToolExit) -> InputError:
    return InputError(
        f"{simulator.capitalize()} could not {verb} the testbench, so there is no verdict on the Verilog: "
        f"{tool_exit.first_error.rstrip('.')}. Try --simulator {_other_than(simulator)}, or run the commands at the "
        f"top of {TESTBENCH_FILE} to see all that it prints."
    )


def _too_long(simulator: str, seconds: Mapping[str, float], source_bytes: int, cycles: int) -> InputError:
    other = _other_than(simulator)
    remedy = "Verify a smaller array or fewer rows."
    if seconds[other] <= _MOST_SECONDS:
        remedy = f"With --simulator {other} it would be about {duration_text(seconds[other])}."
    return InputError(
        f"The files are written, but not verified: {source_bytes / 1e6:,.1f} MB of Verilog for {cycles:,} cycles is "
        f"likely to take {simulator.capitalize()} about {duration_text(seconds[simulator])}. {remedy} "
        "To run it all the same, use --verify-anyway, or verify(anyway=True) in Python."
    )
