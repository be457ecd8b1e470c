"""A beamformer of 64 antennas: its training rows go through the folded core in Verilator, and R comes out.

    python benchmarks/mvdr.py mvdr.npz

The file has the test vectors of Altera's reference design `mvdr_beamforming` (altera-fpga/hls-samples), as the arrays
`rows`, `snapshots` and `expected`. The beams are worked out from the streamed R, and compared with `expected`.
"""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve

import systolic
from arrays import TriangularArray

FRACTION_BITS = 17
OPTIONS = {"format": f"q7.{FRACTION_BITS}", "op_latency": {"add": 1, "mul": 6, "sqrt": 12, "div": 14}, "period": 200}
ANGLES = np.radians(np.linspace(-60, 60, 25))
TOLERANCE = 4e-4  # that the data's authors allow in each part of a beam
HARNESS = Path(__file__).resolve().with_suffix(".v")


class Streamed(NamedTuple):
    factor: np.ndarray
    cycles: int  # from the reset to the last beat
    flags: int  # m_axis_tuser


def through_verilator(rows: np.ndarray, design: Path) -> Streamed:
    """Send complex rows to the block in `design`, and collect the factor that it sends back."""
    folder = design.parent
    words = np.round(np.ascontiguousarray(rows).view(float) * 2**FRACTION_BITS).astype("<i4")
    np.savetxt(folder / "rows.hex", words.view("<u8").ravel(), fmt="%016x")
    build = ["verilator", "--binary", "--timing", "--top-module", "mvdr", f"-GBEATS={rows.size}", HARNESS, design]
    subprocess.run(build, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    output = subprocess.run([folder / "obj_dir" / "Vmvdr"], cwd=folder, check=True, capture_output=True, text=True)

    beats = [line.split()[1:] for line in output.stdout.splitlines() if line.startswith("beat")]
    cycle, flags, real, imaginary = np.array(beats, int).T
    antennas = rows.shape[1]
    factor = np.zeros((antennas, antennas), complex)
    factor[np.triu_indices(antennas)] = (real + 1j * imaginary) / 2**FRACTION_BITS
    return Streamed(factor, int(cycle[-1]), int(flags.max()))


def beams(factor: np.ndarray, snapshots: np.ndarray) -> np.ndarray:
    """The output of each angle's beam. The reference design applies its weights in reverse order."""
    steering = np.exp(-1j * np.pi * np.outer(np.arange(len(factor)), np.sin(ANGLES)))
    unscaled = cho_solve((factor, False), steering)
    weights = unscaled / (steering.conj() * unscaled).sum(axis=0)
    return snapshots @ weights[::-1].conj()


def main(path: str) -> None:
    data = np.load(path)
    rows = data["rows"]
    array = TriangularArray(rows.shape[1], "pan-hy")
    with TemporaryDirectory() as folder:
        # The design does not depend on the rows, so a single row is enough to write it.
        export = systolic.write_verilog(array.run(rows[:1], **OPTIONS), folder, axi=True)
        streamed = through_verilator(rows, export.files[0])

    same_bits = np.array_equal(streamed.factor, array.run(rows, **OPTIONS).factor)
    error = np.abs((beams(streamed.factor, data["snapshots"]) - data["expected"]).ravel().view(float)).max()
    print(f"{len(rows)} rows in and R out in {streamed.cycles:,} cycles, with m_axis_tuser = {streamed.flags}.")
    print(f"R {'has' if same_bits else 'LACKS'} the simulator's bits.")
    print(f"The beams are within {error:.1e} of the expected ones, where {TOLERANCE:.0e} is allowed.")
    if streamed.flags or not same_bits or error > TOLERANCE:
        sys.exit(1)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
