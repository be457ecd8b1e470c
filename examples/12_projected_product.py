"""One dependence graph of the matrix product, projected to the mesh and to Kung and Leiserson's hexagon."""

from itertools import product

import numpy as np

from systolic import Network, cell


@cell()
def multiply_add(a, b, c):
    return {"a": a, "b": b, "c": c + a * b}


def product_graph(n):
    """Cell (i, j, k) adds A[i, k]·B[k, j] to C[i, j]. Each row of the run is one whole product."""
    graph = Network("Matrix product")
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


A, B = np.random.default_rng(12).integers(-5, 6, (2, 3, 3))
graph = product_graph(3)
for name, projection in {"mesh": (0, 0, 1), "hexagon": (1, 1, 1)}.items():
    run = graph.run({"a": [A.ravel()], "b": [B.ravel()]}, projection=projection, schedule=(1, 1, 1))
    assert (run.outputs["c"].reshape(3, 3) == A @ B).all()
    assert run.check()
    print(f"The {name} has {len(run.schedule.processors)} processors, and takes {run.steps} steps.")
