import os
import re
import shutil
import subprocess

import pytest

import systolic


@pytest.fixture(autouse=True)
def tools():
    for name in ("iverilog", "verilator", "yosys"):
        if not shutil.which(name):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


@pytest.fixture
def ran():
    """A run, also if it breaks down."""

    def run(array, *given, **options):
        try:
            return array.run(*given, **options)
        except systolic.Breakdown as error:
            return error.run

    return run


@pytest.fixture
def proved(tmp_path):
    """Exports a run. The design must be free of lint, and pass its testbench."""

    def prove(run, simulator="icarus", **options):
        export = systolic.write_verilog(run, tmp_path / "rtl", **options)
        lint = subprocess.run(["verilator", "--lint-only", "-Wall", export.files[0]], capture_output=True, text=True)
        assert (lint.returncode, lint.stderr) == (0, "")
        verification = export.verify(simulator)
        assert verification, verification.message
        assert verification.message == f"{export.comparisons} values"
        return export

    return prove


@pytest.fixture
def operators_in():
    """Counts the multipliers, dividers and roots in a design's text: those of each cell module, for each instance."""

    def count(export):
        text = re.sub("//.*", "", export.files[0].read_text())
        bodies = dict(re.findall(r"^module (\w+) \((.*?)^endmodule", text, re.DOTALL | re.MULTILINE))
        instances = re.findall(r"^ +(systolic_array_\w+) \w+ \(", bodies["systolic_array"], re.MULTILINE)
        cells = "".join(bodies[name] for name in instances)
        return tuple(len(re.findall(operator, cells)) for operator in (r"\s\*\s", "_divide #", "_root #"))

    return count
