"""The files of an exported folder. Their names are the same whatever the module's name is."""

from pathlib import Path

DESIGN_FILE = "systolic_array.v"
TESTBENCH_FILE = "testbench.v"
VECTORS_FILE = "vectors.txt"
# A design with AXI4-Stream ports has a second testbench, for those, in a folder of its own.
STREAMS_TESTBENCH_FILE = f"axi/{TESTBENCH_FILE}"
STREAMS_VECTORS_FILE = f"axi/{VECTORS_FILE}"


def paths_in(folder: str | Path, *, axi: bool = False) -> list[Path]:
    """Return the paths of the design, the testbench and the vectors, and with `axi` those of the streams' proof."""
    names = [DESIGN_FILE, TESTBENCH_FILE, VECTORS_FILE]
    if axi:
        names += [STREAMS_TESTBENCH_FILE, STREAMS_VECTORS_FILE]
    return [Path(folder, name) for name in names]
