"""A weight-stationary matrix unit. The weights shift down into place; then inputs move right, and sums move down.

The array is a mesh whose cells have two programs, joined by `by_flag`: one loads a weight, and the other computes
s + w·x. A flag travels with each row and picks the program. The script first prints the code that builds it.
"""

import inspect

import numpy as np

from arrays.classics import matrix_unit
from viz import animate

print(inspect.getsource(matrix_unit))

rows = 16
size = 8
random = np.random.default_rng(11)
X = random.integers(-128, 128, (rows, size))
W = random.integers(-128, 128, (size, size))

Y, run = matrix_unit.multiply(X, W)
assert (Y == X @ W).all()
print(f"{run.steps} steps. Published, for T rows through R×C cells: 2R + C + T − 2 = {2 * size + size + rows - 2}.")
print("SCALE-Sim prints 37, the number of its last cycle when the first is 0.")

X[0, 0] = 1000
_, overflowed_run = matrix_unit.multiply(X, W)
print(f"An input of 1000 does not fit int8: {overflowed_run.input_overflows} overflow.")

# The picture is of a 3×3 unit with small numbers, so that they can be read.
_, small_run = matrix_unit.multiply(X[1:5, :3] // 16, W[:3, :3] // 16)
animate(small_run).save("matrix-unit.png", step=6)
