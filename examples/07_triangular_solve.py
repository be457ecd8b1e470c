"""Kung and Leiserson's solver for a lower triangular band system: each new x turns round and meets the later sums.

The array is the line of the band matrix-vector product, but its first cell computes x = (b − y) / a and sends that x
back along the line. The script first prints the code that builds it.
"""

import inspect

import numpy as np
from scipy.linalg import solve_triangular

from arrays.classics import triangular_solve
from viz import animate

print(inspect.getsource(triangular_solve))

n = 6
q = 4  # diagonals
random = np.random.default_rng(7)
full = random.integers(1, 10, (n, n))
A = np.triu(np.tril(full), 1 - q)
b = A @ random.integers(1, 10, n)

x, run = triangular_solve.solve(A, b)
assert np.allclose(x, solve_triangular(A, b, lower=True))
print(f"{run.steps} steps, {run.pipeline.period} a row. The product's published 2n + w gives {2 * n + q}:")
print(f"the first x takes {q} steps, and that count allows 2 more for each of n, where n − 1 are left.")
animate(run).save("triangular-solve.png", step=8)
