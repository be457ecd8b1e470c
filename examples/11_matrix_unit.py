"""A weight-stationary matrix unit. The weights shift down into place; then inputs move right, and sums move down."""

import numpy as np

from systolic import Network, by_flag, cell
from viz import animate


@cell(registers=["w"])
def accumulate(x, s, w):
    return {"x": x, "s": s + w * x}


@cell(registers=["w"])
def load(s, w):
    # The weights use the wires of the sums: a cell takes a new weight from above, and passes its old weight down.
    return {"w": s, "s": w}


def wire(height, width):
    """A mesh whose cells accumulate in rows with the flag +1, and load in rows with the flag −1."""
    network = Network("Weight-stationary matrix unit")
    program = by_flag(accumulate, load)
    for i, j in np.ndindex(height, width):
        network.add_cell((i, j), program)
        if j > 0:
            network.link((i, j - 1), (i, j), "x", "flag")
        if i > 0:
            network.link((i - 1, j), (i, j), "s")
    left_edge = [(i, 0) for i in range(height)]
    network.input("x", left_edge, side="left")
    network.input("flag", left_edge, side="left")
    network.input("s", [(0, j) for j in range(width)], side="top")
    network.output("s", [(height - 1, j) for j in range(width)], side="bottom")
    return network


def multiply(X, W, **options):
    """Return X·W and the run. Inputs and weights are int8, and sums are int32."""
    height, width = W.shape
    # The first `height` rows load the weights, the lowest first. The other rows multiply.
    inputs = {
        "x": np.vstack([np.zeros((height, height)), X]),
        "s": np.vstack([W[::-1], np.zeros((len(X), width))]),
        "flag": np.vstack([-np.ones((height, height)), np.ones(X.shape)]),
    }
    run = wire(height, width).run(inputs, format="int32", signal_formats={"x": "int8", "w": "int8"}, **options)
    return run.outputs["s"][height:], run


rows = 16
size = 8
random = np.random.default_rng(11)
X = random.integers(-128, 128, (rows, size))
W = random.integers(-128, 128, (size, size))

Y, run = multiply(X, W)
assert (Y == X @ W).all()
print(f"{run.steps} steps. Published, for T rows through R×C cells: 2R + C + T − 2 = {2 * size + size + rows - 2}.")
print("SCALE-Sim prints 37, the number of its last cycle when the first is 0.")

X[0, 0] = 1000
_, overflowed_run = multiply(X, W)
print(f"An input of 1000 does not fit int8: {overflowed_run.input_overflows} overflow.")

# The picture is of a 3×3 unit with small numbers, so that they can be read.
_, small_run = multiply(X[1:5, :3] // 16, W[:3, :3] // 16)
animate(small_run).save("matrix-unit.png", step=6)
