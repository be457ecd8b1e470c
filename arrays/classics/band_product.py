"""Kung and Leiserson's band matrix-vector product: x moves right, y moves left, and the band of A comes down."""

from dataclasses import dataclass
from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from systolic import Firing, Network, Notation, Run, Symbol, Value, cell
from systolic.engines import Options
from systolic.numbers import Floats

from . import operands


@cell()
def inner_product(a: Value, x: Value, y: Value) -> dict[str, Value]:
    return {"x": x, "y": y + a * x}


def wire(diagonals: int) -> Network:
    """Wire a line with a cell for each diagonal of A. Cell 1 has the highest diagonal."""
    network = Network("Band matrix-vector product")
    cells = range(1, diagonals + 1)
    for k in cells:
        network.add_cell(k, inner_product)
        if k > 1:
            network.link(k - 1, k, "x", initial=[0])  # so each cell to the right sees an earlier x
            network.link(k, k - 1, "y")
    network.input("a", cells, side="top")
    network.input("x", [1], side="left")
    network.tie(diagonals, y=0)
    network.output("y", [1], side="left")
    return network


@dataclass
class BandNotation(Notation):
    """In the row for y_i, cell k adds a_ij·x_j. The first `above` rows of a run only bring the first of x in."""

    n: int
    above: int

    def read(self, firing: Firing) -> dict[str, Symbol | None]:
        i = firing.row - self.above
        j = firing.row + 1 - cast(int, firing.cell)
        return {
            "a": operands.entry("a", (i, j), self.n),
            "x": operands.entry("x", (j,), self.n),
            "y": operands.entry("y", (i,), self.n),
        }

    def subject(self, firing: Firing) -> Symbol | None:
        return self.read(firing)["a"]

    def row_name(self, row: int) -> str:
        return f"row {row - self.above}" if row > self.above else f"pad {row}"


def multiply(A: ArrayLike, x: ArrayLike, **options: Unpack[Options]) -> tuple[Floats, Run]:
    """Return A·x and the run. The array is as wide as the band of A."""
    operands.check_one_channel(options)
    operands.check_product(A, x, ("A", "x"))
    A = operands.square(A, "A")
    n = len(A)
    x = operands.vector(x, "x", n)
    below, above = operands.band_of(A)
    diagonals = below + 1 + above
    # The first y needs an entry of x for each diagonal above the main one too, so rows of zeros go ahead of A.
    band = np.zeros((above + n, diagonals), A.dtype)
    for i, j in np.argwhere(A):
        band[above + i, above + i - j] = A[i, j]
    network = wire(diagonals)
    network.notation = BandNotation(n, above)
    run = network.run({"a": band, "x": np.pad(x, (0, above))}, **options)
    return run.outputs["y"][above:, 0], run
