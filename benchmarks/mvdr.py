"""A beamformer of 64 antennas: its training rows go through the folded core in Verilator, and R comes out.

    python benchmarks/mvdr.py mvdr.npz

The file has the test vectors of Altera's reference design `mvdr_beamforming` (altera-fpga/hls-samples), as the arrays
`rows`, `snapshots` and `expected`. The beams are worked out from the streamed R, and compared with `expected`.
"""

from __future__ import annotations

import sys
from tempfile import TemporaryDirectory

import numpy as np
from block import CHIP, through_verilator
from scipy.linalg import cho_solve

import systolic
from arrays import TriangularArray

FRACTION_BITS = 17
OPTIONS = {"format": f"q7.{FRACTION_BITS}", "op_latency": CHIP, "period": 200}
ANGLES = np.radians(np.linspace(-60, 60, 25))
TOLERANCE = 4e-4  # that the data's authors allow in each part of a beam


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
        is_last = np.arange(len(rows)) == len(rows) - 1
        result = through_verilator(export, rows, fraction=FRACTION_BITS, asks=is_last).results
    factor = np.zeros((array.n, array.n), complex)
    factor[np.triu_indices(array.n)] = result.values
    flags = result.flags.max()

    same_bits = np.array_equal(factor, array.run(rows, **OPTIONS).factor)
    error = np.abs((beams(factor, data["snapshots"]) - data["expected"]).ravel().view(float)).max()
    print(f"{len(rows)} rows in and R out in {result.cycles[-1]:,} cycles, with m_axis_tuser = {flags}.")
    print(f"R {'has' if same_bits else 'LACKS'} the simulator's bits.")
    print(f"The beams are within {error:.1e} of the expected ones, where {TOLERANCE:.0e} is allowed.")
    if flags or not same_bits or error > TOLERANCE:
        sys.exit(1)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
