"""For other benchmarks: sends rows through an exported block with AXI4-Stream ports, in Verilator.

The source never pauses and the receivers are always ready, as with a converter. Words must have 17 to 32 bits.
"""

import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from systolic.verilog import Export

DOWNDATE = 1  # the bits of s_axis_tuser
RESTART = 2
CHIP = {"add": 1, "mul": 6, "sqrt": 12, "div": 14}  # the operators' latencies

HARNESS = Path(__file__).resolve().with_suffix(".cpp")
OFFERED = np.dtype([("words", "<i4", 2), ("user", "u1"), ("last", "u1")])
SENT = np.dtype([*OFFERED.descr, ("cycle", "<i8")])
IDLE_CYCLES = 20_000  # after which no more beats are expected


class Beats(NamedTuple):
    """All that an output stream sent."""

    values: np.ndarray
    flags: np.ndarray  # tuser
    cycles: np.ndarray


class Exchange(NamedTuple):
    results: Beats
    residuals: Beats
    row_cycles: np.ndarray  # in which the last beat of each row was taken

    def gaps(self, period: int) -> int:
        """Count the rows that were taken later than one period after the row before.

        The first rows are left out: they wait in the block, which is loading its starting factor.
        """
        return int(np.count_nonzero(np.diff(self.row_cycles[4:]) > period))


def through_verilator(
    export: Export, rows: np.ndarray, *, fraction: int, asks: ArrayLike, users: ArrayLike = 0
) -> Exchange:
    """Send `rows` with so many `fraction` bits. For each row, `asks` is its tlast and `users` its tuser."""
    folder = export.folder
    beats = np.zeros(rows.shape, OFFERED)
    beats["words"][..., 0] = np.round(rows.real * 2**fraction)
    beats["words"][..., 1] = np.round(rows.imag * 2**fraction)
    beats["user"][:, 0] = users
    beats["last"][:, -1] = asks
    beats.tofile(folder / "beats.bin")

    build = ["verilator", "--cc", "--exe", "--build", "-O3", "--prefix", "Vblock", "--top-module", export.module]
    build += ["-MAKEFLAGS", "VM_PARALLEL_BUILDS=0 OPT_FAST=-O1"]
    if "m_axis_residual_tdata" in export.ports:
        build += ["-CFLAGS", "-DRESIDUAL"]
    subprocess.run([*build, export.files[0].name, HARNESS], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    subprocess.run([folder / "obj_dir" / "Vblock", str(rows.shape[1]), str(IDLE_CYCLES)], cwd=folder, check=True)

    def beats_in(name: str) -> Beats:
        sent = np.fromfile(folder / name, SENT)
        real, imaginary = sent["words"].T / 2**fraction
        return Beats(real + 1j * imaginary if np.iscomplexobj(rows) else real, sent["user"], sent["cycle"])

    return Exchange(beats_in("results.bin"), beats_in("residuals.bin"), np.fromfile(folder / "row_cycles.bin", "<i8"))
