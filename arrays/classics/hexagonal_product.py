"""Kung and Leiserson's hexagonal array for band matrices: A and B come down from either side, and C = AB rises.

In row k of the run, cell (u, v) adds A[k + u, k] · B[k, k + v] to C[k + u, k + v]. Both u and v go from `low` to
`high`, which are the offsets of the outermost diagonals.
"""

from dataclasses import dataclass
from itertools import product
from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from systolic import Firing, Network, Notation, Run, Symbol, Value, cell
from systolic.engines import Options
from systolic.numbers import Floats

from . import operands


@cell()
def inner_product(a: Value, b: Value, c: Value) -> dict[str, Value]:
    return {"a": a, "b": b, "c": c + a * b}


def wire(low: int, high: int) -> Network:
    """Wire a rhombus of cells, in which each inner cell has six neighbours."""
    network = Network("Hexagonal band matrix product")
    offsets = range(low, high + 1)
    for u, v in product(offsets, offsets):
        network.add_cell((u, v), inner_product, at=((u + v) / 2, (v - u) * 3**0.5 / 2))
        if v > low:
            network.link((u, v - 1), (u, v), "a")
        if u > low:
            network.link((u - 1, v), (u, v), "b")
        if u > low and v > low:
            network.link((u, v), (u - 1, v - 1), "c", initial=[0])  # the same entry of C, for the next k
        if u == high or v == high:
            network.tie((u, v), c=0)
    network.input("a", [(u, low) for u in offsets], side="top-left")
    network.input("b", [(low, v) for v in offsets], side="top-right")
    network.output("c", _top_cells(low, high), side="top")
    return network


def _top_cells(low: int, high: int) -> list[tuple[int, int]]:
    """Return the cells along the two upper edges, from which C leaves."""
    return [(u, v) for u, v in product(range(low, high + 1), repeat=2) if low in (u, v)]


def outermost_offsets(A: Floats, B: Floats) -> tuple[int, int]:
    """Return the `low` and `high` of the smallest array that takes the bands of both matrices."""
    below_in_a, above_in_a = operands.band_of(A)
    below_in_b, above_in_b = operands.band_of(B)
    return -max(above_in_a, below_in_b), max(below_in_a, above_in_b)


def _entry(matrix: Floats, i: int, j: int) -> complex:
    """Return an entry of the matrix, or 0 outside it. Those zeros fill the corners of the bands."""
    n = len(matrix)
    return matrix.item(i, j) if 0 <= i < n and 0 <= j < n else 0


@dataclass
class HexagonNotation(Notation):
    """The entries of matrices of order n. The rows of a run after the n-th are zeros."""

    n: int

    def read(self, firing: Firing) -> dict[str, Symbol | None]:
        u, v = cast(tuple[int, int], firing.cell)
        k = firing.row
        return {
            "a": operands.entry("a", (k + u, k), self.n),
            "b": operands.entry("b", (k, k + v), self.n),
            "c": operands.entry("c", (k + u, k + v), self.n),
        }

    def subject(self, firing: Firing) -> Symbol | None:
        return self.read(firing)["c"]

    def row_name(self, row: int) -> str:
        return f"term {row}" if row <= self.n else f"pad {row - self.n}"


def multiply(A: ArrayLike, B: ArrayLike, **options: Unpack[Options]) -> tuple[Floats, Run]:
    """Return A·B and the run. The array is wide enough for the bands of both matrices."""
    operands.check_one_channel(options)
    operands.check_product(A, B, ("A", "B"))
    A = operands.square(A, "A")
    n = len(A)
    B = operands.square(B, "B", n)
    low, high = outermost_offsets(A, B)
    offsets = range(low, high + 1)
    rows = range(n - low)  # the last −low rows are zeros, which carry the last of C out
    columns_of_a = [[_entry(A, k + u, k) for u in offsets] for k in rows]
    rows_of_b = [[_entry(B, k, k + v) for v in offsets] for k in rows]
    network = wire(low, high)
    network.notation = HexagonNotation(n)
    run = network.run({"a": columns_of_a, "b": rows_of_b}, **options)

    C = np.zeros((n, n), run.outputs["c"].dtype)
    for k in rows:
        for (u, v), value in zip(_top_cells(low, high), run.outputs["c"][k], strict=True):
            if 0 <= k + u < n and 0 <= k + v < n:
                C[k + u, k + v] = value
    return C, run
