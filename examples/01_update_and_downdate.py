"""Add a row to a Cholesky factor and take it out again, with every algorithm on the linear array."""

import numpy as np

from arrays import ALGORITHMS, LinearArray

n = 6
random = np.random.default_rng(1)
data = random.normal(size=(20, n))
factor = np.linalg.cholesky(data.T @ data).T
row = random.normal(size=n)

for algorithm in ALGORITHMS:
    # The flag +1 adds the row, and −1 removes it, so the run should end with the factor that it started from.
    run = LinearArray(n, algorithm).run([row, row], [+1, -1], factor=factor)
    assert run.check()
    error = np.abs(run.factor - factor).max()
    assert error < 1e-13
    # The papers count a division as a multiplication.
    work = run.operations["mul"] + run.operations["div"]
    print(f"{algorithm:10}  {run.steps} steps  {work} multiplications  back within {error:.0e}")
