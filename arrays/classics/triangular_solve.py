"""Kung and Leiserson's solver for a lower triangular band system: each new x turns round and meets the later sums."""

from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from systolic import Firing, InputError, Network, Notation, Run, Symbol, Value, cell
from systolic.engines import Options
from systolic.numbers import Floats

from . import operands


@cell(kind="boundary")
def divide(a: Value, b: Value, y: Value) -> dict[str, Value]:
    return {"x": (b - y) / a}


@cell()
def inner_product(a: Value, x: Value, y: Value) -> dict[str, Value]:
    return {"x": x, "y": y + a * x}


class SolveNotation(Notation):
    """In row i, cell k works with a_ij and x_j. Until the first x reaches it, it has only zeros."""

    def read(self, firing: Firing) -> dict[str, Symbol | None]:
        i = firing.row
        j = i + 1 - cast(int, firing.cell)
        return {
            "a": Symbol("a", (i, j)) if j >= 1 else None,
            "x": Symbol("x", (j,)) if j >= 1 else None,
            "b": Symbol("b", (i,)),
            "y": Symbol("y", (i,)),
        }

    def subject(self, firing: Firing) -> Symbol | None:
        return self.read(firing)["a"]


def wire(diagonals: int) -> Network:
    """Wire a line with a cell for each diagonal of A. Cell 1 has the main diagonal, and divides."""
    network = Network("Triangular solve")
    network.notation = SolveNotation()
    network.add_cell(1, divide)
    for k in range(2, diagonals + 1):
        network.add_cell(k, inner_product)
        network.link(k - 1, k, "x", initial=[0])  # so each cell to the right sees an earlier x
        network.link(k, k - 1, "y")
    network.input("a", range(1, diagonals + 1), side="top")
    network.input("b", [1], side="left")
    network.tie(diagonals, y=0)
    network.output("x", [1], side="left")
    return network


def solve(A: ArrayLike, b: ArrayLike, **options: Unpack[Options]) -> tuple[Floats, Run]:
    """Return the x with A·x = b, and the run. The array is as wide as the band of A."""
    operands.check_one_channel(options)
    operands.check_equations(A, b)
    A = operands.square(A, "A")
    b = operands.vector(b, "b", len(A))
    below, above = operands.band_of(A)
    if above:
        raise InputError("A must be lower triangular. Set its entries above the diagonal to zero.")
    band = np.zeros((len(b), below + 1), A.dtype)
    for i, j in np.argwhere(A):
        band[i, i - j] = A[i, j]
    run = wire(below + 1).run({"a": band, "b": b}, **options)
    return run.outputs["x"][:, 0], run
