"""Kung and Leiserson's band matrix-vector product: x moves right, y moves left, and the band of A comes down."""

import numpy as np

from systolic import Network, cell
from viz import animate


@cell()
def inner_product(a, x, y):
    return {"x": x, "y": y + a * x}


def wire(diagonals):
    """A line with a cell for each diagonal of A. Cell 1 has the highest diagonal."""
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


def multiply(A, x, p, q, **options):
    """Return A·x and the run. A has p diagonals from the main one upwards, and q from it downwards."""
    n = len(x)
    diagonals = p + q - 1
    # The first y needs p entries of x, so p − 1 rows of zeros go ahead of A.
    ahead = p - 1
    band = np.zeros((ahead + n, diagonals))
    for i in range(n):
        for k in range(1, diagonals + 1):
            j = i + p - k  # the column in which cell k's diagonal crosses row i
            if 0 <= j < n:
                band[ahead + i, k - 1] = A[i, j]
    run = wire(diagonals).run({"a": band, "x": np.pad(x, (0, ahead))}, **options)
    return run.outputs["y"][ahead:, 0], run


n = 6
p = 2
q = 3
random = np.random.default_rng(6)
full = random.integers(1, 10, (n, n))
A = np.triu(np.tril(full, p - 1), 1 - q)
x = random.integers(1, 10, n)

y, run = multiply(A, x, p, q)
assert (y == A @ x).all()
print(f"{run.steps} steps, {run.pipeline.period} a row. Published: 2n + w = {2 * n + run.cells}, for w diagonals.")
animate(run).save("band-matrix-vector.png", step=8)
