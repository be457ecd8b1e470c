"""The dependence graph of the matrix product, which projections turn into the mesh or into the hexagon."""

from itertools import product
from typing import Unpack, cast

from numpy.typing import ArrayLike

from systolic import Firing, Network, Notation, Run, Symbol, Value, cell
from systolic.engines import Options
from systolic.numbers import Floats

from . import operands


@cell()
def multiply_add(a: Value, b: Value, c: Value) -> dict[str, Value]:
    return {"a": a, "b": b, "c": c + a * b}


class ProductNotation(Notation):
    def read(self, firing: Firing) -> dict[str, Symbol]:
        i, j, k = cast(tuple[int, int, int], firing.cell)
        return {
            "a": Symbol("a", (i, k), firing.row),
            "b": Symbol("b", (k, j), firing.row),
            "c": Symbol("c", (i, j), firing.row),
        }

    def subject(self, firing: Firing) -> Symbol:
        return self.read(firing)["c"]


def wire(n: int) -> Network:
    """Wire a cube, in which cell (i, j, k) adds A[i, k]·B[k, j] to C[i, j]. Each row of a run is one whole product."""
    graph = Network("Matrix product")
    graph.notation = ProductNotation()
    numbers = range(1, n + 1)
    for i, j, k in product(numbers, repeat=3):
        graph.add_cell((i, j, k), multiply_add, at=(n * i + k, n * j + k))
        if j > 1:
            graph.link((i, j - 1, k), (i, j, k), "a")
        if i > 1:
            graph.link((i - 1, j, k), (i, j, k), "b")
        if k > 1:
            graph.link((i, j, k - 1), (i, j, k), "c")
        else:
            graph.tie((i, j, k), c=0)
    graph.input("a", [(i, 1, k) for i in numbers for k in numbers], side="left")
    graph.input("b", [(1, j, k) for k in numbers for j in numbers], side="top")
    graph.output("c", [(i, j, n) for i in numbers for j in numbers], side="bottom-right")
    return graph


def multiply(A: ArrayLike, B: ArrayLike, **options: Unpack[Options]) -> tuple[Floats, Run]:
    """Return A·B and the run. With the options `projection` and `schedule`, the run is that of a projected array."""
    operands.check_product(A, B, ("A", "B"))
    A = operands.square(A, "A")
    n = len(A)
    B = operands.square(B, "B", n)
    run = wire(n).run({"a": [A.ravel()], "b": [B.ravel()]}, **options)
    return run.outputs["c"].reshape(n, n), run
