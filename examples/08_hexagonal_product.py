"""Kung and Leiserson's hexagonal array for band matrices: A and B come down from either side, and C = AB rises.

The array has a cell for each pair of a diagonal of A and a diagonal of B, and each cell computes c + a·b. A link of c
starts with one value on it, so a sum meets the next column of A in the next cell. The script first prints the code
that builds it.
"""

import inspect

import numpy as np

from arrays.classics import hexagonal_product
from viz import animate

print(inspect.getsource(hexagonal_product))


def band_matrix(random, n):
    """A matrix with two diagonals above the main one, and one below."""
    full = random.integers(1, 10, (n, n))
    return np.triu(np.tril(full, 2), -1)


n = 6
random = np.random.default_rng(8)
A = band_matrix(random, n).T
B = band_matrix(random, n)

C, run = hexagonal_product.multiply(A, B)
assert (C == A @ B).all()
print(f"{run.steps} steps, {run.pipeline.period} a row. Published: 3n + min(w₁, w₂) = {3 * n + 4}.")
last_step = max(firing.step for firing in run.trace().firings if firing.outputs["c"] != 0)
print(f"The last of C leaves in step {last_step}; after that, only the zeros that follow it pass through the array.")
animate(run).save("hexagonal-product.png", step=10)
