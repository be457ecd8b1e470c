"""Kung and Leiserson's hexagonal array for band matrices: A and B come down from either side, and C = AB rises.

In row k of the run, cell (u, v) adds A[k + u, k] · B[k, k + v] to C[k + u, k + v]. Both u and v go from `low` to
`high`, which are the offsets of the outermost diagonals.
"""

from itertools import product

import numpy as np

from systolic import Network, cell
from viz import animate


@cell()
def inner_product(a, b, c):
    return {"a": a, "b": b, "c": c + a * b}


def wire(low, high):
    """Return the array, and the cells along its two upper edges, from which C leaves."""
    network = Network("Hexagonal band matrix product")
    offsets = range(low, high + 1)
    top_cells = []
    for u, v in product(offsets, offsets):
        network.add_cell((u, v), inner_product, at=((u + v) / 2, (v - u) * 3**0.5 / 2))
        if v > low:
            network.link((u, v - 1), (u, v), "a")
        if u > low:
            network.link((u - 1, v), (u, v), "b")
        if u > low and v > low:
            network.link((u, v), (u - 1, v - 1), "c", initial=[0])  # the same entry of C, for the next k
        else:
            top_cells.append((u, v))
        if u == high or v == high:
            network.tie((u, v), c=0)
    network.input("a", [(u, low) for u in offsets], side="top-left")
    network.input("b", [(low, v) for v in offsets], side="top-right")
    network.output("c", top_cells, side="top")
    return network, top_cells


def entry(matrix, i, j):
    """An entry of the matrix, or 0 outside it. Those zeros fill the corners of the bands."""
    n = len(matrix)
    return matrix[i, j] if 0 <= i < n and 0 <= j < n else 0


def multiply(A, B, low, high, **options):
    """Return A·B and the run."""
    n = len(A)
    network, top_cells = wire(low, high)
    offsets = range(low, high + 1)
    rows = range(n - low)  # the last −low rows are zeros, which carry the last of C out
    columns_of_a = [[entry(A, k + u, k) for u in offsets] for k in rows]
    rows_of_b = [[entry(B, k, k + v) for v in offsets] for k in rows]
    run = network.run({"a": columns_of_a, "b": rows_of_b}, **options)

    C = np.zeros((n, n))
    for k in rows:
        for (u, v), value in zip(top_cells, run.outputs["c"][k], strict=True):
            if 0 <= k + u < n and 0 <= k + v < n:
                C[k + u, k + v] = value
    return C, run


def band_matrix(random, n):
    """A matrix with two diagonals above the main one, and one below."""
    full = random.integers(1, 10, (n, n))
    return np.triu(np.tril(full, 2), -1)


n = 6
random = np.random.default_rng(8)
A = band_matrix(random, n).T
B = band_matrix(random, n)

C, run = multiply(A, B, low=-1, high=2)
assert (C == A @ B).all()
print(f"{run.steps} steps, {run.pipeline.period} a row. Published: 3n + min(w₁, w₂) = {3 * n + 4}.")
last_step = max(firing.step for firing in run.trace().firings if firing.outputs["c"] != 0)
print(f"The last of C leaves in step {last_step}; after that, only the zeros that follow it pass through the array.")
animate(run).save("hexagonal-product.png", step=10)
