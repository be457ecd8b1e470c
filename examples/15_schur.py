"""The Schur algorithm: the Cholesky factor of a Toeplitz matrix, from the rotations of a downdate.

The graph has a cell (i, j) for each entry of the factor below its first row. Seen along its diagonals it is a line of
processors, in which the entries stay, the rotations move away from the round processor, and x moves towards it. The
script first prints the code that builds it.
"""

import inspect

import numpy as np
from scipy.linalg import cholesky, toeplitz

from arrays.classics import schur
from viz import animate

print(inspect.getsource(schur))

n = 5
lags = np.arange(n)
t = 4 * 0.8**lags * np.cos(0.6 * lags)  # the autocorrelation of a damped oscillation

for algorithm in ("pan-a", "sqrt-free", "cordic", "mixed"):
    U, run = schur.factor(t, algorithm, projection=(1, 1), schedule=(1, 1))
    assert np.allclose(U, cholesky(toeplitz(t)))
    assert run.check()
    print(f"{algorithm}: {run.cells} firings on {len(run.schedule.processors)} processors, in {run.steps} steps")
animate(run, view="processors", symbols=True).save("schur.png", step=3)
