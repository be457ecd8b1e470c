"""The three files of an exported folder. Their names are the same whatever the module's name is."""

from pathlib import Path

DESIGN_FILE = "systolic_array.v"
TESTBENCH_FILE = "testbench.v"
VECTORS_FILE = "vectors.txt"


def paths_in(folder: str | Path) -> list[Path]:
    """Return the paths of the design, the testbench and the vectors, in that order."""
    return [Path(folder, name) for name in (DESIGN_FILE, TESTBENCH_FILE, VECTORS_FILE)]
