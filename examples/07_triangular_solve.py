"""Kung and Leiserson's solver for a lower triangular band system: each new x turns round and meets the later sums."""

import numpy as np
from scipy.linalg import solve_triangular

from systolic import Network, cell
from viz import animate


@cell(kind="boundary")
def divide(a, b, y):
    return {"x": (b - y) / a}


@cell()
def inner_product(a, x, y):
    return {"x": x, "y": y + a * x}


def wire(diagonals):
    """A line with a cell for each diagonal of A. Cell 1 has the main diagonal, and divides."""
    network = Network("Triangular solve")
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


def solve(A, b, q, **options):
    """Return the x with A·x = b, and the run. A has q diagonals, and q is at least 2."""
    band = np.zeros((len(b), q))
    for below in range(q):
        band[below:, below] = np.diagonal(A, -below)
    run = wire(q).run({"a": band, "b": b}, **options)
    return run.outputs["x"][:, 0], run


n = 6
q = 4
random = np.random.default_rng(7)
full = random.integers(1, 10, (n, n))
A = np.triu(np.tril(full), 1 - q)
b = A @ random.integers(1, 10, n)

x, run = solve(A, b, q)
assert np.allclose(x, solve_triangular(A, b, lower=True))
print(f"{run.steps} steps, {run.pipeline.period} a row. The product's published 2n + w gives {2 * n + q}:")
print(f"the first x takes {q} steps, and that count allows 2 more for each of n, where n − 1 are left.")
animate(run).save("triangular-solve.png", step=8)
