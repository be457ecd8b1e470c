"""Kung and Leiserson's band matrix-vector product: x moves right, y moves left, and the band of A comes down.

The array is a line with a cell for each diagonal, and each cell computes y + a·x. A link of x starts with one value
on it, so each cell meets an earlier x than its left neighbour does. The script first prints the code that builds it.
"""

import inspect

import numpy as np

from arrays.classics import band_product
from viz import animate

print(inspect.getsource(band_product))

n = 6
random = np.random.default_rng(6)
full = random.integers(1, 10, (n, n))
A = np.triu(np.tril(full, 1), -2)  # one diagonal above the main one, and two below
x = random.integers(1, 10, n)

y, run = band_product.multiply(A, x)
assert (y == A @ x).all()
print(f"{run.steps} steps, {run.pipeline.period} a row. Published: 2n + w = {2 * n + run.cells}, for w diagonals.")
animate(run).save("band-matrix-vector.png", step=8)
